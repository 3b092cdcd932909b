import type { Factor, Innovation, Shift } from "@fleetpose/estimation";
import { dense, symmetricEigen, vec3 } from "@fleetpose/geometry";
import type { LidarMotion } from "@fleetpose/messages";
import { newestFrame, type Placed, type Segment } from "../segment.ts";
import { isReached, onStateClock, shiftTo } from "../shifts.ts";
import { GAP } from "./recovery.ts";
import { adaptVariance, clamp, robustWeight } from "./weighing.ts";

/** Metres at which a turn is weighed against a move. */
const REACH = 15;
/** The points' errors are not independent, and a relative pose has those of both its ends. */
const CORRELATION = 4;
/** Sigmas that no registration beats, in radians and metres, and the share of the step that adds to the second. */
const TURN_FLOOR = 1e-4;
const MOVE_FLOOR = 1e-3;
const MOVE_SHARE = 1e-3;
const GATE = 30;
const ADAPTATION = 0.05;
const SMALLEST_SCALE = 1;
const LARGEST_SCALE = 1e4;
/** With no fix to side with the estimate, it yields to the LiDAR after this many outliers in a row. */
const OUTLIERS_TO_YIELD = 10;

/** W with WᵀW = (CORRELATION·H⁻¹ + floor)⁻¹, and a row only for each direction that H holds. */
function whitenerOf(motion: LidarMotion, scale: readonly [number, number]): Float64Array {
  const unit = [1 / REACH, 1 / REACH, 1 / REACH, 1, 1, 1];
  const { values, vectors } = symmetricEigen(
    motion.information.map((entry, i) => entry * unit[i % 6] * unit[Math.floor(i / 6)]),
    6,
  );
  const weak = Math.max(motion.weakDirections, values.filter((value) => !(value > 1e-9 * values[5])).length);
  const held = 6 - weak;
  const rows = vectors.slice(6 * weak).map((entry, i) => entry / unit[i % 6]);
  const moveVariance = MOVE_FLOOR ** 2 + (MOVE_SHARE * vec3.norm(motion.previousFromBody.translation)) ** 2;
  const floor = dense
    .identity(6)
    .map((entry, i) => entry * (i < 18 ? scale[0] * TURN_FLOOR ** 2 : scale[1] * moveVariance));
  const covariance = dense.sandwich(rows, floor, held, 6);
  for (let i = 0; i < held; i++) covariance[i * held + i] += CORRELATION / values[weak + i];
  return dense.multiply(dense.whitener(covariance, held), rows, held, held, 6);
}

/** The innovation of a full-rank factor, back on the axes of rotation and translation, each in units of its own noise. */
function perAxis(innovation: Innovation, whitener: Float64Array): Innovation {
  const noise = dense.inverse(dense.multiply(dense.transpose(whitener, 6, 6), whitener, 6, 6, 6), 6);
  const back = dense
    .multiply(noise, dense.transpose(whitener, 6, 6), 6, 6, 6)
    .map((entry, i) => entry / Math.sqrt(noise[7 * Math.floor(i / 6)]));
  return {
    ...innovation,
    residual: dense.multiply(back, innovation.residual, 6, 6, 1),
    covariance: dense.sandwich(back, innovation.covariance, 6, 6),
  };
}

function noteAgreement(segment: Segment, innovation: Innovation, whitener: Float64Array): void {
  const { state } = segment;
  const gate = state.lidar;
  gate.outliersInARow = innovation.chiSquared > GATE ? gate.outliersInARow + 1 : 0;
  if (whitener.length === 36) {
    const axes = perAxis(innovation, whitener);
    const adapt = (part: number): number =>
      clamp(
        adaptVariance(gate.scale[part], axes, [3 * part, 3 * part + 1, 3 * part + 2], ADAPTATION),
        SMALLEST_SCALE,
        LARGEST_SCALE,
      );
    gate.scale = [adapt(0), adapt(1)];
  }
  const hasFixes = newestFrame(segment).time - (state.gnss.lastAccepted ?? -Infinity) < GAP;
  if (hasFixes || gate.outliersInARow < OUTLIERS_TO_YIELD) return;
  state.slack ??= { attitude: 0.02, position: 0, velocity: 10, gnssBias: 0 };
  gate.outliersInARow = 0;
}

function weighMotion(segment: Segment, position: number, motion: LidarMotion): Placed[] {
  const { model, state, rig } = segment;
  const clocks = model.fromLidarClock;
  const shiftAt = (k: number): Shift =>
    shiftTo(segment, k, state.frames[k].time, clocks, onStateClock(segment, state.frames[k].time, clocks));
  const whitener = whitenerOf(motion, state.lidar.scale);
  if (whitener.length === 0) return [];
  const factor: Factor = {
    kind: "lidar",
    previousFromBody: motion.previousFromBody,
    from: shiftAt(position - 1),
    to: shiftAt(position),
    mount:
      model.at.lidarMount === undefined
        ? null
        : { index: model.at.lidarMount, pivot: rig.lidar[0].bodyFromLidar.translation },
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
