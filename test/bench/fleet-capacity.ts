// How many simulated vehicles `serve all` carries at real time, with the broker and the generator on the same machine.
import { setTimeout as sleep } from "node:timers/promises";
import { buildDrives, LIDAR_VEHICLE, VEHICLE_KINDS, type VehicleKind } from "./fleet-drives.ts";
import { FleetLoad, now } from "./fleet-load.ts";
import { onStand, type Reading, type Stand } from "./fleet-stand.ts";
import { type BenchOptions, isWanted, judged, printTable } from "./table.ts";

const LATENCY_TARGET = 0.5;
/** Lag has grown if the median latency of a run's last tenth is above that of its first by so many seconds. */
const GROWTH = 0.05;
const SCRAPE_SECONDS = 15;
/** After a stretch, for the poses of its last records. */
const TAIL_SECONDS = 2;

/** After the last vehicle has started, so that each has its heading. */
const SETTLE_SECONDS = 15;

/** The fleet grows to each size in turn, settles, and is then measured for `holdSeconds`. */
export interface LoadPlan {
  readonly sizes: readonly number[];
  readonly holdSeconds: number;
}

const HEADER = [
  ...["Vehicles", "Median, ms", "99th percentile, ms", "Worst, ms", "Median in the first and last tenth, ms"],
  ...["Cores: services", "broker", "generator", "Services, ms a frame", "Services, MB", "Most lag at the end"],
];

function quantile(sorted: Float64Array, share: number): number {
  return sorted[Math.min(Math.floor(share * sorted.length), sorted.length - 1)];
}

function milliseconds(seconds: number): string {
  return Number.isFinite(seconds) ? (1000 * seconds).toFixed(0) : "no pose";
}

async function scrapeUntil(stand: Stand, end: number): Promise<Reading> {
  for (;;) {
    await sleep(1000 * Math.max(0, Math.min(end - now(), SCRAPE_SECONDS)));
    const reading = await stand.read();
    if (reading.at >= end - 0.01) return reading;
  }
}

async function hold(stand: Stand, load: FleetLoad, seconds: number): Promise<{ row: string[]; isHeld: boolean }> {
  const [posesBefore, first] = [load.poses, await stand.read()];
  const last = await scrapeUntil(stand, first.at + seconds);
  const frames = load.poses - posesBefore;
  await sleep(1000 * TAIL_SECONDS);
  if (last.deadLetters > 0) throw new Error(`The services set ${last.deadLetters} records aside.`);

  const all = load.latencies(first.at, last.at);
  const tenth = Math.max(seconds / 10, 3);
  const [early, late] = [first.at, last.at - tenth].map((from) => quantile(load.latencies(from, from + tenth), 0.5));
  const [isPrompt, isSteady] = [quantile(all, 0.99) < LATENCY_TARGET, late < early + GROWTH];
  const parts = ["servicesCpu", "brokerCpu", "generatorCpu"] as const;
  const [[service, lag]] = [...last.lag].filter(([name]) => name !== "mapping").sort(([, a], [, b]) => b - a);
  const row = [
    String(load.vehicles),
    milliseconds(quantile(all, 0.5)),
    judged(milliseconds(quantile(all, 0.99)), isPrompt),
    milliseconds(quantile(all, 1)),
    judged(`${milliseconds(early)}, ${milliseconds(late)}`, isSteady),
    ...parts.map((part) => ((last[part] - first[part]) / (last.at - first.at)).toFixed(2)),
    ((1000 * (last.servicesCpu - first.servicesCpu)) / frames).toFixed(2),
    (last.servicesBytes / 1e6).toFixed(0),
    `${service}: ${lag} records`,
  ];
  return { row, isHeld: isPrompt && isSteady };
}

/** Stops at the first size that does not hold. */
export async function runLoad(kind: VehicleKind, plan: LoadPlan, scratch: string): Promise<void> {
  const drives = buildDrives(kind, kind.longSeconds, scratch);
  const rows: string[][] = [];
  await onStand(scratch, ["all"], async (stand) => {
    const load = await FleetLoad.start(stand);
    try {
      for (const size of plan.sizes) {
        const growSeconds = (size - load.vehicles) * kind.startInterval;
        load.add(size - load.vehicles, drives, growSeconds);
        await sleep(1000 * (growSeconds + SETTLE_SECONDS));
        const { row, isHeld } = await hold(stand, load, plan.holdSeconds);
        rows.push(row);
        if (!isHeld) break;
      }
    } finally {
      await load.stop();
    }
  });
  printTable(`Simulated: ${kind.title} at real time for ${plan.holdSeconds} s, from record to pose`, HEADER, rows);
}

/** The fleets that two cores must carry, for ten minutes each. */
export async function benchFleet(options: BenchOptions): Promise<void> {
  for (const kind of VEHICLE_KINDS.filter(({ name }) => isWanted(options, name))) {
    await runLoad(kind, { sizes: [options.vehicles ?? kind.fleet], holdSeconds: 600 }, options.scratch);
  }
}

/** Ever larger fleets, until one does not hold. */
export async function benchFleetLimit(options: BenchOptions): Promise<void> {
  for (const kind of VEHICLE_KINDS.filter(({ name }) => isWanted(options, name))) {
    const [least, step] = kind === LIDAR_VEHICLE ? [10, 3] : [80, 20];
    const sizes = Array.from({ length: 10 }, (_, i) => (options.vehicles ?? least) + i * step);
    await runLoad(kind, { sizes, holdSeconds: 20 }, options.scratch);
  }
}
