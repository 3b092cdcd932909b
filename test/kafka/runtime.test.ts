import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { packPoints } from "@fleetpose/messages";
import { deadLetterTopic, type FleetClient, qualify, stateTopic } from "@fleetpose/stream/kafka";
import { afterEach, beforeEach, expect, test } from "vitest";
import { KafkaClient } from "../../libs/stream/src/kafka/client/client.ts";
import { CONNECTION, describeOn, newNamespace, openClient, readTopic, until } from "./kafka.testing.ts";
import { killAll, Service, showLogsOnFailure } from "./process.testing.ts";
import { chain, TOY_OUTPUT, TOY_TOPICS, toyRecord, toyRig } from "./toy-stage.testing.ts";

const TOY = fileURLToPath(new URL("toy-stage.testing.ts", import.meta.url));
const PARTITIONS = 2;

describeOn("kafka", [], "the runtime, with a stage that depends on the order of its inputs", () => {
  let client: FleetClient;

  function startToy(settings = {}) {
    const all = { ...CONNECTION, namespace: client.fleet.namespace, partitions: PARTITIONS, ...settings };
    return new Service(["--import", "tsx", TOY], { TOY_SETTINGS: JSON.stringify(all) });
  }

  const send = (...messages) => client.send(messages.map((message) => client.encode(message)));
  const outputsOf = async (vehicle: string) =>
    (await readTopic(client, TOY_OUTPUT)).filter(({ value }) => value.vehicle === vehicle);
  const deadLetters = async () => (await readTopic(client, deadLetterTopic("toy"))).map(({ value }) => value);
  const awaitOutputs = (vehicle: string, count: number) =>
    until(`${vehicle} has ${count} outputs`, async () => (await outputsOf(vehicle)).length >= count);

  /** Sends without a break, in uneven bursts on two topics, until it is stopped. Gives the count of each sensor. */
  function feed(vehicles: string[]) {
    let stopped = false;
    const done = (async () => {
      await send(...vehicles.map(toyRig));
      const counts = { wheel: 0, pulse: 0 };
      for (let round = 0; !stopped; round++, await sleep(15)) {
        const sensor = (round * round) % 7 < 2 ? "wheel" : "pulse";
        await send(...vehicles.map((vehicle) => toyRecord(vehicle, sensor, counts[sensor])));
        counts[sensor]++;
      }
      return counts;
    })();
    return () => {
      stopped = true;
      return done;
    };
  }

  /** Each record shows once, and each hash follows from all outputs before it, as they were committed. */
  async function expectExactlyOnce(vehicle: string, counts: Record<string, number>) {
    await awaitOutputs(vehicle, 1 + counts.wheel + counts.pulse);
    const [rig, ...outputs] = await outputsOf(vehicle);
    const seen = { wheel: 0, pulse: 0 };
    let hash = 0;
    for (const { value } of outputs) {
      hash = chain(hash, value.sensor, value.sequence);
      expect([value.sequence, value.time]).toEqual([seen[value.sensor]++, BigInt(hash)]);
    }
    expect([rig.type, seen]).toEqual(["Rig", counts]);
  }

  async function awaitProgress(vehicle: string) {
    await awaitOutputs(vehicle, (await outputsOf(vehicle)).length + 40);
  }

  beforeEach(async () => {
    client = await openClient(newNamespace(), TOY_TOPICS, PARTITIONS);
  });

  afterEach(async ({ task }) => {
    if (task.result?.state !== "fail") await killAll();
    client.close();
  });

  test("after kill -9, a restore repeats the interleaving that gave the committed outputs", async () => {
    showLogsOnFailure();
    const vehicles = ["heavy-1", "a", "b", "c", "d", "e"];
    expect(new Set(vehicles.map((vehicle) => client.partitionOf(vehicle))).size).toBe(PARTITIONS);
    const first = startToy();
    const stop = feed(vehicles);
    await awaitProgress("heavy-1");
    await awaitProgress("heavy-1");
    await first.stop("SIGKILL");
    const second = startToy();
    await awaitProgress("heavy-1");
    const counts = await stop();
    for (const vehicle of vehicles) await expectExactlyOnce(vehicle, counts);
    expect(Math.max(...second.logged("restored").map(({ replayed }) => replayed))).toBeGreaterThan(0);
    expect(second.logged("the restore gave other")).toEqual([]);
  });

  test("a partition is handed over from a checkpoint, with nothing to repeat, and old checkpoints are cut off", async () => {
    showLogsOnFailure();
    const vehicles = ["heavy-1", "a", "b", "c", "d", "e"];
    expect(new Set(vehicles.map((vehicle) => client.partitionOf(vehicle))).size).toBe(PARTITIONS);
    const first = startToy({ checkpointSeconds: 0.2, sessionSeconds: 60 });
    const stop = feed(vehicles);
    await until("the state is trimmed", () =>
      client.offsetOf(stateTopic("toy"), client.partitionOf("heavy-1"), "start"),
    );
    const second = startToy({ sessionSeconds: 60 });
    await second.awaitLog("restored");
    expect(await first.stop()).toBe(0);
    await until("it has both partitions", () => second.logged("restored").length === PARTITIONS);
    const counts = await stop();
    for (const vehicle of vehicles) await expectExactlyOnce(vehicle, counts);
    expect(second.logged("restored").map(({ replayed }) => replayed)).toEqual([0, 0]);
  });

  test("a drive overtakes another's backlog of many times the buffer, and a crash amid that loses nothing", async () => {
    showLogsOnFailure();
    const neighbour = ["n1", "n2", "n3", "n4"].find((id) => client.partitionOf(id) === client.partitionOf("bulk"));
    const points = packPoints({ count: 5000, positions: new Float32Array(15_000).fill(1) });
    const sweep = (vehicle: string, sequence: number) => ({
      type: "LidarSweep",
      value: { ...toyRecord(vehicle, "pulse", sequence).value, arrival: null, duration: 0, points },
    });
    await send(toyRig("bulk"), toyRig(neighbour), ...Array.from({ length: 600 }, (_, i) => sweep("bulk", i)));
    await send(sweep(neighbour, 0));
    const first = startToy({ bufferBytes: 2e6 });
    await awaitOutputs(neighbour, 2);
    await first.stop("SIGKILL");
    startToy({ bufferBytes: 2e6 });
    await expectExactlyOnce("bulk", { wheel: 0, pulse: 600 });
    const order = (await readTopic(client, TOY_OUTPUT)).map(({ value }) => value.vehicle);
    expect(order.lastIndexOf(neighbour)).toBeLessThan(300);
  });

  test("a record that blocks the thread for longer than a session does not cost the partitions", async () => {
    showLogsOnFailure();
    const toy = startToy();
    await send(toyRig("a"));
    await awaitOutputs("a", 1);
    await send(toyRecord("a", "slow", 0));
    await awaitOutputs("a", 2);
    await sleep(1000);
    expect(await client.isServed("toy")).toBe(true);
    expect(toy.logged("assigned")).toHaveLength(1);
    expect(toy.logged("the session ran out")).toEqual([]);
  });

  test("a processor that throws costs its own drive, which the later stages are told", async () => {
    showLogsOnFailure();
    const neighbour = ["n1", "n2", "n3", "n4"].find((id) => client.partitionOf(id) === client.partitionOf("sick"));
    const first = startToy();
    await send(toyRig("sick"), toyRig(neighbour), toyRecord("sick", "poison", 0), toyRecord(neighbour, "pulse", 0));
    await awaitOutputs("sick", 2);
    expect(await first.stop()).toBe(0);
    startToy();
    await send(toyRecord("sick", "pulse", 0), toyRecord(neighbour, "pulse", 1));
    await expectExactlyOnce(neighbour, { wheel: 0, pulse: 2 });
    expect(await outputsOf("sick")).toMatchObject([
      { type: "Rig" },
      { type: "DriveSummary", value: { complete: false, notices: [{ code: "drive-failed" }] } },
    ]);
    expect(await deadLetters()).toMatchObject([
      { vehicle: "sick", reason: "processor-failed", text: expect.stringContaining("poison"), source: { offset: 0n } },
    ]);
  });

  test("an idle drive is ended, and its state is freed on the broker too", async () => {
    showLogsOnFailure();
    await send(toyRig("heavy-1"), toyRecord("heavy-1", "pulse", 0));
    const toy = startToy({ idleSeconds: 2 });
    await awaitOutputs("heavy-1", 3);
    expect(await toy.stop()).toBe(0);
    expect((await outputsOf("heavy-1"))[2]).toMatchObject({ type: "DriveSummary", value: { complete: false } });
    const sizes = new Map();
    let largest = 0;
    for await (const { key, value } of client.records(stateTopic("toy"), client.partitionOf("heavy-1"))) {
      sizes.set(key, value?.length ?? 0);
      largest = Math.max(largest, value?.length ?? 0);
    }
    expect(largest).toBe(1 << 20);
    expect([...sizes.values()].reduce((a, b) => a + b)).toBeLessThan(10_000);
  });

  test("records that retention took from under a journal are reported, and cost their drives", async () => {
    showLogsOnFailure();
    const first = startToy();
    await send(toyRig("a"));
    await awaitOutputs("a", 1);
    await send(toyRecord("a", "pulse", 0), toyRecord("a", "pulse", 1));
    await awaitOutputs("a", 3);
    await first.stop("SIGKILL");
    const kafka = new KafkaClient(CONNECTION);
    const topic = qualify(client.fleet.namespace, "sensors.pulse");
    const admin = await kafka.admin();
    await admin.fetchTopicOffsets(topic);
    await admin.deleteTopicRecords({ topic, partitions: [{ partition: client.partitionOf("a"), offset: "2" }] });
    kafka.close();
    expect(await startToy().awaitLog("data lost")).toMatchObject({ topic: "sensors.pulse", wanted: 0, oldest: 2 });
    await awaitOutputs("a", 4);
    expect(await deadLetters()).toMatchObject([{ vehicle: "a", reason: "data-lost" }]);
  });
});
