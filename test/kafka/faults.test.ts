// The whole test: FLEETPOSE_FAULTS=20 npx vitest run test/kafka/faults. FLEETPOSE_SEED gives other drives and faults.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { listDrives } from "@fleetpose/archiver";
import { deadLetterTopic, POSES_TOPIC, SENSOR_TOPICS } from "@fleetpose/stream/kafka";
import { afterAll, expect, test } from "vitest";
import { Random } from "../../libs/simulation/src/random.ts";
import { ALL_TOPICS, STAGES } from "../../services/cli/src/fleet/topology.ts";
import { scratchFolder } from "../support/command.testing.ts";
import { digest, embeddedOutputs, finishedOutputs, simulated } from "./drives.testing.ts";
import { KINDS, Processes, Vehicles, Watch } from "./fault-fleet.testing.ts";
import { describeOn, openClient, readTopic, until } from "./kafka.testing.ts";
import { privateBroker } from "./private-broker.testing.ts";
import { killAll, showLogsOnFailure } from "./process.testing.ts";

const FAULTS = Number(process.env.FLEETPOSE_FAULTS ?? 9);
const SEED = Number(process.env.FLEETPOSE_SEED ?? 1);
const VEHICLES = FAULTS < 20 ? 4 : 8;
const SESSION_SECONDS = 3;
const PARTITIONS = 4;
/** Of each drive, for each fault: it strikes within the first of them. */
const SECONDS_A_FAULT = 4;

const folder = scratchFolder();

/** Rounds of nine, each with every kind of fault once, in a seeded order. */
function schedule(random: Random) {
  const faults = [];
  const stages = KINDS.slice(0, 5);
  for (let round = 0; faults.length < FAULTS; round++) {
    const all = [
      ...KINDS.map((kind) => ["kill -9", kind]),
      ["freeze", stages[(2 * round + SEED - 1) % stages.length]],
      ["add", stages[(2 * round + SEED) % stages.length]],
      [round % 2 ? "restart" : "kill -9", "broker"],
    ];
    faults.push(
      ...all
        .map((fault) => [random.next(), fault])
        .sort(([a], [b]) => a - b)
        .map(([, fault]) => fault),
    );
  }
  return faults.slice(0, FAULTS);
}

describeOn("java", [], `${VEHICLES} simulated vehicles, and two instances of each service`, () => {
  const cleanUps = [];
  afterAll(async () => {
    await killAll();
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  });

  test(`${FAULTS} faults lose nothing, repeat nothing and change no byte`, { timeout: FAULTS * 120_000 }, async () => {
    showLogsOnFailure();
    const random = new Random(`faults/${SEED}`);
    const broker = await privateBroker(join(folder, "broker"));
    cleanUps.push(() => broker.stop("SIGKILL"));
    const starting = broker.start();
    const drives = Array.from({ length: VEHICLES }, (_, i) =>
      simulated(`van-${i}`, SECONDS_A_FAULT * (FAULTS + 1), {
        seed: 100 * SEED + i,
        ...(i < VEHICLES / 4 && { columns: 120 }),
      }),
    );
    const ids = drives.map(({ rig }) => rig.vehicle);
    await starting;
    const client = await openClient("live", ALL_TOPICS, PARTITIONS, broker.address);
    cleanUps.push(() => client.close());
    expect(new Set(ids.map((id) => client.partitionOf(id))).size).toBeGreaterThan(PARTITIONS / 2);

    const archive = join(folder, "archive");
    const intervals = [
      "--session-timeout",
      `${SESSION_SECONDS}`,
      "--checkpoint-interval",
      "3",
      "--segment-interval",
      "3",
    ];
    const processes = new Processes(["--brokers", broker.address, "--archive", archive, ...intervals]);
    for (const kind of [...KINDS, ...KINDS]) processes.start(kind);
    await processes.settled();
    const vehicles = new Vehicles(drives, client, processes);
    const watch = new Watch(client);
    vehicles.limit = SECONDS_A_FAULT - 1;
    await watch.flowing(ids, 0);

    /** Gives a function to call once the data flows again. */
    async function strike(fault: string, kind: string) {
      if (kind === "broker") {
        await broker.stop(fault === "restart" ? "SIGTERM" : "SIGKILL");
        return void (await broker.start());
      }
      const position = random.next() < 0.5 ? 0 : 1;
      if (fault === "kill -9") await processes.remove(kind, position).stop("SIGKILL");
      if (fault !== "freeze") {
        const added = await processes.start(kind).ready();
        if (kind !== "gateway") await until("it has a share", () => added.logged("assigned").at(-1).partitions.length);
        return fault === "add" ? async () => expect(await processes.remove(kind, position).stop()).toBe(0) : undefined;
      }
      const [frozen, peer] = [position, 1 - position].map((at) => processes.instances.get(kind)[at]);
      const expulsions = frozen.logged("the session ran out").length;
      frozen.child.kill("SIGSTOP");
      await until("its peer takes over", () => peer.logged("assigned").at(-1).partitions.length === PARTITIONS);
      return async () => {
        frozen.child.kill("SIGCONT");
        await until("it learns that it is out", () => frozen.logged("the session ran out").length > expulsions);
      };
    }

    const report = [];
    for (const [fault, kind] of schedule(random)) {
      vehicles.limit = vehicles.position + SECONDS_A_FAULT;
      await sleep(300 + 600 * random.next());
      const struckAt = Date.now();
      const mend = await strike(fault, kind);
      await watch.flowing(ids, struckAt + 100);
      report.push(`${fault} ${kind}: ${((Date.now() - struckAt) / 1000).toFixed(1)} s`);
      await mend?.();
      await processes.settled();
    }
    vehicles.limit = Infinity;
    await vehicles.done;
    process.stdout.write(
      `Time to recover, with a session timeout of ${SESSION_SECONDS} s:\n  ${report.join("\n  ")}\n`,
    );

    for (const { rig, messages } of drives) {
      const outputs = [];
      for (const { output } of STAGES) outputs.push(await finishedOutputs(client, rig.vehicle, output));
      const expected = embeddedOutputs(messages);
      expect(expected.fusion.length).toBeGreaterThan(9 * SECONDS_A_FAULT * FAULTS);
      for (const [i, { stage }] of STAGES.entries()) {
        expect(outputs[i].map(digest), `${stage.name} of ${rig.vehicle}`).toEqual(expected[stage.name]);
      }
    }
    for (const { stage } of STAGES) expect(await readTopic(client, deadLetterTopic(stage.name))).toEqual([]);
    expect(processes.everStarted.flatMap((service) => service.logged("the restore gave other"))).toEqual([]);
    const restores = processes.everStarted.flatMap((service) => service.logged("restored"));
    expect(restores.some(({ replayed }) => replayed > 0)).toBe(true);

    const archived = [...SENSOR_TOPICS, POSES_TOPIC];
    for (let partition = 0; partition < PARTITIONS; partition++) {
      await until(
        "the archiver has committed all",
        async () => (await client.lagOf("archiver", archived, partition)) === 0,
      );
    }
    let onBroker = (await readTopic(client, POSES_TOPIC)).filter(({ type }) => type === "PoseEstimate").length;
    for (const topic of SENSOR_TOPICS) onBroker += (await readTopic(client, topic)).length;
    const files = (await listDrives(archive)).flatMap((drive) => drive.files);
    expect(files.reduce((sum, { records }) => sum + records, 0)).toBe(onBroker);
    expect(readdirSync(join(archive, "live")).sort()).toEqual([".partial", ...ids]);
  });
});
