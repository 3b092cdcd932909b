// What Kafka adds: the CPU time a frame of sync, odometry and fusion as services, beside the embedded run of the same
// drive. Both are whole processes that go as fast as they can, measured once a thread has done WARM_DRIVES drives.
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import type { RunSummary } from "@fleetpose/report";
import { simulateDrive, writeDrive } from "@fleetpose/simulation";
import { type FleetClient, POSES_TOPIC, qualify } from "@fleetpose/stream/kafka";
import { asVehicle, type BuiltDrive, buildDrives, VEHICLE_KINDS, type VehicleKind, vehicleId } from "./fleet-drives.ts";
import { BIN, onStand, type Stand } from "./fleet-stand.ts";
import { runPinned } from "./measured-process.ts";
import { type BenchOptions, isWanted, judged, median, printTable } from "./table.ts";

const WARM_DRIVES = 3;
const RATIO_TARGET = 1.5;
const RECORDS_A_SEND = 50;

/** Milliseconds a frame: of the whole run, and inside the three stages. */
function embeddedCost(kind: VehicleKind, { runs, scratch }: BenchOptions): { total: number; stages: number } {
  const [drive, out] = [join(scratch, kind.name), join(scratch, "out")];
  writeDrive(simulateDrive(kind.scenario, { duration: kind.shortSeconds, ...kind.sensors }), drive);
  const script = `
    const [library, drive, out, count] = process.argv.slice(1);
    const { localize } = await import(library);
    const costs = [];
    while (costs.length < count) costs.push((await localize(drive, { out })).cpu_ms_per_frame);
    console.log(JSON.stringify(costs));`;
  const args = [pathToFileURL(join(dirname(BIN), "index.js")).href, drive, out, `${WARM_DRIVES + runs}`];
  const all: NonNullable<RunSummary["cpu_ms_per_frame"]>[] = JSON.parse(
    runPinned(process.execPath, ["--input-type=module", "-e", script, ...args]),
  );
  const costs = all.slice(WARM_DRIVES);
  return {
    total: median(costs.map(({ total }) => total)),
    stages: median(costs.map(({ sync, odometry, fusion }) => sync + odometry + fusion)),
  };
}

/** Sends a drive as fast as the broker takes it. Gives the number of its poses, once it has ended. */
async function upload(client: FleetClient, { records }: BuiltDrive, key: string): Promise<number> {
  const partition = client.partitionOf(key);
  let offset = await client.offsetOf(POSES_TOPIC, partition, "end");
  for (let i = 0; i < records.length; i += RECORDS_A_SEND) {
    await client.send(
      records.slice(i, i + RECORDS_A_SEND).map((record) => {
        const topic = qualify(client.fleet.namespace, record.topic.name);
        return { topic, partition, key, value: asVehicle(record, key) };
      }),
    );
  }
  for (const deadline = Date.now() + 600_000; Date.now() < deadline; ) {
    const chunk = await client.fetch(POSES_TOPIC, partition, offset, 500);
    const last = chunk.records.findLast((record) => record.key === key);
    const message = last && (await client.decode(last));
    if (message?.type === "DriveSummary") return message.value.frames;
    offset = chunk.next;
  }
  throw new Error(`The drive of ${key} did not end.`);
}

async function servicesCost(stand: Stand, drive: BuiltDrive, runs: number): Promise<number> {
  const clients = await Promise.all(Array.from({ length: WARM_DRIVES * availableParallelism() }, stand.connect));
  const costs: number[] = [];
  for (let round = 0; round <= runs; round++) {
    const before = await stand.read();
    const first = round * clients.length;
    const frames = await Promise.all(clients.map((client, i) => upload(client, drive, vehicleId(first + i))));
    costs.push((1000 * ((await stand.read()).servicesCpu - before.servicesCpu)) / frames.reduce((a, b) => a + b));
  }
  return median(costs.slice(1));
}

export async function benchKafkaCost(options: BenchOptions): Promise<void> {
  const rows: string[][] = [];
  for (const kind of VEHICLE_KINDS.filter(({ name }) => isWanted(options, name))) {
    const { total, stages } = embeddedCost(kind, options);
    const [drive] = buildDrives({ ...kind, seeds: 1 }, kind.shortSeconds, options.scratch);
    const services = await onStand(options.scratch, ["sync", "odometry", "fusion"], (stand) =>
      servicesCost(stand, drive, options.runs),
    );
    const ratio = judged((services / total).toFixed(2), services <= RATIO_TARGET * total);
    rows.push([kind.title, ...[total, stages, services].map((cost) => cost.toFixed(2)), ratio]);
  }
  const header = ["Vehicle", "Embedded run", "Its stages alone", "Services", "Services over the run"];
  printTable("Simulated: CPU time, ms a frame", header, rows);
}
