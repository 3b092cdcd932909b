// The whole simulated scenarios. Each figure is the worst of the seeds.
import { WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, se3, vec3 } from "@fleetpose/geometry";
import { simulateDrive } from "@fleetpose/simulation";
import {
  distances,
  honesty,
  largest,
  mean,
  type RunOptions,
  rms,
  runSimulated,
  type Scored,
  type SimulatedRun,
} from "../support/simulated-run.ts";
import { type BenchOptions, isWanted, judged, printTable } from "./table.ts";

type Figure = readonly [name: string, target: number, measure: (run: SimulatedRun, seed: number) => number];

interface Case {
  readonly name: string;
  readonly scenario: string;
  readonly options?: RunOptions;
  readonly figures: readonly Figure[];
}

/** The mean distance of the fixes from the antenna. */
function errorOfFixes(scenario: string, seed: number): number {
  const drive = simulateDrive(scenario, { seed, without: ["lidar", "imu", "reference"] });
  const world = new WorldFrame(drive.origin);
  const errors = [...drive.records()].flatMap(({ type, value }) => {
    if (type !== "GnssEpoch" || !value.solution.position) return [];
    const antenna = se3.apply(drive.truthAt(value.time).worldFromBody, drive.rig.gnss[0].leverArm);
    return [vec3.distance(antenna, world.fromGeodetic(value.solution.position))];
  });
  return mean(errors);
}

function tunnelExit({ live, drive }: SimulatedRun): Scored {
  return live.findLast(({ time }) => time < drive.outages[0][1]) as Scored;
}

function angle(name: string, axis: number): Figure {
  return [
    `${name}, RMS, °`,
    0.2,
    ({ smoothed }) => rms(smoothed.map(({ attitudeError }) => attitudeError[axis])) / DEGREE,
  ];
}

const CASES: readonly Case[] = [
  {
    name: "industrial",
    scenario: "industrial",
    figures: [
      ["mean after rigid alignment, m", 0.07, ({ smoothed }) => mean(smoothed.map(({ alignedError }) => alignedError))],
      [
        "unaligned mean, over that of the fixes",
        1,
        ({ smoothed }, seed) => mean(distances(smoothed)) / errorOfFixes("industrial", seed),
      ],
    ],
  },
  {
    name: "harbour",
    scenario: "harbour",
    figures: [
      ["mean, m", 1.5, ({ smoothed }) => mean(distances(smoothed))],
      ["largest, m", 3, ({ smoothed }) => largest(distances(smoothed))],
    ],
  },
  {
    name: "highway",
    scenario: "highway",
    figures: [
      ["RMS, m", 1.4, ({ smoothed }) => rms(distances(smoothed))],
      angle("roll", 0),
      angle("pitch", 1),
      angle("yaw", 2),
    ],
  },
  {
    name: "highway-no-gnss",
    scenario: "highway",
    options: { without: ["gnss"] },
    figures: [
      ["height, RMS, m", 3, ({ smoothed }) => rms(smoothed.map(({ error }) => error[2] - smoothed[0].error[2]))],
    ],
  },
  {
    name: "tunnel",
    scenario: "tunnel",
    figures: [
      ["live at the exit, m", 3, (run) => vec3.norm(tunnelExit(run).error)],
      [
        "the same in its own sigmas, worst axis",
        3,
        (run) => largest(tunnelExit(run).error.map((error, axis) => error / tunnelExit(run).sigma[axis])),
      ],
    ],
  },
  { name: "loop", scenario: "loop", figures: [["largest, m", 0.05, ({ smoothed }) => largest(distances(smoothed))]] },
];

function honestyRow(name: string, file: string, seeds: readonly Scored[][]): string[] {
  const each = seeds.map(honesty);
  const within = Math.min(...each.map((one) => one.within));
  const [low, high] = [Math.min(...each.map(({ ratio }) => ratio)), Math.max(...each.map(({ ratio }) => ratio))];
  return [
    name,
    file,
    judged(`${(100 * within).toFixed(1)}%`, within >= 0.95),
    judged(`${low.toFixed(2)} to ${high.toFixed(2)}`, low >= 0.5 && high <= 2),
  ];
}

export function benchScenarios(options: BenchOptions): void {
  const [accuracy, uncertainty]: string[][][] = [[], []];
  for (const { name, scenario, options: settings, figures } of CASES.filter((one) => isWanted(options, one.name))) {
    const seeds = Array.from({ length: options.seeds }, (_, i) => {
      const run = runSimulated(scenario, { ...settings, seed: i + 1 });
      const values = figures.map(([, , measure]) => measure(run, i + 1));
      console.error(`${name}, seed ${i + 1}: ${values.map((value) => value.toFixed(3)).join(" ")}`);
      return { values, live: run.live, smoothed: run.smoothed };
    });
    figures.forEach(([figure, target], i) => {
      const worst = largest(seeds.map(({ values }) => values[i]));
      accuracy.push([name, figure, judged(worst.toFixed(3), worst <= target), String(target)]);
    });
    // With no GNSS the frame is the drive's own, and errors against the truth's mean nothing.
    if (!settings)
      uncertainty.push(
        ...(["live", "smoothed"] as const).map((file) =>
          honestyRow(
            name,
            file,
            seeds.map((seed) => seed[file]),
          ),
        ),
      );
  }
  printTable(
    `Simulated scenarios, worst of ${options.seeds} seeds`,
    ["Scenario", "Figure", "Measured", "Target"],
    accuracy,
  );
  printTable(
    "Their uncertainty",
    ["Scenario", "Poses", "Within 3σ, worst axis and seed", "RMS of error over σ, by seed"],
    uncertainty,
  );
}
