import { setTimeout as sleep } from "node:timers/promises";
import { packPoints } from "@fleetpose/messages";
import { qualify, SENSOR_TOPICS, stateTopic } from "@fleetpose/stream/kafka";
import { beforeAll, expect, test } from "vitest";
import { KafkaClient } from "../../libs/stream/src/kafka/client/client.ts";
import { Inbox } from "../../libs/stream/src/kafka/stage/inbox.ts";
import { CONNECTION, deleteBefore, describeOn, readTopic, until } from "./kafka.testing.ts";
import { bundleToy, PARTITIONS, toyFleet } from "./toy-fleet.testing.ts";
import { TOY_OUTPUT, toyRecord, toyRig } from "./toy-stage.testing.ts";

describeOn("kafka", [], "the runtime, with a stage that depends on the order of its inputs", () => {
  beforeAll(bundleToy);

  test.concurrent("after kill -9, a restore repeats the interleaving that gave the committed outputs", async (context) => {
    const { client, startToy, feed, expectExactlyOnce, awaitProgress } = await toyFleet(context);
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

  test.concurrent("a partition is handed over from a checkpoint, with nothing to repeat, and old checkpoints are cut off", async (context) => {
    const { client, startToy, feed, expectExactlyOnce } = await toyFleet(context);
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

  test.concurrent("a partition that is being restored moves only once that is done, so its journal is repeated once", async (context) => {
    const { client, startToy, send, awaitOutputs } = await toyFleet(context);
    const names = ["a", "b", "c", "d", "e"];
    const vehicles = [0, 1].map((partition) => names.find((name) => client.partitionOf(name) === partition));
    const first = startToy();
    await send(...vehicles.map(toyRig));
    for (const vehicle of vehicles) await awaitOutputs(vehicle, 1);
    await send(...vehicles.map((vehicle) => toyRecord(vehicle, "pulse", 0)));
    for (const vehicle of vehicles) await awaitOutputs(vehicle, 2);
    await first.stop("SIGKILL");
    const slow = startToy({ sessionSeconds: 60 }, { TOY_RESTORE_MILLISECONDS: "3000" });
    await slow.awaitLog("assigned");
    expect(await startToy({ sessionSeconds: 60 }).awaitLog("restored")).toMatchObject({ replayed: 0 });
    await until("it has restored both", () => slow.logged("restored").length === PARTITIONS);
    expect(slow.logged("restored").map(({ replayed }) => replayed)).toEqual([1, 1]);
  });

  test.concurrent("a drive overtakes another's backlog of many times the buffer, and a crash amid that loses nothing", async (context) => {
    const { client, startToy, send, awaitOutputs, expectExactlyOnce } = await toyFleet(context);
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

  test.concurrent("a record that blocks the thread for longer than a session does not cost the partitions", async (context) => {
    const { client, startToy, send, awaitOutputs } = await toyFleet(context);
    const toy = startToy({ sessionSeconds: 6 });
    await send(toyRig("a"));
    await awaitOutputs("a", 1);
    await send(toyRecord("a", "slow", 0));
    await awaitOutputs("a", 2);
    await sleep(1000);
    expect(await client.isServed("toy")).toBe(true);
    expect(toy.logged("assigned")).toHaveLength(1);
    expect(toy.logged("the session ran out")).toEqual([]);
  });

  test.concurrent("a processor that throws costs its own drive, which the later stages are told", async (context) => {
    const { client, startToy, send, outputsOf, deadLetters, awaitOutputs, expectExactlyOnce } = await toyFleet(context);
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

  test.concurrent("an idle drive is ended, and its state is freed on the broker too", async (context) => {
    const { client, startToy, send, outputsOf, awaitOutputs } = await toyFleet(context);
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

  test.concurrent("records that retention took from under a journal are reported, and cost their drives", async (context) => {
    const { client, startToy, send, deadLetters, awaitOutputs } = await toyFleet(context);
    const first = startToy();
    await send(toyRig("a"));
    await awaitOutputs("a", 1);
    await send(toyRecord("a", "pulse", 0), toyRecord("a", "pulse", 1));
    await awaitOutputs("a", 3);
    await first.stop("SIGKILL");
    await deleteBefore(qualify(client.fleet.namespace, "sensors.pulse"), client.partitionOf("a"), 2);
    expect(await startToy().awaitLog("data lost")).toMatchObject({ topic: "sensors.pulse", wanted: 0, oldest: 2 });
    await awaitOutputs("a", 4);
    expect(await deadLetters()).toMatchObject([{ vehicle: "a", reason: "data-lost" }]);
  });

  test.concurrent("records that were read and wait for their turn count as lag, in the metrics and in the group", async (context) => {
    const { client, send } = await toyFleet(context);
    await send(...[0, 1, 2, 3, 4].map((sequence) => toyRecord("a", "pulse", sequence)));
    const kafka = new KafkaClient(CONNECTION);
    context.onTestFinished(() => kafka.close());
    const task = { client: kafka, fleet: client.fleet, partition: client.partitionOf("a") };
    const inbox = await Inbox.open(task, SENSOR_TOPICS, {}, 0);
    const progress = () => [
      inbox.pending["sensors.pulse"],
      inbox.offsets[qualify(client.fleet.namespace, "sensors.pulse")],
    ];
    const inputs = await inbox.read(0, false);
    expect([inputs.length, ...progress()]).toEqual([5, 5, 0]);
    for (const done of [1, 4]) inbox.markDone(inputs[done]);
    expect(progress()).toEqual([3, 2]);
  });
});
