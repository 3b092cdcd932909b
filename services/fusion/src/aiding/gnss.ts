import { type Factor, POSITION, positionOf } from "@fleetpose/estimation";
import type { WorldFrame } from "@fleetpose/geodesy";
import { dense, type Mat3, mat3, vec3 } from "@fleetpose/geometry";
import type { EnuVector, Place, TimedSolution } from "@fleetpose/messages";
import type { Placed, Segment } from "../segment.ts";
import { attach, isReached, onStateClock } from "../shifts.ts";
import { clockTerm } from "../state-model.ts";
import { attitudeFactors } from "./attitude-sensors.ts";
import { FIXES_TO_TRUST, GAP, noteRejection } from "./recovery.ts";
import { adaptVariance, clamp, robustWeight } from "./weighing.ts";

/** The share of a fix's stated variance that is white. The rest is a slow error, which is estimated. */
const WHITE_SHARE = 0.3;
/** Fixed carrier phases have lost the slow errors of the code. */
const RTK_WHITE_SHARE = 0.5;
/** χ² of three rows beyond which a measurement is an outlier; after a gap the estimate is given more doubt. */
const GATE = 25;
const GATE_AFTER_GAP = 100;
const ADAPTATION = 0.03;
const LARGEST_SCALE = 100;
/** Seconds before the window's start past which a fix is too old to use. */
const OLDEST = 0.2;
/** A factor on the variance. */
const CHANGE_IN_KIND = 5;
/** Seconds. */
const RECEIVER_SMOOTHING = 0.4;

/** What became of a frame's fixes. */
export interface FixReport {
  used: number;
  /** The antenna of each rejected fix. */
  readonly rejected: number[];
  /** Of the last one tested: metres from its prediction, and the same over its expected size. */
  innovation: number | null;
  ratio: number | null;
}

export function emptyFixReport(): FixReport {
  return { used: 0, rejected: [], innovation: null, ratio: null };
}

/** A wrong heading would be blamed on the clocks and the lever arm, so they are left alone until it is known. */
function clocksOf({ state, model }: Segment): Segment["model"]["fromDriveClock"] {
  return state.footing === "aligned" ? model.fromDriveClock : [];
}

function leverArmOf(
  { state, model, rig }: Segment,
  antenna: number,
): { leverArm: readonly [number, number, number]; leverArmError: number | null } {
  const isEstimated = antenna === 0 && state.footing === "aligned" && !state.byCourse;
  return { leverArm: rig.gnss[antenna].leverArm, leverArmError: isEstimated ? (model.at.leverArm ?? null) : null };
}

/** Epochs that follow each other within the receiver's own smoothing partly repeat each other. A factor on the variance. */
function repetition({ state }: Segment): number {
  return Math.max(RECEIVER_SMOOTHING / state.gnss.interval, 1);
}

/**
 * The covariance that sizes the slow error follows the stated one only when that changes in kind, as from float to fixed.
 * If it followed each small change, a large error that shrank with it could explain away a drift of the fixes.
 */
function biasCovariance({ state: { gnss } }: Segment, antenna: number, stated: Mat3): Mat3 {
  const held = gnss.biasCovariances[antenna];
  if (held && Math.abs(Math.log(mat3.trace(stated) / mat3.trace(held))) < Math.log(CHANGE_IN_KIND)) return held;
  gnss.biasCovariances[antenna] = stated;
  return stated;
}

function weighPosition(
  segment: Segment,
  world: WorldFrame,
  epoch: TimedSolution,
  place: Place,
  stated: Mat3,
  report: FixReport,
): Placed[] {
  const gate = segment.state.gnss;
  const { position, shift } = attach(segment, epoch.time, clocksOf(segment));
  const covariance = mat3.sandwich(world.worldFromLocal(place), stated);
  const share = epoch.solution.quality === "rtk_fixed" ? RTK_WHITE_SHARE : WHITE_SHARE;
  const white = mat3.scale(covariance, share * gate.positionScale * repetition(segment));
  const scale = dense.getBlock(
    dense.cholesky(mat3.scale(biasCovariance(segment, epoch.antenna, covariance), 1 - share), 3),
    3,
    0,
    0,
  );
  const factor: Factor = {
    kind: "gnss-position",
    measured: world.fromGeodetic(place),
    shift,
    ...leverArmOf(segment, epoch.antenna),
    bias: { index: segment.model.at.gnssBias as number, scale },
    whitener: dense.whitener(white, 3),
  };
  const innovation = segment.smoother.innovation(position, factor);
  const miss = vec3.at(dense.multiply(dense.cholesky(white, 3), innovation.residual, 3, 3, 1), 0);
  Object.assign(report, { innovation: vec3.norm(miss), ratio: Math.sqrt(innovation.chiSquared / 3) });
  const isAfterGap = epoch.time - (gate.lastAccepted ?? -Infinity) > GAP && !gate.run;
  if (!(innovation.chiSquared <= (isAfterGap ? GATE_AFTER_GAP : GATE))) {
    report.rejected.push(epoch.antenna);
    noteRejection(segment, epoch.time, miss, Math.sqrt(stated[0]));
    return [];
  }
  report.used++;
  if (gate.firstAccepted.length < FIXES_TO_TRUST) gate.firstAccepted.push(epoch.time);
  const positionScale = clamp(adaptVariance(gate.positionScale, innovation, [0, 1, 2], ADAPTATION), 1, LARGEST_SCALE);
  Object.assign(gate, { lastAccepted: epoch.time, run: null, positionScale });
  return [{ position, factor }];
}

