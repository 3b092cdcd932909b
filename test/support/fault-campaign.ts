// Simulated drives with one random lie each, scored against the truth and against the same drive without the source that lies.
import { isFaultCode } from "@fleetpose/fusion";
import { seconds } from "@fleetpose/geodesy";
import { vec3 } from "@fleetpose/geometry";
import type { Message } from "@fleetpose/messages";
import { type Fault, parseFault, Random, simulateDrive } from "@fleetpose/simulation";
import { distances, largest, type RunOptions, rms, runSimulated, type SimulatedRun } from "./simulated-run.ts";

export interface Draw {
  readonly scenario: string;
  readonly options: RunOptions;
  /** Null for a clean drive. */
  readonly fault: string | null;
  readonly source: "imu" | "position" | "velocity" | "heading" | "wheel" | "sweeps" | null;
}

export interface Outcome {
  /** Metres: the largest error of the final track past 5σ, and its RMS error with the lie and without the source. */
  readonly falseConfidence: number;
  readonly error: number;
  readonly errorWithout: number;
  /** The sensors that findings and advice name. */
  readonly named: readonly string[];
  readonly advice: readonly string[];
  readonly isNamed: boolean;
  /** Seconds from when the lie could be seen to the first live finding on its sensor. */
  readonly delay: number | null;
}

const [DURATION, LIDAR_DURATION, COLUMNS] = [70, 30, 450];
const SCENARIOS = ["industrial", "loop", "country", "harbour"];

type Lie = (random: Random, span: string, onset: string) => [fault: string, source: Draw["source"]];

function pick<T>(random: Random, options: readonly T[]): T {
  return options[Math.floor(random.between(0, options.length))];
}

const LIES: readonly Lie[] = [
  (_, span) => [`freeze:sensor=gnss,${span}`, "position"],
  (_, span) => [`freeze:sensor=imu,${span}`, "imu"],
  (random, _, onset) => [`imu-axis:part=gyro,axis=${pick(random, ["x", "y", "z", "all"])},${onset}`, "imu"],
  (random, _, onset) => [`imu-axis:part=accel,axis=${pick(random, ["x", "y", "z", "all"])},${onset}`, "imu"],
  (random) => [
    `imu-swap:part=${pick(random, ["gyro", "accel", "both"])},axis=${pick(random, ["xy", "yz", "xz"])}`,
    "imu",
  ],
  (random) => [
    `imu-axis:part=${pick(random, ["gyro", "accel"])},axis=z,factor=${pick(random, [0.5, 0.7, 1.4, 2])}`,
    "imu",
  ],
  () => ["velocity-ned", "velocity"],
  (random, _, onset) => [
    `velocity-bias:${pick(random, ["east", "north"])}=${random.between(0.6, 3).toFixed(1)},${onset}`,
    "velocity",
  ],
  (random) => [`baseline-turn:degrees=${pick(random, [3, -8, 30, 90, 180])}`, "heading"],
  (_, span) => [`freeze:sensor=wheel,${span}`, "wheel"],
  (random, _, onset) => [`wheel-scale:factor=${pick(random, [0, 0, 3.6])},${onset}`, "wheel"],
  (random) => [
    pick(random, ["lidar-turn:degrees=180", "lidar-turn:degrees=90", "lidar-mirror", "lidar-in-world"]),
    "sweeps",
  ],
];

export function drawDrive(seed: number, isClean: boolean): Draw {
  const random = new Random(`campaign ${seed}`);
  const from = Math.round(random.between(15, 35));
  const span = `from=${from},to=${from + Math.round(random.between(8, 20))}`;
  const [fault, source] = pick(random, LIES)(random, span, `from=${random.chance(0.3) ? from : 0}`);
  const hasLidar = source === "sweeps";
  const outage = hasLidar || random.chance(0.5) ? [] : ["gnss-outage:from=52,to=64"];
  const options: RunOptions = {
    seed,
    duration: hasLidar ? LIDAR_DURATION : DURATION,
    columns: COLUMNS,
    without: hasLidar ? ["reference"] : ["lidar", "reference"],
    gnss: pick(random, ["rtk", "cheap"] as const),
    wheel: source === "wheel" || random.chance(0.3),
    baselines: source === "heading" || random.chance(0.15),
    faults: outage,
  };
  return {
    scenario: pick(random, SCENARIOS.slice(0, hasLidar ? 2 : 4)),
    options,
    ...(isClean ? { fault: null, source: null } : { fault, source }),
  };
}

