// The state of a vehicle, and whether a drive of ten times the length costs more: its first tenth beside the whole.
import { join } from "node:path";
import { buildSync } from "esbuild";
import manifest from "../../package.json" with { type: "json" };
import { ROOT } from "../support/real-data.ts";
import { buildDrives, LIDAR_VEHICLE, VEHICLE_KINDS } from "./fleet-drives.ts";
import type { LengthCost } from "./fleet-length-run.ts";
import { runPinned } from "./measured-process.ts";
import { type BenchOptions, isWanted, judged, printTable } from "./table.ts";

const GROWTH_TARGET = 1.2;

export function benchState(options: BenchOptions): void {
  // Bundled as the product is, since tsx slows closures down. It must lie where it finds the packages.
  const outfile = join(ROOT, ".cache", "fleet-length-run.mjs");
  const entryPoints = [join(ROOT, "test", "bench", "fleet-length-run.ts")];
  const external = Object.keys(manifest.dependencies);
  buildSync({ entryPoints, outfile, external, bundle: true, format: "esm", platform: "node" });

  const rows = VEHICLE_KINDS.filter(({ name }) => isWanted(options, name)).flatMap((kind) => {
    const mostBytes = kind === LIDAR_VEHICLE ? 40e6 : 1e6;
    buildDrives({ ...kind, seeds: 1 }, kind.longSeconds, options.scratch);
    const [first, whole]: LengthCost[] = JSON.parse(
      runPinned(process.execPath, ["--expose-gc", outfile, kind.name, options.scratch]),
    );
    const cell = (cost: LengthCost, figure: keyof LengthCost, unit: number, most: number): string =>
      judged((cost[figure] / unit).toFixed(2), cost[figure] <= Math.min(most, GROWTH_TARGET * first[figure]));
    return [first, whole].map((cost) => [
      kind.title,
      String(cost === first ? kind.longSeconds / 10 : kind.longSeconds),
      cell(cost, "millisecondsAFrame", 1, Infinity),
      cell(cost, "snapshotBytes", 1e6, mostBytes),
      cell(cost, "liveBytes", 1e6, mostBytes),
    ]);
  });
  const header = ["Vehicle", "Drive, s", "CPU, ms a frame", "Largest checkpoint, MB", "Live memory, MB"];
  printTable("Simulated: sync, odometry, fusion and the evaluator", header, rows);
}
