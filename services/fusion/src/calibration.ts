// A rig's clocks, lever arm and mounting are usually right, and sometimes far off. A wide prior would waste a right rig,
// and a narrow one would hide a wrong rig. So the smoother estimates them under wide priors, and each output is then
// conditioned on "the rig is right" as far as the data allow that.
import { conditionOnZero, type Gaussian } from "@fleetpose/estimation";
import { DEGREE, dense, so3, vec3 } from "@fleetpose/geometry";
import type { Notice, Rig, SensorClock } from "@fleetpose/messages";
import { type BlockName, priorSigmas, type StateModel } from "./state-model.ts";

/** Odds that a rig is right, before any data. */
const PRIOR_ODDS = 30;
/** From this probability on, the rig is taken at its word. */
const CONVINCED = 0.9;

/** How far off a right rig may be. Host stamps carry a delay that is not known. */
const SHARED_CLOCK_SIGMAS = [5e-4, 1e-6];
const HOST_CLOCK_SIGMAS = [2e-3, 1e-6];
const LEVER_ARM_SIGMA = 0.005;
const MOUNT_SIGMA = 0.05 * DEGREE;

/** Errors below these are corrected without a word. */
const CLOCK_WORTH_TELLING = 0.01;
const LEVER_ARM_WORTH_TELLING = 0.08;
const MOUNT_WORTH_TELLING = 0.5 * DEGREE;

export interface Calibrated extends Gaussian {
  /** The blocks in which the data contradict the rig. */
  readonly contradicted: readonly BlockName[];
}

function clockSigmas(clock: SensorClock | undefined): number[] {
  return clock?.source === "arrival" || clock?.source === "free_running" ? HOST_CLOCK_SIGMAS : SHARED_CLOCK_SIGMAS;
}

/** The Savage-Dickey ratio: the density at zero after the data, over that before. */
function probabilityOfZero(
  { mean, covariance }: Gaussian,
  first: number,
  sigmas: readonly number[],
  prior: readonly number[],
): number {
  const [size, count] = [mean.values.length, sigmas.length];
  const block = dense
    .identity(count)
    .map(
      (entry, i) =>
        entry * sigmas[i % count] ** 2 + covariance[(first + Math.floor(i / count)) * size + first + (i % count)],
    );
  const lower = dense.cholesky(block, count);
  const distance = mean.values.slice(first, first + count);
  dense.solveLower(lower, count, distance);
  const logRatio = prior.reduce(
    (sum, sigma, i) => sum + Math.log(sigma / lower[i * count + i]),
    -0.5 * dense.dot(distance, distance),
  );
  return 1 / (1 + Math.exp(-logRatio) / PRIOR_ODDS);
}

export function trustRig(estimate: Gaussian, rig: Rig, model: StateModel): Calibrated {
  // Where the data cannot tell two errors apart, the one that is tested last takes the blame.
  const claims: [BlockName, number[]][] = [
    ["lidarClock", clockSigmas(rig.lidar[0]?.clock)],
    ["leverArm", Array(3).fill(LEVER_ARM_SIGMA)],
    ["imuClock", clockSigmas(rig.imu?.clock)],
    ["lidarMount", Array(3).fill(MOUNT_SIGMA)],
  ];
  const contradicted: BlockName[] = [];
  let current = estimate;
  for (const [name, sigmas] of claims) {
    const first = model.at[name];
    if (first === undefined) continue;
    const probability = probabilityOfZero(current, first, sigmas, priorSigmas(name));
    if (probability < 0.01) contradicted.push(name);
    if (probability > 1e-6) current = conditionOnZero(current, first, sigmas, Math.min(probability / CONVINCED, 1));
  }
  return { ...current, contradicted };
}

function list(values: readonly number[], digits: number): string {
  return `[${values.map((value) => value.toFixed(digits)).join(", ")}]`;
}

type Warning = Omit<Notice, "time">;

function clockWarning(
  mount: { name: string; clock: SensorClock },
  offset: number,
  drift: number,
  elapsed: number,
): Warning | null {
  if (Math.max(Math.abs(offset), Math.abs(offset - drift * elapsed)) < CLOCK_WORTH_TELLING) return null;
  const better = mount.clock.offset + offset - (drift * elapsed) / 2;
  const text =
    `The motion puts the time_offset of ${mount.name} at ${better.toFixed(3)} s at mid-drive, drifting by ` +
    `${(drift * 1e6).toFixed(0)} ppm, where the rig has ${mount.clock.offset} s. The estimate was used.`;
  return { code: "clock-offset", sensor: mount.name, text };
}

function warningOf(
  name: BlockName,
  { mean, covariance }: Gaussian,
  first: number,
  rig: Rig,
  elapsed: number,
): Warning | null {
  const error = vec3.at(mean.values, first);
  if (name === "imuClock" || name === "lidarClock") {
    return clockWarning(name === "imuClock" && rig.imu ? rig.imu : rig.lidar[0], error[0], error[1], elapsed);
  }
  if (name === "leverArm") {
    const [{ name: sensor, leverArm }] = rig.gnss;
    const sigmas = [0, 1, 2].map((axis) => Math.sqrt(covariance[(first + axis) * (mean.values.length + 1)]));
    const text =
      `The motion puts the lever_arm of ${sensor} at ${list(vec3.add(leverArm, error), 2)} m, give or take ${list(sigmas, 2)}, ` +
      `where the rig has ${list(leverArm, 2)}. The estimate was used; measure it again.`;
    return vec3.norm(error) < LEVER_ARM_WORTH_TELLING ? null : { code: "lever-arm", sensor, text };
  }
  const [{ name: sensor, bodyFromLidar }] = rig.lidar;
  const text =
    `The rotation of ${sensor} in the rig is ${(vec3.norm(error) / DEGREE).toFixed(1)}° off. The motion puts it at ` +
    `${list(so3.multiply(so3.exp(error), bodyFromLidar.rotation), 5)}. The estimate was used; put it in the rig.`;
  return vec3.norm(error) < MOUNT_WORTH_TELLING ? null : { code: "lidar-rotation", sensor, text };
}

/** What the rig has wrong, with the better values. `elapsed` is the drive's length in seconds. */
export function calibrationWarnings(estimate: Calibrated, rig: Rig, model: StateModel, elapsed: number): Warning[] {
  return estimate.contradicted.flatMap(
    (name) => warningOf(name, estimate, model.at[name] as number, rig, elapsed) ?? [],
  );
}
