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
const CONVINCED = 0.8;
const CONTRADICTED = 0.02;
/** Real errors are correlated in ways that the model does not know, so a χ² against the rig is divided by this. */
const OVERCONFIDENCE = 2.5;

/** How far off a right rig may be. Host stamps carry a delay that is not known. */
const SHARED_CLOCK_SIGMAS = [5e-4, 1e-6];
const HOST_CLOCK_SIGMAS = [2e-3, 1e-6];
const LEVER_ARM_SIGMA = 0.005;
/** A lever arm is not told closer than this, in metres, or than this share of the fixes' sigma. */
const LEVER_ARM_DOUBT = 0.03;
const FIX_SIGMA_SHARE = 0.25;
const MOUNT_SIGMA = 0.05 * DEGREE;
/** On a straight road the roll of a mount comes out degrees off, with a sigma of half a degree, and would tilt a map. */
const TRUSTED_MOUNT_SIGMA = 0.12 * DEGREE;
/** Seconds. At a steady speed a LiDAR's clock shows as little, and would shift a map along the road. */
const TRUSTED_CLOCK_SIGMA = 0.003;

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

interface Claim {
  readonly name: BlockName;
  /** How far off the rig is when it is right. */
  readonly sigmas: readonly number[];
  /** How far off the estimate can be, however long the drive, through what the model leaves out. */
  readonly doubt: readonly number[];
  /** A sigma beyond which the doubt grows with its square: the motion then shows so little that other errors outweigh it. */
  readonly trusted: number;
}

/** The Savage-Dickey ratio: the density at zero after the data, over that before. */
function probabilityOfZero({ mean, covariance }: Gaussian, first: number, { name, doubt, trusted }: Claim): number {
  const [size, count] = [mean.values.length, doubt.length];
  const lower = dense.transient(count * count);
  for (let i = 0; i < count; i++) {
    for (let j = 0; j <= i; j++) lower[i * count + j] = covariance[(first + i) * size + first + j];
    lower[i * count + i] += doubt[i] ** 2 + (lower[i * count + i] / trusted) ** 2;
  }
  dense.choleskyInPlace(lower, count);
  const distance = mean.values.slice(first, first + count);
  dense.solveLower(lower, count, distance);
  const narrowing = priorSigmas(name).reduce(
    (sum, sigma, i) => sum + Math.log(Math.max(sigma / lower[i * count + i], 1)),
    0,
  );
  return 1 / (1 + Math.exp((0.5 * dense.dot(distance, distance)) / OVERCONFIDENCE - narrowing) / PRIOR_ODDS);
}

/** `fixSigma` is what the receiver has lately stated, in metres. */
export function trustRig(estimate: Gaussian, rig: Rig, model: StateModel, fixSigma: number): Calibrated {
  const clock = (name: BlockName, setting: SensorClock | undefined, trusted: number): Claim => ({
    name,
    sigmas: clockSigmas(setting),
    doubt: clockSigmas(setting),
    trusted,
  });
  const vector = (name: BlockName, sigma: number, doubt: number, trusted: number): Claim => ({
    name,
    sigmas: [sigma, sigma, sigma],
    doubt: [doubt, doubt, doubt],
    trusted,
  });
  // Where the data cannot tell two errors apart, the one that is tested last takes the blame.
  const claims = [
    clock("lidarClock", rig.lidar[0]?.clock, TRUSTED_CLOCK_SIGMA),
    vector("leverArm", LEVER_ARM_SIGMA, Math.max(LEVER_ARM_DOUBT, FIX_SIGMA_SHARE * fixSigma), Infinity),
    clock("imuClock", rig.imu?.clock, Infinity),
    vector("lidarMount", MOUNT_SIGMA, MOUNT_SIGMA, TRUSTED_MOUNT_SIGMA),
  ];
  const contradicted: BlockName[] = [];
  let current = estimate;
  for (const claim of claims) {
    const first = model.at[claim.name];
    if (first === undefined) continue;
    const probability = probabilityOfZero(current, first, claim);
    if (probability < CONTRADICTED) contradicted.push(claim.name);
    else current = conditionOnZero(current, first, claim.sigmas, Math.min(probability / CONVINCED, 1));
  }
  return { mean: current.mean, covariance: current.covariance, contradicted };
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
