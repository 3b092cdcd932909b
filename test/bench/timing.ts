// How a wrong clock costs accuracy in simulation, with its estimation on and off. It draws docs/images/timing-error.svg.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scaleLinear, scaleLog } from "d3-scale";
import { line } from "d3-shape";
import { ROOT } from "../support/real-data.ts";
import { distances, largest, type RunOptions, rms, runSimulated, type Scored } from "../support/simulated-run.ts";
import { type BenchOptions, isWanted, judged, printTable } from "./table.ts";

/** Milliseconds added to the IMU's stamps. */
const OFFSETS = [-200, -100, -50, -20, 0, 20, 50, 100, 200];
/** RTK, and an outage in which the other sensors must agree with each other. */
const DRIVE = { duration: 50, columns: 600, gnss: "rtk" } as const;
const OUTAGE = "gnss-outage:from=25,to=45";
const CLOCK_TARGET = 0.002;
const JITTER_TARGET = 1.1;

function plot(series: readonly (readonly [name: string, colour: string, errors: number[]])[]): string {
  const x = scaleLinear([-200, 200], [70, 690]);
  const y = scaleLog([0.005, Math.max(1, 1.5 * largest(series.flatMap(([, , errors]) => errors)))], [300, 50]);
  const rule = (x1: number, y1: number, x2: number, y2: number): string =>
    `<path d="M${x1} ${y1}L${x2} ${y2}" stroke="#ddd"/>`;
  const text = (at: number, height: number, words: string, anchor: string, fill: string = "#333"): string =>
    `<text x="${at}" y="${height.toFixed(0)}" text-anchor="${anchor}" fill="${fill}">${words}</text>`;
  const levels = [0.01, 0.03, 0.1, 0.3, 1, 3, 10].filter((level) => level < y.domain()[1]);
  const parts = [
    ...levels.map(
      (level) =>
        rule(70, Math.round(y(level)), 690, Math.round(y(level))) + text(62, y(level) + 4, String(level), "end"),
    ),
    ...x.ticks(8).map((tick) => rule(x(tick), 50, x(tick), 300) + text(x(tick), 318, String(tick), "middle")),
    text(380, 342, "Error of the IMU's clock, ms", "middle"),
    text(70, 28, "Simulated position error, m RMS", "start"),
    ...series.map(([name, colour, errors], i) => {
      const path = line<number>((_, k) => x(OFFSETS[k]), y).digits(1)(errors);
      return `<path d="${path}" fill="none" stroke="${colour}" stroke-width="2.5"/>${text(690 - 130 * i, 28, name, "end", colour)}`;
    }),
  ];
  const frame = 'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 355" font-family="sans-serif" font-size="13"';
  return `<svg ${frame}>\n<rect width="720" height="355" fill="#fff"/>\n${parts.join("\n")}\n</svg>\n`;
}

function benchOffsets(): void {
  const points = OFFSETS.map((milliseconds) => {
    const options: RunOptions = {
      ...DRIVE,
      faults: [OUTAGE, { kind: "clock-offset", sensor: "imu", seconds: milliseconds / 1000 }],
    };
    const [on, off] = [true, false].map((estimateClocks) =>
      runSimulated("industrial", { ...options, rig: { estimateClocks } }),
    );
    return { on: rms(distances(on.smoothed)), off: rms(distances(off.smoothed)), clock: rms(on.clockErrors("imu")) };
  });
  const rows = points.map(({ on, off, clock }, i) => [
    String(OFFSETS[i]),
    on.toFixed(3),
    off.toFixed(3),
    judged((1000 * clock).toFixed(2), clock <= CLOCK_TARGET),
  ]);
  printTable(
    "Simulated: 50 s of industrial with RTK and a 20 s outage",
    ["IMU's clock, ms", "Estimated, m RMS", "Not estimated, m RMS", "Clock's error, ms RMS"],
    rows,
  );
  const series = [
    ["estimation on", "#1769aa", points.map(({ on }) => on)],
    ["estimation off", "#c2410c", points.map(({ off }) => off)],
  ] as const;
  writeFileSync(join(ROOT, "docs", "images", "timing-error.svg"), plot(series));
}

function benchDrift(seeds: number): void {
  const inertial = { gnss: "rtk", without: ["lidar"] } as const;
  const cases = [
    ["imu", 0.2, 300, "industrial", "RTK", DRIVE],
    ["lidar", -0.2, -300, "industrial", "RTK", DRIVE],
    ["imu", -0.2, -300, "industrial", "cheap GNSS", { ...DRIVE, gnss: "cheap" }],
    ["imu", -0.2, 300, "highway", "RTK, no LiDAR", { ...inertial, baselines: false }],
    ["imu", -0.2, 300, "industrial", "RTK, no LiDAR", inertial],
  ] as const;
  const rows = cases.map(([sensor, seconds, ppm, scenario, sensors, options]) => {
    const faults = [
      ...["imu", "gnss"].map((name) => `shared-clock:sensor=${name}`),
      { kind: "clock-offset", sensor, seconds },
      { kind: "clock-drift", sensor, ppm },
    ] as const;
    const errors = Array.from({ length: seeds }, (_, i) =>
      rms(runSimulated(scenario, { ...options, seed: i + 1, faults }).clockErrors(sensor)),
    );
    const name = `${sensor}, ${1000 * seconds} ms and ${ppm} ppm: ${scenario}, ${sensors}`;
    return [name, judged((1000 * largest(errors)).toFixed(2), largest(errors) <= CLOCK_TARGET)];
  });
  printTable(
    `Simulated: offset and drift together, worst of ${seeds} seeds`,
    ["Clock", "Error over the drive, ms RMS"],
    rows,
  );
}

function benchJitter(seeds: number): void {
  const hardware = ["imu", "lidar", "gnss", "gnss2", "gnss3"].map((sensor) => `shared-clock:sensor=${sensor}`);
  const rows = Array.from({ length: seeds }, (_, i) => {
    const [host, exact] = [[], hardware].map((faults) => runSimulated("highway", { seed: i + 1, faults }).smoothed);
    const compared = (errors: (poses: Scored[]) => number[]): string[] => {
      const [byHost, byHardware] = [host, exact].map((poses) => rms(errors(poses)));
      const ratio = judged((byHost / byHardware).toFixed(2), byHost <= JITTER_TARGET * byHardware);
      return [byHost.toFixed(3), byHardware.toFixed(3), ratio];
    };
    return [String(i + 1), ...compared(distances), ...compared((poses) => poses.map((pose) => pose.alignedError))];
  });
  printTable(
    "Simulated: highway, ATE in m",
    ["Seed", "Host stamps", "Hardware stamps", "Ratio", "Host, aligned", "Hardware, aligned", "Ratio"],
    rows,
  );
}

export function benchTiming(options: BenchOptions): void {
  if (isWanted(options, "offsets")) benchOffsets();
  if (isWanted(options, "drift")) benchDrift(options.seeds);
  if (isWanted(options, "jitter")) benchJitter(options.seeds);
}
