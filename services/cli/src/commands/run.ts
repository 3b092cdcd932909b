import { setFlagsFromString } from "node:v8";
import { type Command, InvalidArgumentError } from "commander";
import type { MapOptions } from "../mapping/map-options.ts";
import type { RunSummary } from "../results/index.ts";
import { addMapOptions } from "./map.ts";

const SENSOR_KINDS = ["gnss", "imu", "lidar", "wheel"] as const;

type SensorKind = (typeof SENSOR_KINDS)[number];
type Span = readonly [number, number];

interface RunFlags extends MapOptions {
  readonly out: string;
  readonly rig?: string;
  readonly reference?: string;
  readonly without?: SensorKind[];
  readonly gnssOutage?: Span[];
  readonly mcap?: string;
}

const EXAMPLES = `
Examples:
  fleetpose run drive --out result
  fleetpose run 2011_09_26/2011_09_26_drive_0013_sync --out result --without gnss
  fleetpose run drive --out result --gnss-outage 40:55,85:100
  fleetpose run drive --out result --map town --las drive.las
  fleetpose run drive --out result --las drive.las --crs EPSG:31467+5773 --grid BETA2007.gsb
  fleetpose run drive --out result --crs EPSG:25832 --control picked.csv --control surveyed.csv --sbet

docs/outputs.md describes the files, docs/mapping.md the maps and clouds, docs/coordinates.md the
systems, and docs/surveying.md control points and SBET.`;

/** Milliseconds between progress lines, where standard error is not a terminal. */
const LOG_INTERVAL = 10_000;

function parseFolder(text: string): string {
  if (text === "") throw new InvalidArgumentError("Name a folder.");
  return text;
}

function parseKinds(text: string, earlier: SensorKind[] = []): SensorKind[] {
  const kinds = text.split(",").map((name) => SENSOR_KINDS.find((kind) => kind === name.trim().toLowerCase()));
  if (kinds.every((kind) => kind !== undefined)) return [...earlier, ...kinds];
  throw new InvalidArgumentError(`Give any of ${SENSOR_KINDS.join(", ")}, with commas between.`);
}

function parseSpans(text: string, earlier: Span[] = []): Span[] {
  const spans = text.split(",").map((span): Span => {
    const [, from, to] = /^\s*(\d*\.?\d+):(\d*\.?\d+)\s*$/.exec(span) ?? [];
    if (Number(from) < Number(to)) return [Number(from), Number(to)];
    throw new InvalidArgumentError("Give spans of seconds from the first fix that end after they start: 40:55,85:100.");
  });
  return [...earlier, ...spans];
}

/**
 * Node 20 has one optimising compiler, a slow one, which takes a third of a short run's CPU time. This makes it wait for
 * hotter code and inline less. Later releases have a quicker one, and lack the first flag.
 */
function spareCompiler(): void {
  if (!process.versions.v8.startsWith("11.3.")) return;
  setFlagsFromString("--interrupt-budget=500000");
  setFlagsFromString("--max-inlined-bytecode-size-cumulative=300");
}

async function run(drive: string, { gnssOutage, mcap, ...flags }: RunFlags): Promise<void> {
  spareCompiler();
  const { localize } = await import("../localize.ts");
  const { discardOnSignal, McapFile, summaryText, warningLine } = await import("../results/index.ts");
  const { SingleBar } = (await import("cli-progress")).default;
  const mcapFile = mcap === undefined ? null : new McapFile(mcap);
  const format = "localizing [{bar}] {percentage}%, {eta_formatted} left";
  const bar = new SingleBar({
    format,
    noTTYOutput: true,
    notTTYSchedule: LOG_INTERVAL,
    linewrap: true,
    etaBuffer: 200,
    clearOnComplete: true,
  });
  const interruption = new AbortController();
  const stopWatching = discardOnSignal(() => {
    bar.stop();
    interruption.abort();
  });
  let summary: RunSummary;
  try {
    summary = await localize(drive, {
      ...flags,
      gnssOutages: gnssOutage,
      signal: interruption.signal,
      onProgress: (share) => (bar.isActive ? bar.update(share) : bar.start(1, share)),
      onWarning: (warning) => {
        // A bar that stops goes back to the line where it started, so it makes way, and starts again below.
        if (process.stderr.isTTY) bar.stop();
        process.stderr.write(warningLine(warning));
      },
    });
    bar.update(1);
  } finally {
    stopWatching();
    bar.stop();
  }
  process.stdout.write(summaryText(summary, flags.out));
  await mcapFile?.write(flags.out, summary);
}

export function addRunCommand(program: Command): void {
  const command = program
    .command("run")
    .description("localize a drive, and write its trajectories, figures and report")
    .argument("<drive>", "a ROS bag, an MCAP file, a folder with a rig.yaml, a KITTI raw drive or a GNSS log")
    .requiredOption("--out <dir>", "the folder for the results; an earlier run's are replaced", parseFolder)
    .option("--rig <file>", "a rig file, in place of the drive's own")
    .option("--reference <file>", "a trajectory to score against; it never affects the estimate")
    .option("--without <sensors>", `leave out any of ${SENSOR_KINDS.join(",")}`, parseKinds)
    .option(
      "--gnss-outage <spans>",
      "withhold fixes, and score against them: seconds from the first, 40:55,85:100",
      parseSpans,
    )
    .option("--mcap <file>", "also write the trajectory as an MCAP, for Foxglove")
    .addHelpText("after", EXAMPLES)
    .action(run);
  addMapOptions(command);
}
