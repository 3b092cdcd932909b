// Measures what docs/figures.md states of mapping.
//   npx tsx test/bench/mapping.ts [solver] [scenarios] [fleet] [kitti] [--seeds 5]
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { PoseGraph } from "@fleetpose/estimation";
import { align } from "@fleetpose/evaluation";
import { type Pose, se3 } from "@fleetpose/geometry";
import { Correction, complete, type Merged, mergeMaps, sharpnessOf } from "@fleetpose/mapping";
import { townDrive } from "../../libs/estimation/src/graph/graphs.testing.ts";
import { distances, drive, errorsOf, rms, versionOf } from "../mapping/drives.testing.ts";
import { readG2o } from "../mapping/g2o.testing.ts";
import { absoluteDistances, runHalf } from "../mapping/kitti.testing.ts";
import { DATA, PYTHON, ROOT } from "../support/real-data.ts";

const FULL = { columns: 1800 };

const { values, positionals } = parseArgs({
  options: { seeds: { type: "string", default: "5" } },
  allowPositionals: true,
});
const seeds = Array.from({ length: Number(values.seeds) }, (_, i) => i + 1);

function report(name: string, figures: Record<string, number | null | undefined>): void {
  const cells = Object.entries(figures).map(
    ([key, value]) => `${key} ${value == null ? "none" : Number(value.toPrecision(4))}`,
  );
  process.stdout.write(`${name}: ${cells.join(", ")}\n`);
}

/** The median of five. */
function cpuSeconds(work: () => unknown): number {
  const times = [0, 1, 2, 3, 4].map(() => {
    const since = process.cpuUsage();
    work();
    const { user, system } = process.cpuUsage(since);
    return (user + system) / 1e6;
  });
  return times.sort((a, b) => a - b)[2];
}

function solver(): void {
  const file = join(DATA, "formats/g2o/parking-garage.g2o");
  const { poses, constraints } = readG2o(file);
  const seconds = cpuSeconds(() => new PoseGraph(poses, constraints).optimize());
  const input = JSON.stringify(new PoseGraph(poses, constraints).optimize().poses);
  const costs = JSON.parse(`${execFileSync(PYTHON, [join(ROOT, "test/mapping/gtsam_costs.py"), file], { input })}`);
  report("parking garage", { ...costs, seconds });
  const [small, large] = [townDrive(2000), townDrive(20_000)].map((town) =>
    cpuSeconds(() => new PoseGraph(town.reckoned, town.constraints).optimize()),
  );
  report("town", { "2,000 keyframes s": small, "20,000 keyframes s": large, ratio: large / small });
}

function mean(list: readonly number[]): number {
  return list.reduce((sum, value) => sum + value, 0) / list.length;
}

function scenarios(): void {
  for (const name of ["industrial", "loop"]) {
    for (const seed of seeds) {
      const { map, frames, smoothed, truthAt } = drive(name, { ...FULL, seed });
      const truth = smoothed.map(({ index }) => truthAt(index, map.origin));
      const correction = new Correction(map, frames);
      const figures = (poses: readonly Pose[]): Record<string, number> => {
        const truthFromPoses = align(
          poses.map((pose, time) => ({ estimate: { ...pose, time }, reference: { ...truth[time], time } })),
          "se3",
        );
        const aligned = distances(
          poses.map((pose) => se3.compose(truthFromPoses, pose)),
          truth,
        );
        const errors = distances(poses, truth);
        return { "aligned mean": mean(aligned), mean: mean(errors), largest: Math.max(...errors) };
      };
      report(`${name} ${seed}, fusion`, figures(smoothed.map(({ worldFromBody }) => worldFromBody)));
      const closed = smoothed.map(({ index, worldFromBody }) => correction.apply(index, worldFromBody));
      report(`${name} ${seed}, loops closed`, { ...figures(closed), closures: map.closures.length });
    }
  }
}

function fleet(): void {
  for (const seed of seeds) {
    const options = { ...FULL, seed, duration: 50 };
    const surveyor = drive("industrial", { ...options, gnss: "rtk", vehicle: "surveyor" });
    const [alone, inMap] = [undefined, versionOf(surveyor.map)].map((map) =>
      drive("industrial", { ...options, noiseSeed: 100 + seed }, map),
    );
    const found = inMap.steps.findIndex(({ mapFix }) => mapFix);
    const { map } = complete(mergeMaps(surveyor.map, alone.map)) as Merged;
    const [own, merged] = [surveyor.map, map].map((one) => complete(sharpnessOf(one)).walls);
    report(`fleet ${seed}`, {
      "alone RMS": rms(errorsOf(alone, alone.smoothed)),
      "found at frame": found,
      "live RMS": rms(errorsOf(inMap, inMap.live.slice(found))),
      "live largest": Math.max(...errorsOf(inMap, inMap.live.slice(found))),
      "final RMS": rms(errorsOf(inMap, inMap.smoothed)),
      "RTK drive moved": Math.max(...distances(surveyor.map.poses, map.poses)),
      walls: own?.median,
      "merged walls": merged?.median,
      p90: own?.p90,
      "merged p90": merged?.p90,
    });
  }
}

async function kitti(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "fleetpose-mapping-"));
  try {
    for (const number of ["0013", "0005"] as const) {
      const [first, second, map] = ["first", "second", "map"].map((name) => join(folder, number, name));
      await runHalf(number, "even", first, { saveMap: map });
      const summary = await runHalf(number, "odd", second, { map });
      const [live, final] = await Promise.all(
        ["live.csv", "trajectory.csv"].map((name) =>
          absoluteDistances(join(second, name), join(first, "trajectory.csv")),
        ),
      );
      report(`KITTI ${number}`, {
        "found after s": summary.map?.localization?.first_match_s,
        "live RMS": rms(live),
        "final RMS": rms(final),
      });
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

for (const [name, measure] of Object.entries({ solver, scenarios, fleet, kitti }))
  if (positionals.length === 0 || positionals.includes(name)) await measure();
