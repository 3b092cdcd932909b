// A sweep is registered to a map, so most of its error is gone again at the next sweep, and only a small part is drift. The
// first is an entry of the state, whose size is learnt against the IMU. The second is the noise of the factor.
import { type Factor, type Innovation, poseOf, type Shift } from "@fleetpose/estimation";
import { dense, se3, symmetricEigen, vec3 } from "@fleetpose/geometry";
import type { LidarMotion } from "@fleetpose/messages";
import { NO_SLACK, newestFrame, type Placed, type Segment } from "../segment.ts";
import { isReached, onStateClock, shiftTo } from "../shifts.ts";
import { GAP } from "./recovery.ts";
import { clamp, robustWeight, surpriseOf } from "./weighing.ts";

/** Metres at which a turn is weighed against a move. */
const REACH = 15;
/** Drift in a frame: a factor on the registration's own covariance, and a share of the sigma of a sweep's error. */
const REGISTRATION_SHARE = 0.25;
const DRIFT_SHARE = 0.15;
/** Radians and metres of error for each metre that odometry was off along a weak direction: ground is not quite flat. */
const TURN_PER_SLIDE = 0.02;
const MOVE_PER_SLIDE = 0.2;
/**
 * The state has the mean by which fast steps come out short. The rest follows the scenery for seconds at a time, and so adds up
 * far faster than noise. It gets a sigma of this many metres times the cube of the step in metres.
 */
const STRETCH = 0.002;

const GATE = 40;
const ADAPTATION = 0.1;
/** Bounds on the sigma of a sweep's error, in metres at the reach. */
const SMALLEST_ERROR = 3e-4;
const LARGEST_ERROR = 0.5;
const FIRST_ERROR = 0.01;
/** With no fix to side with the estimate, it yields to the LiDAR after this many outliers in a row. */
const OUTLIERS_TO_YIELD = 10;

const UNIT = [1 / REACH, 1 / REACH, 1 / REACH, 1, 1, 1];

export const FIRST_SWEEP_VARIANCES: readonly number[] = UNIT.map((unit) => (unit * FIRST_ERROR) ** 2);

/** W with WᵀW = (share·H⁻¹ + diag(drift))⁻¹, and a row only for each direction that H holds. */
function whitenerOf(motion: LidarMotion, drift: readonly number[]): Float64Array {
  const { values, vectors } = symmetricEigen(
    motion.information.map((entry, i) => entry * UNIT[i % 6] * UNIT[Math.floor(i / 6)]),
    6,
  );
  const weak = Math.max(motion.weakDirections, values.filter((value) => !(value > 1e-9 * values[5])).length);
  const held = 6 - weak;
  const rows = vectors.slice(6 * weak).map((entry, i) => entry / UNIT[i % 6]);
  const step = motion.previousFromBody.translation;
  const stretch = [0, 0, 0, ...vec3.scale(step, STRETCH * vec3.dot(step, step))];
  const noise = dense.identity(6).map((entry, i) => entry * drift[i % 6] + stretch[i % 6] * stretch[Math.floor(i / 6)]);
  const covariance = dense.sandwich(rows, noise, held, 6);
  for (let i = 0; i < held; i++) covariance[i * held + i] += REGISTRATION_SHARE / values[weak + i];
  return dense.multiply(dense.whitener(covariance, held), rows, held, held, 6).slice();
}

function driftVariances({ smoother, state }: Segment, position: number, motion: LidarMotion): number[] {
  const estimated = se3.between(poseOf(smoother.estimate(position - 1)), poseOf(smoother.estimate(position)));
  const slide =
    motion.weakDirections > 0 ? vec3.distance(estimated.translation, motion.previousFromBody.translation) : 0;
  return state.lidar.variances.map(
    (variance, i) => DRIFT_SHARE ** 2 * variance + (slide * (i < 3 ? TURN_PER_SLIDE : MOVE_PER_SLIDE)) ** 2,
  );
}

