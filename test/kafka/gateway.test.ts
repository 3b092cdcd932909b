import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { encodeMessage, toJson } from "@fleetpose/messages";
import { deadLetterTopic, type FleetClient, RIG_TOPIC, SENSOR_TOPICS } from "@fleetpose/stream/kafka";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { ALL_TOPICS } from "../../services/cli/src/fleet/topology.ts";
import { scratchFolder } from "../support/command.testing.ts";
import { digest, embeddedOutputs, finishedOutputs, send, simulated } from "./drives.testing.ts";
import { describeOn, flagsOf, newNamespace, openClient, readTopic, until } from "./kafka.testing.ts";
import { type Service, serve, showLogsOnFailure } from "./process.testing.ts";

const folder = scratchFolder();
const tokenOf = (vehicle: string) => `token-of-${vehicle}-0123456789`;

describeOn("kafka", [], "the gateway, with tokens", () => {
  const kafka = flagsOf(newNamespace());
  const tokens = join(folder, "tokens.txt");
  let client: FleetClient;
  let stages: Service;
  let url: string;

  function writeTokens(...vehicles: string[]) {
    writeFileSync(`${tokens}.new`, vehicles.map((vehicle) => `${vehicle} ${tokenOf(vehicle)}\n`).join(""));
    renameSync(`${tokens}.new`, tokens);
  }

  function post(vehicle: string, messages, token: string | null = tokenOf(vehicle), format = "avro") {
    return fetch(`${url}/v1/vehicles/${vehicle}/records`, {
      method: "POST",
      headers: { "content-type": `application/${format}`, ...(token && { authorization: `Bearer ${token}` }) },
      body: format === "json" ? JSON.stringify(toJson(messages)) : Buffer.concat(messages.map(encodeMessage)),
    });
  }

  const pose = (vehicle: string, token = tokenOf(vehicle)) =>
    fetch(`${url}/v1/vehicles/${vehicle}/pose`, { headers: { authorization: `Bearer ${token}` } });

  beforeAll(async () => {
    writeTokens("van", "bus");
    client = await openClient(kafka[3], ALL_TOPICS, 1);
    stages = serve("sync", "odometry", "fusion", ...kafka);
    url = await serve("gateway", ...kafka, "--tokens", tokens, "--max-backlog", "2000").url();
  });
  afterAll(() => client.close());

  test("refuses a missing token, an unknown one and another vehicle's, and stores nothing", async () => {
    const { messages } = simulated("van", 1);
    expect((await post("van", messages, null)).status).toBe(401);
    expect((await post("van", messages, tokenOf("nobody"))).status).toBe(401);
    expect((await post("van", messages, tokenOf("bus"))).status).toBe(403);
    expect((await post("bus", messages, tokenOf("bus"))).status).toBe(403);
    expect((await pose("van", tokenOf("bus"))).status).toBe(403);
    for (const topic of SENSOR_TOPICS) expect(await readTopic(client, topic)).toEqual([]);
    expect((await pose("van")).status).toBe(404);
  });

  test("a drive that is sent twice over, in Avro and in JSON, gives the embedded result once", async () => {
    showLogsOnFailure();
    const { messages } = simulated("van", 4, { columns: 60 });
    for (let i = 0; i < messages.length; i += 40) {
      const batch = messages.slice(i, i + 40);
      for (const format of i % 80 ? ["avro", "json"] : ["json", "avro"]) {
        expect(await (await post("van", batch, tokenOf("van"), format)).json()).toEqual({ accepted: batch.length });
      }
      if (i === 0) expect(await readTopic(client, RIG_TOPIC)).toHaveLength(2);
    }
    const outputs = await finishedOutputs(client, "van");
    expect(outputs.map(digest)).toEqual(embeddedOutputs(messages).fusion);
    const { index, time, worldFromBody } = outputs.at(-2).value;
    expect(await (await pose("van")).json()).toMatchObject({
      index,
      time: `${time}`,
      position: worldFromBody.translation,
    });
  });

  test("a gateway that starts later finds a vehicle's last pose behind those of others", async () => {
    await send(client, simulated("other", 2).messages);
    await finishedOutputs(client, "other");
    const before = await (await pose("van")).json();
    const late = serve("gateway", ...kafka);
    expect(await (await fetch(`${await late.url()}/v1/vehicles/van/pose`)).json()).toEqual({
      ...before,
      vehicle: "van",
    });
    expect(await late.stop()).toBe(0);
  });

  test("a token that leaves the file stops working", async () => {
    writeTokens("van");
    await until("it is refused", async () => (await pose("bus")).status === 401);
    expect((await pose("van")).status).toBe(200);
  });

  test("while sync is far behind, vehicles are told when to try again", async () => {
    await stages.stop();
    const [rig] = simulated("van", 1).messages;
    await send(client, Array(2001).fill(rig));
    const refusal = await until("it pushes back", () => post("van", [rig]).then((answer) => !answer.ok && answer));
    expect([refusal.status, refusal.headers.get("retry-after"), (await refusal.json()).code]).toEqual([
      429,
      "5",
      "backpressure",
    ]);
  });

  test("2,100 rigs in one request of one vehicle leave the next drive of another whole", async () => {
    showLogsOnFailure();
    const flags = flagsOf(newNamespace());
    const own = await openClient(flags[3], ALL_TOPICS, 1);
    onTestFinished(() => own.close());
    const service = serve("sync", "odometry", "fusion", "gateway", ...flags, "--tokens", tokens);
    writeTokens("van", "bus");
    url = await service.url();
    const { rig, messages } = simulated("van", 2);
    const rigs = Array.from({ length: 2100 }, (_, i) => ({
      type: "Rig",
      value: { ...rig, vehicle: "bus", drive: `d${i}` },
    }));
    await until("the rigs are taken", async () => (await post("bus", rigs)).ok);
    await service.awaitLog("dead letters");
    await until("the drive is taken", async () => (await post("van", messages)).ok);
    expect((await finishedOutputs(own, "van")).map(digest)).toEqual(embeddedOutputs(messages).fusion);
    const letters = await readTopic(own, deadLetterTopic("sync"));
    expect(new Set(letters.map(({ value }) => `${value.vehicle} ${value.reason}`))).toEqual(
      new Set(["bus too-many-drives"]),
    );
  });
});
