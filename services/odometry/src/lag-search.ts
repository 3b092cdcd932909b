// Finds the offset between the IMU's clock and the LiDAR's by trying each one on a grid, and comparing the turns that the two
// saw. A vehicle shakes several times a second, so at 100 ms off the gyro deskews worse than none does, and no gradient
// leads back to the right value.
import { imuSamples } from "@fleetpose/estimation";
import { dense, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { LidarMotion } from "@fleetpose/messages";

/** Seconds: the grid's spacing, and its reach on either side. */
const STEP = 0.01;
const REACH = 0.45;
const LAGS = 2 * Math.round(REACH / STEP) + 1;
/** Motions that are remembered, and needed. */
const MEMORY = 30;
const MIN_MOTIONS = 15;
/** Weak directions at which a sweep still counts: bare ground shows roll and pitch, and those shake most. */
const MOST_WEAK = 3;
/** How many times worse than the best offset the present one must fit. */
const MISFIT = 1.5;
/** The share of the typical misfit that the best offset may leave. More is left if the axes do not match. */
const UNEXPLAINED = 0.35;
/** Radians. A misfit below this is no evidence. */
const NOISE = 5e-5;

export interface LagSearch {
  /** Four numbers a sample: its time, and the gyro's integral so far. */
  readonly angles: number[];
  lastRate: Vec3;
  lastFrame: number;
  /** Turns that wait until the gyro has gone past all their lags. */
  readonly waiting: { readonly from: number; readonly to: number; readonly turn: Vec3 }[];
  /** Four fading sums a lag: of the misfit, whose mean is the gyro's bias, and of its square. */
  readonly sums: Float64Array;
  weight: number;
}

export function createLagSearch(): LagSearch {
  return { angles: [], lastRate: vec3.ZERO, lastFrame: 0, waiting: [], sums: new Float64Array(4 * LAGS), weight: 0 };
}

function integrateGyro(search: LagSearch, imu: readonly number[]): void {
  const { angles } = search;
  for (let at = 0; at < imu.length; at += imuSamples.SAMPLE_SIZE) {
    const interval = imu[at] - (angles[angles.length - 4] ?? -Infinity);
    const rate = vec3.at(imu, at + 4);
    if (interval > REACH) angles.splice(0, angles.length, imu[at], 0, 0, 0);
    else
      angles.push(
        imu[at],
        ...vec3.addScaled(vec3.at(angles, angles.length - 3), vec3.add(rate, search.lastRate), interval / 2),
      );
    search.lastRate = rate;
  }
}

/** The gyro's integral at `time` plus each lag, which the samples must cover. */
function anglesAround(angles: readonly number[], time: number): Float64Array {
  const result = dense.transient(3 * LAGS);
  for (let lag = 0, at = 0; lag < LAGS; lag++) {
    const when = time - REACH + lag * STEP;
    while (at + 8 < angles.length && angles[at + 4] < when) at += 4;
    const share = (when - angles[at]) / (angles[at + 4] - angles[at]);
    for (let axis = 1; axis <= 3; axis++)
      result[3 * lag + axis - 1] = angles[at + axis] + share * (angles[at + 4 + axis] - angles[at + axis]);
  }
  return result;
}

function compare(search: LagSearch, from: number, to: number, turn: Vec3): void {
  const { sums, angles } = search;
  const [before, after] = [anglesAround(angles, from), anglesAround(angles, to)];
  const kept = 1 - 1 / MEMORY;
  for (let i = 0; i < sums.length; i++) sums[i] *= kept;
  search.weight = search.weight * kept + 1;
  for (let i = 0; i < 3 * LAGS; i++) {
    const misfit = turn[i % 3] - (after[i] - before[i]);
    const at = 4 * Math.floor(i / 3);
    sums[at + (i % 3)] += misfit;
    sums[at + 3] += misfit * misfit;
  }
}

export function feedLagSearch(
  search: LagSearch,
  imu: readonly number[],
  time: number,
  motion: LidarMotion | null,
): void {
  const { angles, waiting } = search;
  integrateGyro(search, imu);
  if (motion?.middle && motion.weakDirections <= MOST_WEAK && time - search.lastFrame < REACH) {
    const { previousFromBody, fromAge, toAge } = motion.middle;
    waiting.push({ from: search.lastFrame - fromAge, to: time - toAge, turn: so3.log(previousFromBody.rotation) });
  }
  if (motion) search.lastFrame = time;
  const covered = angles[angles.length - 4] ?? -Infinity;
  while (waiting.length > 0 && waiting[0].to + REACH <= Math.max(covered, time - REACH)) {
    const [{ from, to, turn }] = waiting.splice(0, 1);
    if (angles[0] <= from - REACH && to + REACH <= covered) compare(search, from, to, turn);
  }
  const needed = (waiting[0]?.from ?? time) - 2 * REACH;
  let stale = 0;
  while (angles[stale + 4] < needed) stale += 4;
  angles.splice(0, stale);
}

/** Seconds from a LiDAR stamp to the IMU's for the same instant, if the `present` value is clearly wrong. */
export function betterLag(search: LagSearch, present: number): number | null {
  const { sums, weight } = search;
  if (weight < MEMORY * (1 - Math.exp(-MIN_MOTIONS / MEMORY))) return null;
  const misfitAt = (lag: number): number =>
    sums[4 * lag + 3] / weight - (vec3.norm(vec3.at(sums, 4 * lag)) / weight) ** 2 + NOISE ** 2;
  let best = 0;
  for (let lag = 1; lag < LAGS; lag++) if (misfitAt(lag) < misfitAt(best)) best = lag;
  let typical = 0;
  for (let lag = 0; lag < LAGS; lag++) typical += misfitAt(lag) / LAGS;
  if (best === 0 || best === LAGS - 1 || misfitAt(best) > UNEXPLAINED * typical) return null;
  // Between the grid's points the misfit is taken as a parabola.
  const between = (lag: number, centre: number): number => {
    const [before, at, after] = [misfitAt(centre - 1), misfitAt(centre), misfitAt(centre + 1)];
    return Math.max(
      at + ((lag - centre) * (after - before)) / 2 + ((lag - centre) ** 2 * (after - 2 * at + before)) / 2,
      NOISE ** 2,
    );
  };
  const [before, at, after] = [misfitAt(best - 1), misfitAt(best), misfitAt(best + 1)];
  const lowest = best + (before - after) / (2 * (before - 2 * at + after));
  const now = (present + REACH) / STEP;
  const isBetter = between(now, Math.min(Math.max(Math.round(now), 1), LAGS - 2)) > MISFIT * between(lowest, best);
  return isBetter ? lowest * STEP - REACH : null;
}