function weighVelocity(
  segment: Segment,
  epoch: TimedSolution,
  { value, covariance }: EnuVector,
  worldFromLocal: Mat3,
): Placed[] {
  const gate = segment.state.gnss;
  const lag = segment.state.footing === "aligned" ? clockTerm(segment.model.at.velocityLag, -1) : [];
  const { position, shift } = attach(segment, epoch.time, [...clocksOf(segment), ...lag]);
  const whitener = dense.whitener(
    mat3.scale(mat3.sandwich(worldFromLocal, covariance as Mat3), gate.velocityScale * repetition(segment)),
    3,
  );
  const factor: Factor = {
    kind: "gnss-velocity",
    measured: mat3.apply(worldFromLocal, value),
    shift,
    ...leverArmOf(segment, epoch.antenna),
    whitener,
  };
  const innovation = segment.smoother.innovation(position, factor);
  gate.velocityScale = clamp(adaptVariance(gate.velocityScale, innovation, [0, 1, 2], ADAPTATION), 1, LARGEST_SCALE);
  const weight = robustWeight(innovation, GATE);
  return [{ position, factor: { ...factor, whitener: whitener.map((entry) => entry * weight) } }];
}

function weighAttitudes(segment: Segment, epoch: TimedSolution, worldFromLocal: Mat3): Placed[] {
  const { baseline, heading, attitude } = epoch.solution;
  if (segment.state.footing !== "aligned" || !(baseline ?? heading ?? attitude)) return [];
  const { position, shift } = attach(segment, epoch.time, clocksOf(segment));
  return attitudeFactors(segment.rig, epoch, worldFromLocal, shift)
    .filter((factor) => segment.smoother.innovation(position, factor).chiSquared <= GATE)
    .map((factor) => ({ position, factor }));
}

/** With the rig's threshold, fixes are left out while the estimate is good enough without them. */
function isNeeded({ rig, smoother, model, state }: Segment): boolean {
  if (rig.gnssThreshold === null || state.settling) return true;
  const covariance = smoother.covariance();
  const variance = (axis: number): number => covariance[(POSITION + axis) * (model.size + 1)];
  return Math.max(variance(0), variance(1)) > rig.gnssThreshold ** 2;
}

function weighEpoch(segment: Segment, world: WorldFrame, epoch: TimedSolution, report: FixReport): Placed[] {
  const { position, covariance, velocity } = epoch.solution;
  const { smoother } = segment;
  const worldFromLocal = world.worldFromLocal(
    position ?? world.toGeodetic(positionOf(smoother.estimate(smoother.length - 1))),
  );
  if (epoch.antenna === 0 && covariance) {
    const gate = segment.state.gnss;
    Object.assign(gate, {
      interval: Math.max(epoch.time - gate.lastEpoch, 0.01),
      lastEpoch: epoch.time,
      sigma: Math.sqrt(covariance[0]),
    });
  }
  const attitudes = weighAttitudes(segment, epoch, worldFromLocal);
  if (!isNeeded(segment)) return attitudes;
  return [
    ...(position && covariance ? weighPosition(segment, world, epoch, position, covariance, report) : []),
    ...(velocity ? weighVelocity(segment, epoch, velocity, worldFromLocal) : []),
    ...attitudes,
  ];
}

/** The factors of the waiting epochs that the window has reached, and that pass the gate. */
export function weighGnss(segment: Segment, report: FixReport): Placed[] {
  const { world, state } = segment;
  const placed: Placed[] = [];
  for (const epoch of state.gnss.pending.splice(0)) {
    const stateTime = onStateClock(segment, epoch.time, clocksOf(segment));
    if (!world || stateTime < state.frames[0].time - OLDEST) continue;
    if (isReached(segment, stateTime)) placed.push(...weighEpoch(segment, world, epoch, report));
    else state.gnss.pending.push(epoch);
  }
  return placed;
}