function withoutSource(
  { source }: Draw,
  { from, to }: { from: number; to: number },
  start: bigint,
): (message: Message) => Message {
  const isKept = ({ time }: { time: bigint }): boolean =>
    (from > 0 && seconds(time - start) < from) || seconds(time - start) >= to;
  return (message) => {
    const { type, value } = message;
    if (type === "ImuBatch" && source === "imu")
      return { type, value: { ...value, samples: value.samples.filter(isKept) } };
    if (type === "WheelBatch" && source === "wheel")
      return { type, value: { ...value, samples: value.samples.filter(isKept) } };
    if (type !== "GnssEpoch" || isKept(value)) return message;
    const gone = {
      position: { position: null, velocity: null },
      velocity: { velocity: null },
      heading: { baseline: null },
    };
    return { type, value: { ...value, solution: { ...value.solution, ...gone[source as keyof typeof gone] } } };
  };
}

/**
 * Seconds into the drive by which the truth has shown the lie. A velocity, a heading or a sweep needs the vehicle to have gone
 * 2 m/s faster or slower or to have turned, a stuck value needs the same, and an IMU's axis needs a turn of 10°.
 */
function observableAt({ drive }: SimulatedRun, fault: Fault & { from: number }, source: Draw["source"]): number {
  const at = (time: number): ReturnType<typeof drive.truthAt> =>
    drive.truthAt(drive.start + BigInt(Math.round(time * 1e9)));
  const end = seconds(drive.end - drive.start);
  if (fault.kind === "velocity-bias" || (fault.kind === "freeze" && source === "imu")) return fault.from;
  for (let time = fault.from; time < end; time += 0.5) {
    const [now, before] = [at(time).velocity, at(Math.max(time - 4, fault.from)).velocity];
    const isTurning =
      vec3.norm(before) > 2 && vec3.norm(vec3.cross(vec3.normalize(now), vec3.normalize(before))) > 0.17;
    const change = Math.abs(vec3.norm(now) - vec3.norm(at(fault.from).velocity));
    const needsMotionOnly = source === "position" || source === "velocity" || fault.kind === "wheel-scale";
    const shows = needsMotionOnly ? vec3.norm(now) > 2 : source === "wheel" ? change > 2 : isTurning;
    if (shows) return time;
  }
  return end;
}

const SENSORS = { imu: "imu", position: "gnss", velocity: "gnss", heading: "gnss2", wheel: "wheel", sweeps: "lidar" };

export function runDraw(draw: Draw): Outcome {
  const { scenario, options, source } = draw;
  const run = runSimulated(scenario, {
    ...options,
    faults: [...(options.faults ?? []), ...(draw.fault ? [draw.fault] : [])],
  });
  const wrong = run.smoothed.filter(({ error, sigma }) => vec3.norm(error) > 5 * vec3.norm(sigma));
  const named = [...run.findings, ...run.advice.filter(({ code }) => code === "baseline-askew")].map(
    ({ sensor }) => sensor ?? "",
  );
  const figures = {
    falseConfidence: largest(distances(wrong)),
    error: rms(distances(run.smoothed)),
    named: [...new Set(named)],
    advice: run.advice.map(({ code }) => code).filter((code) => code !== "baseline-askew" || source !== "heading"),
  };
  if (!draw.fault || !source) return { ...figures, errorWithout: figures.error, isNamed: false, delay: null };
  const fault = parseFault(draw.fault) as Fault & { from: number; to: number };
  const { start } = simulateDrive(scenario, options);
  const without =
    source === "sweeps" ? { without: ["lidar", "reference"] as const } : { edit: withoutSource(draw, fault, start) };
  const first = run.poses.find(({ notices }) =>
    notices.some(({ code, sensor }) => isFaultCode(code) && sensor === SENSORS[source]),
  );
  return {
    ...figures,
    errorWithout: rms(distances(runSimulated(scenario, { ...options, ...without }).smoothed)),
    isNamed: named.includes(SENSORS[source]),
    delay: first ? seconds(first.time - start) - observableAt(run, fault, source) : null,
  };
}

export function holds({ falseConfidence, error, errorWithout }: Outcome): boolean {
  return falseConfidence === 0 && error <= 1.5 * errorWithout;
}
