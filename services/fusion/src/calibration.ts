// A rig's clocks, lever arm and mounting are usually right, and sometimes far off. A wide prior would waste a right rig,
// and a narrow one would hide a wrong rig. So the smoother estimates them under wide priors, and each output is then
// conditioned on "the rig is right" as far as the data allow that.
import { conditionOnZero, type Gaussian } from "@fleetpose/estimation";
import { DEGREE, dense } from "@fleetpose/geometry";
import type { Rig, SensorClock } from "@fleetpose/messages";
import { type BlockName, priorSigmasOf, type StateModel } from "./state-model.ts";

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

export interface Calibrated extends Gaussian {
  /** The blocks in which the data contradict the rig. */
  readonly contradicted: readonly BlockName[];
}

function clockSigmas(clock: SensorClock | undefined): number[] {
  return clock?.source === "arrival" || clock?.source === "free_running" ? HOST_CLOCK_SIGMAS : SHARED_CLOCK_SIGMAS;
}

/** That the rig is right in one block of the state, which is then near zero. */
export interface Claim {
  readonly name: BlockName;
  readonly first: number;
  readonly priorSigmas: readonly number[];
  /** How far off the rig is when it is right. */
  readonly sigmas: readonly number[];
  /** How far off the estimate can be, however long the drive, through what the model leaves out. */
  readonly doubt: readonly number[];
  /** A sigma beyond which the doubt grows with its square: the motion then shows so little that other errors outweigh it. */
  readonly trusted: number | null;
}

/** The Savage-Dickey ratio: the density at zero after the data, over that before. */
function probabilityOfZero({ mean, covariance }: Gaussian, { first, priorSigmas, doubt, trusted }: Claim): number {
  const [size, count] = [mean.values.length, doubt.length];
  const lower = dense.transient(count * count);
  for (let i = 0; i < count; i++) {
    for (let j = 0; j <= i; j++) lower[i * count + j] = covariance[(first + i) * size + first + j];
    lower[i * count + i] += doubt[i] ** 2 + (lower[i * count + i] / (trusted ?? Infinity)) ** 2;
  }
  dense.choleskyInPlace(lower, count);
  const distance = mean.values.slice(first, first + count);
  dense.solveLower(lower, count, distance);
  const narrowing = priorSigmas.reduce((sum, sigma, i) => sum + Math.log(Math.max(sigma / lower[i * count + i], 1)), 0);
  return 1 / (1 + Math.exp((0.5 * dense.dot(distance, distance)) / OVERCONFIDENCE - narrowing) / PRIOR_ODDS);
}

/** `fixSigma` is what the receiver has lately stated, in metres. */
export function claimsOf(rig: Rig, { at }: StateModel, fixSigma: number): Claim[] {
  const claims: Claim[] = [];
  const claim = (name: BlockName, sigmas: number[], doubt: number[], trusted: number | null): void => {
    const first = at[name];
    if (first !== undefined) claims.push({ name, first, priorSigmas: priorSigmasOf(name), sigmas, doubt, trusted });
  };
  const thrice = (sigma: number): number[] => [sigma, sigma, sigma];
  const [lidarClock, imuClock] = [clockSigmas(rig.lidar[0]?.clock), clockSigmas(rig.imu?.clock)];
  // Where the data cannot tell two errors apart, the one that is tested last takes the blame.
  claim("lidarClock", lidarClock, lidarClock, TRUSTED_CLOCK_SIGMA);
  claim("leverArm", thrice(LEVER_ARM_SIGMA), thrice(Math.max(LEVER_ARM_DOUBT, FIX_SIGMA_SHARE * fixSigma)), null);
  claim("imuClock", imuClock, imuClock, null);
  claim("lidarMount", thrice(MOUNT_SIGMA), thrice(MOUNT_SIGMA), TRUSTED_MOUNT_SIGMA);
  return claims;
}

export function trustRig(estimate: Gaussian, claims: readonly Claim[]): Calibrated {
  const contradicted: BlockName[] = [];
  let current = estimate;
  for (const claim of claims) {
    const probability = probabilityOfZero(current, claim);
    if (probability < CONTRADICTED) contradicted.push(claim.name);
    else current = conditionOnZero(current, claim.first, claim.sigmas, Math.min(probability / CONVINCED, 1));
  }
  return { mean: current.mean, covariance: current.covariance, contradicted };
}
