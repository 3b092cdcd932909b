// One segment, frame by frame: extend the window, weigh each measurement against it, and solve.
import { ATTITUDE, clockSum, positionOf } from "@fleetpose/estimation";
import { DEGREE, dense, mat3 } from "@fleetpose/geometry";
import type { PoseStatus } from "@fleetpose/messages";
import { watchForClockStep } from "./aiding/clock-step.ts";
import { emptyFixReport, type FixReport, weighGnss } from "./aiding/gnss.ts";
import { weighLidar } from "./aiding/lidar.ts";
import { weighMap } from "./aiding/map.ts";
import { GAP, isHeldByMap, isRecovering } from "./aiding/recovery.ts";
import { weighStandstill } from "./aiding/standstill.ts";
import { findForwardAxis, weighVehicle } from "./aiding/vehicle.ts";
import { type Calibrated, claimsOf, trustRig } from "./calibration.ts";
import { canFollow } from "./followers.ts";
import { type FramePose, framePose, withMapError, withUnknownHeading } from "./frame-pose.ts";
import { type FrameInput, firstLeverArm, newestFrame, type Placed, type Segment } from "./segment.ts";
import { gravityAt, shiftToFrame } from "./shifts.ts";
import { extendWindow } from "./ties.ts";

/** A segment's start is held for at least and at most this many frames, and between them until its attitude is this good. */
const SHORTEST_SETTLING = 30;
const LONGEST_SETTLING = 180;
const SETTLED_ATTITUDE = 1.5 * DEGREE;
const MAX_ITERATIONS = 4;
/** The newest states, whose estimates follow every frame, and the frames after which all others follow at the latest. */
const RECENT = 2;
const STRIDE = 10;
/** For a long window: the factor by which it grows between two linearisations, and those on the tolerances at and between them. */
const GROWTH = 1.6;
const LOOSE = 10;
const FAR = 100;
export interface Estimate {
  readonly pose: FramePose;
  readonly status: PoseStatus;
  readonly calibrated: Calibrated;
  readonly fixes: FixReport;
}

function place({ smoother }: Segment, placed: readonly Placed[]): void {
  for (const { position, factor } of placed) smoother.add(position, factor);
}

function admit(segment: Segment, { index, time, imuNoise, wheel, gnss, motion, mapFix }: FrameInput): void {
  const { state } = segment;
  segment.calibrated = null;
  // The newest state's rates are now known on both sides. Its factors go in before its tie, so it is eliminated only once.
  if (state.frames.length > 0) place(segment, weighVehicle(segment));
  state.gnss.pending.push(...gnss);
  state.frames.push({
    index,
    time,
    imuNoise,
    wheel,
    motion,
    mapFix,
    mapSigma: null,
    slack: state.slack,
    inertial: false,
    held: 0,
    standing: false,
    followers: [],
    status: "local",
  });
  state.slack = null;
  if (state.frames.length > 1) extendWindow(segment);
}

function statusOf(segment: Segment): PoseStatus {
  const { footing, gnss } = segment.state;
  if (footing !== "aligned") return footing;
  if (isRecovering(segment)) return "recovering";
  if (isHeldByMap(segment)) return "tracking";
  return newestFrame(segment).time - (gnss.lastAccepted ?? -Infinity) < GAP ? "tracking" : "coasting";
}

function hasSettled({ state, model, smoother }: Segment): boolean {
  const { length } = state.frames;
  if (length < SHORTEST_SETTLING) return false;
  if (length >= LONGEST_SETTLING || state.footing !== "aligned" || state.byCourse) return true;
  return mat3.trace(dense.getBlock(smoother.covariance(), model.size, ATTITUDE, ATTITUDE)) < SETTLED_ATTITUDE ** 2;
}

/**
 * Solves the whole window when its newest state has moved, and now and then for what small changes add up to. While a start
 * settles, the window is long and nothing is final: so it is linearised again each time that it has grown by a share, and
 * between those only if it is far off.
 */
function refine({ smoother, state }: Segment, isRerun: boolean): void {
  const { length } = smoother;
  const stage = (states: number): number => Math.floor(Math.log(states) / Math.log(GROWTH));
  const stride = (position: number): number => Math.floor((state.frames[position]?.index ?? -1) / STRIDE);
  const isLong = state.settling && (isRerun || length > SHORTEST_SETTLING);
  const isDue = isLong ? stage(length) > stage(length - 1) : stride(length - 1) > stride(length - 2);
  if (!isDue && !smoother.hasMoved(isLong ? FAR : 1)) return;
  smoother.solve();
  if (isLong) smoother.iterate(1, LOOSE);
  else smoother.iterate(MAX_ITERATIONS);
}

/** Takes a frame in. */
export function absorb(segment: Segment, input: FrameInput, isRerun: boolean): FixReport {
  const { state, smoother } = segment;
  const fixes = emptyFixReport();
  for (const value of input.imu) state.samples.push(value);
  segment.gravity = gravityAt(segment.world, positionOf(smoother.estimate(smoother.length - 1)));
  if (canFollow(segment, input)) {
    newestFrame(segment).followers.push(input.time);
    return fixes;
  }
  admit(segment, input);
  smoother.solve(RECENT);
  const placed = [
    ...weighStandstill(segment),
    ...weighLidar(segment),
    ...weighGnss(segment, fixes),
    ...weighMap(segment),
  ];
  place(segment, placed);
  if (placed.length > 0) smoother.solve(RECENT);
  refine(segment, isRerun);
  findForwardAxis(segment);
  if (state.settling && hasSettled(segment)) {
    state.settling = false;
    smoother.solve();
    smoother.iterate(MAX_ITERATIONS);
  }
  const frame = newestFrame(segment);
  frame.status = statusOf(segment);
  frame.mapSigma = state.map.sigma;
  return fixes;
}

/** Takes a frame in, and returns its pose from all that is known so far. */
export function advance(segment: Segment, input: FrameInput): Estimate {
  const { state, smoother, rig, model } = segment;
  const fixes = absorb(segment, input, false);
  const calibrated = calibratedNewest(segment);
  state.outputOffset = clockSum(calibrated.mean, model.fromDriveClock);
  const { status, followers } = newestFrame(segment);
  if (followers.length === 0) watchForClockStep(segment, calibrated);
  const pose = framePose(calibrated, shiftToFrame(segment, smoother.length - 1, input.time));
  return {
    pose: status === "no_heading" ? withUnknownHeading(pose, firstLeverArm(rig)) : withMapError(pose, state.map.sigma),
    status,
    calibrated,
    fixes,
  };
}

/** The newest state, with the rig trusted as far as the data allow. */
export function calibratedNewest(segment: Segment): Calibrated {
  const { smoother, rig, model, state } = segment;
  const estimate = smoother.estimate(smoother.length - 1);
  segment.calibrated ??= dense.briefly(() => {
    const claims = claimsOf(rig, model, state.gnss.sigma);
    const { mean, covariance, contradicted } = trustRig({ mean: estimate, covariance: smoother.covariance() }, claims);
    return {
      mean: { rotation: mean.rotation, values: mean.values.slice() },
      covariance: covariance.slice(),
      contradicted,
    };
  });
  return segment.calibrated;
}