/** Moves each variance of the sweeps' error the way that makes this innovation likelier. */
function adaptedVariances(
  variances: readonly number[],
  { residual, covariance }: Innovation,
  whitener: Float64Array,
): number[] {
  const held = residual.length;
  const columns = dense.transpose(whitener, held, 6);
  return variances.map((variance, axis) => {
    const direction = columns.subarray(axis * held, (axis + 1) * held);
    const solved = dense.solve(covariance, held, direction);
    const information = dense.dot(direction, solved);
    if (!(information > 0)) return variance;
    const share = Math.min(2 * variance * information, 1);
    const change = share * surpriseOf(dense.dot(solved, residual) ** 2 / information);
    return clamp(
      variance * (1 + ADAPTATION * change),
      (UNIT[axis] * SMALLEST_ERROR) ** 2,
      (UNIT[axis] * LARGEST_ERROR) ** 2,
    );
  });
}

function noteAgreement(segment: Segment, innovation: Innovation, whitener: Float64Array): void {
  const { state } = segment;
  const gate = state.lidar;
  gate.outliersInARow = innovation.chiSquared > GATE ? gate.outliersInARow + 1 : 0;
  if (segment.model.at.sweepError !== undefined)
    gate.variances = adaptedVariances(gate.variances, innovation, whitener);
  const hasFixes = newestFrame(segment).time - (state.gnss.lastAccepted ?? -Infinity) < GAP;
  if (hasFixes || gate.outliersInARow < OUTLIERS_TO_YIELD) return;
  state.slack ??= { ...NO_SLACK, attitude: 0.02, velocity: 10 };
  gate.outliersInARow = 0;
}

function weighMotion(segment: Segment, position: number, motion: LidarMotion): Placed[] {
  const { model, state, rig } = segment;
  const clocks = model.fromLidarClock;
  // The IMU carries each state back to its sweep's middle, with the clock that is estimated here. Odometry's has none.
  const middle = state.frames[position].inertial && state.frames[position - 1].inertial ? motion.middle : null;
  const shiftAt = (k: number, age: number = 0): Shift => {
    const time = state.frames[k].time - age;
    return shiftTo(segment, k, time, clocks, onStateClock(segment, time, clocks));
  };
  const whitener = whitenerOf(motion, driftVariances(segment, position, motion));
  if (whitener.length === 0) return [];
  const factor: Factor = {
    kind: "lidar",
    previousFromBody: (middle ?? motion).previousFromBody,
    from: shiftAt(position - 1, middle?.fromAge),
    to: shiftAt(position, middle?.toAge),
    mount:
      model.at.lidarMount === undefined
        ? null
        : { index: model.at.lidarMount, pivot: rig.lidar[0].bodyFromLidar.translation },
    sweepError: model.at.sweepError ?? null,
    shortfall: model.at.shortfall ?? null,
    whitener,
  };
  const innovation = segment.smoother.innovation(position - 1, factor);
  noteAgreement(segment, innovation, whitener);
  const weight = robustWeight(innovation, GATE);
  return [
    {
      position: position - 1,
      factor: weight === 1 ? factor : { ...factor, whitener: whitener.map((entry) => entry * weight) },
    },
  ];
}

/** The factors of the LiDAR motions that the window has reached. */
export function weighLidar(segment: Segment): Placed[] {
  const { state, model } = segment;
  if (state.footing === "no_heading") return [];
  const placed: Placed[] = [];
  for (
    let position = Math.max(state.lidar.nextIndex - state.frames[0].index, 1);
    position < state.frames.length;
    position++
  ) {
    const { motion, time, index, slack } = state.frames[position];
    if (motion && !isReached(segment, onStateClock(segment, time, model.fromLidarClock))) break;
    state.lidar.nextIndex = index + 1;
    // A tie that was loosened to let the position jump must not be pinned again.
    if (motion && !slack?.position) placed.push(...weighMotion(segment, position, motion));
  }
  return placed;
}
