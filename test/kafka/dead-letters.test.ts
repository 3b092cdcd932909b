import { join } from "node:path";
import { encodeMessage, MAX_SWEEP_POINTS } from "@fleetpose/messages";
import { deadLetterTopic, type FleetClient } from "@fleetpose/stream/kafka";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ALL_TOPICS } from "../../services/cli/src/fleet/topology.ts";
import { fleetpose, scratchFolder } from "../support/command.testing.ts";
import { digest, embeddedOutputs, finishedOutputs, send, simulated } from "./drives.testing.ts";
import { describeOn, flagsOf, newNamespace, openClient, readTopic, until } from "./kafka.testing.ts";
import { type Service, serve, showLogsOnFailure } from "./process.testing.ts";

const folder = scratchFolder();

describeOn("kafka", [], "records that cannot be used", () => {
  const kafka = flagsOf(newNamespace());
  let client: FleetClient;
  let service: Service;

  const lettersOf = async (stage: string) =>
    (await readTopic(client, deadLetterTopic(stage))).map(({ value }) => value);

  beforeAll(async () => {
    client = await openClient(kafka[3], ALL_TOPICS, 2);
    service = await serve(
      "all",
      ...kafka,
      "--threads",
      "3",
      "--archive",
      join(folder, "archive"),
      "--idle-timeout",
      "3600",
    ).ready();
  });
  afterAll(() => client.close());

  test("each becomes a dead letter with its reason, and the drive around them is unharmed", async () => {
    showLogsOnFailure();
    const drive = simulated("van", 3, { columns: 60 });
    const find = (type: string) => drive.messages.find((message) => message.type === type);
    const imu = client.encode(find("ImuBatch"));
    const withValue = (value) => ({ ...imu, value });
    const noSamples = encodeMessage({ type: "ImuBatch", value: { ...find("ImuBatch").value, samples: [] } });
    const hugeArray = Buffer.concat([noSamples.subarray(0, -1), Buffer.from([0xfe, 0xff, 0xff, 0xff, 0x0f])]);
    const sweep = find("LidarSweep").value;
    const count = MAX_SWEEP_POINTS + 1;
    const points = {
      ...sweep.points,
      count,
      coordinates: Buffer.alloc(6 * count),
      phases: Buffer.alloc(0),
      intensities: Buffer.alloc(0),
    };
    const bad = [
      ["bad-message", /runs past the record's end/, withValue(imu.value.subarray(0, 100))],
      ["bad-message", /claims 2147483647 items/, withValue(hugeArray)],
      ["bad-message", /single-object header/, withValue(Buffer.from('{"json": true}'))],
      ["bad-message", /single-object header/, withValue(null)],
      ["unknown-schema", /fingerprint 0707070707070707/, withValue(Buffer.from(imu.value).fill(7, 2, 10))],
      ["unknown-schema", /schema 5 of a registry/, withValue(Buffer.from([0, 0, 0, 0, 5, 1]))],
      ["wrong-partition", /murmur2_random/, { ...imu, partition: 1 - imu.partition }],
      ["wrong-key", /key must be its vehicle, van/, { ...imu, key: null }],
      ["wrong-topic", /takes ImuBatch, and no GnssEpoch/, withValue(encodeMessage(find("GnssEpoch")))],
      [
        "bad-id",
        /"..\/x"/,
        withValue(encodeMessage({ type: "ImuBatch", value: { ...find("ImuBatch").value, vehicle: "../x" } })),
      ],
    ];
    const oversized = [
      { type: "Rig", value: { ...drive.rig, vehicle: "giant" } },
      { type: "LidarSweep", value: { ...sweep, vehicle: "giant", points } },
    ];
    await send(client, [...drive.messages.slice(0, 20), ...oversized]);
    await client.send(bad.map(([, , record]) => record));
    await send(client, drive.messages.slice(20));

    expect((await finishedOutputs(client, "van")).map(digest)).toEqual(embeddedOutputs(drive.messages).fusion);
    await until("all are set aside", async () => (await lettersOf("sync")).length > bad.length);
    const letters = await lettersOf("sync");
    expect(letters).toHaveLength(bad.length + 1);
    for (const [reason, text] of [...bad, ["bad-sweep", /2000001 points/]]) {
      expect(letters).toContainEqual(
        expect.objectContaining({ service: "sync", reason, text: expect.stringMatching(text) }),
      );
    }
    const kept = letters.find(({ text }) => text.includes("claims"));
    expect(kept).toMatchObject({
      vehicle: "van",
      value: hugeArray,
      source: { topic: imu.topic, partition: imu.partition },
    });
    await service.ready();
    const metrics = await (await fetch(`${await service.url()}/metrics`)).text();
    expect(metrics).toMatch(/fleetpose_dead_letters_total\{service="sync",reason="bad-message".*\} 4/);
  });

  test("a later stage sets a corrupt record aside too", async () => {
    const topic = `fleetpose.${kafka[3]}.frames`;
    await client.send([{ topic, partition: 0, key: "van", value: Buffer.from("noise") }]);
    expect(await until("it is set aside", async () => (await lettersOf("odometry"))[0])).toMatchObject({
      reason: "bad-message",
    });
  });

  test("a drive that lost a record from its middle ends without waiting for the idle timeout", async () => {
    const { messages } = simulated("gap", 3);
    await send(
      client,
      messages.filter(({ type, value }) => type !== "ImuBatch" || value.sequence !== 9),
    );
    expect((await finishedOutputs(client, "gap")).at(-1).value).toMatchObject({ complete: false });
  });

  test("export says why a drive whose rig was refused will never come, and names a vehicle that it cannot find", async () => {
    const { rig } = simulated("unsound", 1);
    await send(client, [{ type: "Rig", value: { ...rig, maxDelay: Number.NaN } }]);
    const out = ["--out", join(folder, "out")];
    expect(await fleetpose("export", ...kafka, "--vehicle", "unsound", ...out)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/never started. The rig cannot be used/),
    });
    expect(await fleetpose("export", ...kafka, "--vehicle", "nobody", ...out, "--timeout", "1")).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/has no drive of nobody/),
    });
    expect(await service.stop()).toBe(0);
  });
});
