// One segment, frame by frame: extend the window, weigh each measurement against it, solve, and let old states go.
import {
  ATTITUDE,
  type ClockTerm,
  clockSum,
  createWindow,
  FixedLagSmoother,
  imuSamples,
  type Marginalised,
  MOTION_SIZE,
  makeState,
  POSITION,
  positionOf,
  type Quadratic,
  type Shift,
  VELOCITY,
} from "@fleetpose/estimation";
import { STANDARD_GRAVITY, WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, dense, type Mat3, mat3, type Pose, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { PoseStatus, Rig } from "@fleetpose/messages";
import { watchForClockStep } from "./aiding/clock-step.ts";
import { emptyFixReport, type FixReport, weighGnss } from "./aiding/gnss.ts";
import { FIRST_SWEEP_VARIANCES, weighLidar } from "./aiding/lidar.ts";
import { createMapGate, mountErrorOf, weighMap } from "./aiding/map.ts";
import { GAP, isHeldByMap, isRecovering } from "./aiding/recovery.ts";
import { weighStandstill } from "./aiding/standstill.ts";
import { FIRST_SLIP_VARIANCE, findForwardAxis, weighVehicle } from "./aiding/vehicle.ts";
import { type Calibrated, claimsOf, trustRig } from "./calibration.ts";
import { type ClockEntry, type FramePose, framePose, withMapError, withUnknownHeading } from "./frame-pose.ts";
import { encodeLink, type SegmentHeader } from "./link.ts";
import { linearizeSegmentFactor, type SegmentFactor } from "./map-factor.ts";
import {
  type FrameInput,
  newestFrame,
  type Placed,
  type Segment,
  type SegmentState,
  type WindowFrame,
} from "./segment.ts";
import { shiftTo } from "./shifts.ts";
import { FOUND_LAG_SIGMA, stateModelOf } from "./state-model.ts";
import { extendWindow } from "./ties.ts";

/** States in the window: enough for a fix that is a second late. */
const LAG = 12;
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
/** Seconds of samples that are kept from before the window. */
const IMU_MARGIN = 1;

/** A segment's first state, and how well it is known. */
export interface SegmentStart extends Pick<SegmentState, "footing" | "levelled" | "byCourse" | "origin"> {
  readonly worldFromBody: Pose;
  readonly velocity: Vec3;
  readonly sigmas: {
    readonly tilt: number;
    readonly heading: number;
    readonly position: number;
    readonly velocity: number;
  };
  readonly vehicleFromBody: Mat3 | null;
  /** Whether its frame is that of a map which is not tied to the Earth. */
  readonly isInMap?: boolean;
}

export interface Estimate {
  readonly pose: FramePose;
  readonly status: PoseStatus;
  readonly calibrated: Calibrated;
  readonly fixes: FixReport;
}

function gravityAt(world: WorldFrame | null, position: Vec3): Vec3 {
  return world?.gravityAt(position) ?? [0, 0, -STANDARD_GRAVITY];
}

export function resumeSegment(rig: Rig, state: SegmentState): Segment {
  const model = stateModelOf(rig);
  const smoother = new FixedLagSmoother(state.window, {
    linearize: linearizeSegmentFactor,
    tolerances: model.tolerances,
  });
  return { state, rig, model, smoother, world: state.origin && new WorldFrame(state.origin), gravity: vec3.ZERO };
}

/** Adds to a prior that the clocks' terms sum to about `lag`. */
function expectLag(prior: Quadratic, size: number, terms: readonly ClockTerm[], lag: number): void {
  for (const [row, sign] of terms) {
    prior[row * (size + 1) + size] -= (sign * lag) / FOUND_LAG_SIGMA ** 2;
    for (const [column, other] of terms) prior[row * (size + 1) + column] += (sign * other) / FOUND_LAG_SIGMA ** 2;
  }
}

/** A segment whose first frame is still to be given to `advance`. `imuLag` is odometry's, where it has found one. */
export function startSegment(rig: Rig, start: SegmentStart, time: number, imuLag: number): Segment {
  const { size, slow, at, fromLidarClock } = stateModelOf(rig);
  const { footing, levelled, byCourse, origin, worldFromBody, sigmas, vehicleFromBody } = start;
  const information = new Float64Array(size * size);
  const attitude = mat3.diagonal(sigmas.tilt ** -2, sigmas.tilt ** -2, sigmas.heading ** -2);
  dense.setBlock(
    information,
    size,
    ATTITUDE,
    ATTITUDE,
    mat3.sandwich(so3.toMatrix(so3.inverse(worldFromBody.rotation)), attitude),
  );
  dense.setBlock(information, size, POSITION, POSITION, mat3.IDENTITY, sigmas.position ** -2);
  dense.setBlock(information, size, VELOCITY, VELOCITY, mat3.IDENTITY, sigmas.velocity ** -2);
  for (let i = MOTION_SIZE; i < size; i++) information[i * size + i] = slow[i - MOTION_SIZE].sigma ** -2;
  // By course, the forward axis is a definition and not an estimate.
  if (byCourse && at.forwardAxis !== undefined)
    dense.setBlock(information, size, at.forwardAxis, at.forwardAxis, mat3.IDENTITY, 1e8);
  const window = createWindow<SegmentFactor>(makeState(size, worldFromBody, start.velocity), information);
  if (imuLag !== 0) expectLag(window.prior, size, fromLidarClock, imuLag);
  return resumeSegment(rig, {
    footing,
    levelled,
    byCourse,
    origin,
    start: time,
    window,
    frames: [],
    samples: [],
    settling: footing !== "no_heading",
    slack: null,
    outputOffset: 0,
    imuGap: null,

    gnss: {
      pending: [],
      firstAccepted: [],
      lastAccepted: null,
      lastEpoch: -Infinity,
      interval: 1,
      falseFixes: [],
      sigma: 0,
      biasCovariances: rig.gnss.map(() => null),
      run: null,
      positionScale: 1,
      velocityScale: 1,
      recoveries: [],
    },
    lidar: { nextIndex: 0, variances: [...FIRST_SWEEP_VARIANCES], outliersInARow: 0 },
    map: createMapGate(start.isInMap ?? false),
    vehicle: {
      vehicleFromBody,
      slipVariance: [FIRST_SLIP_VARIANCE, FIRST_SLIP_VARIANCE],
      wheelVariance: FIRST_SLIP_VARIANCE,
      lastMoving: -Infinity,
    },
  });
}

function place({ smoother }: Segment, placed: readonly Placed[]): void {
  for (const { position, factor } of placed) smoother.add(position, factor);
}

function admit(segment: Segment, { index, time, imu, imuNoise, wheel, gnss, motion, mapFix }: FrameInput): void {
  const { state, smoother } = segment;
  for (const value of imu) state.samples.push(value);
  segment.gravity = gravityAt(segment.world, positionOf(smoother.estimate(smoother.length - 1)));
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

function shiftToFrame(segment: Segment, position: number): Shift {
  const { time } = segment.state.frames[position];
  return shiftTo(segment, position, time, segment.model.fromDriveClock, time + segment.state.outputOffset);
}

function hasSettled({ state, model, smoother }: Segment): boolean {
  const { length } = state.frames;
  if (length < SHORTEST_SETTLING) return false;
  if (length >= LONGEST_SETTLING || state.footing !== "aligned" || state.byCourse) return true;
  return mat3.trace(dense.getBlock(smoother.covariance(), model.size, ATTITUDE, ATTITUDE)) < SETTLED_ATTITUDE ** 2;
}

function firstLeverArm({ gnss }: Rig): Vec3 {
  return gnss[0]?.leverArm ?? vec3.ZERO;
}

/**
 * Solves the whole window when its newest state has moved, and now and then for what small changes add up to. While a start
 * settles, the window is long and nothing is final: so it is linearised again each time that it has grown by a share, and
 * between those only if it is far off.
 */
function refine({ smoother, state }: Segment, isRerun: boolean): void {
  const { length } = smoother;
  const stage = (states: number): number => Math.floor(Math.log(states) / Math.log(GROWTH));
  const isLong = state.settling && (isRerun || length > SHORTEST_SETTLING);
  const isDue = isLong ? stage(length) > stage(length - 1) : state.frames[length - 1].index % STRIDE === 0;
  if (!isDue && !smoother.hasMoved(isLong ? FAR : 1)) return;
  smoother.solve();
  if (isLong) smoother.iterate(1, LOOSE);
  else smoother.iterate(MAX_ITERATIONS);
}

/** Takes a frame in. */
export function absorb(segment: Segment, input: FrameInput, isRerun: boolean): FixReport {
  const { state, smoother } = segment;
  admit(segment, input);
  smoother.solve(RECENT);
  const fixes = emptyFixReport();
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
  watchForClockStep(segment, calibrated);
  const { status } = newestFrame(segment);
  const pose = framePose(calibrated, shiftToFrame(segment, smoother.length - 1));
  return {
    pose: status === "no_heading" ? withUnknownHeading(pose, firstLeverArm(rig)) : withMapError(pose, state.map.sigma),
    status,
    calibrated,
    fixes,
  };
}

function linkOf(
  { index, status, mapSigma }: WindowFrame,
  shift: Shift,
  state: Marginalised,
  segment: SegmentHeader | null,
): Uint8Array {
  return encodeLink({ index, status, mapSigma, shift, state, segment });
}

/** Marginalises the states beyond the lag, and returns their links. */
export function release(segment: Segment): Uint8Array[] {
  const { state, smoother } = segment;
  const links: Uint8Array[] = [];
  while (!state.settling && smoother.length > LAG) {
    const [frame, shift] = [state.frames[0], shiftToFrame(segment, 0)];
    links.push(linkOf(frame, shift, smoother.marginalizeOldest(), null));
    state.frames.shift();
  }
  imuSamples.dropBefore(state.samples, state.frames[0].time - IMU_MARGIN);
  return links;
}

export function clockEntries({ rig, model: { at } }: Segment): ClockEntry[] {
  const entries = [
    { sensor: rig.imu?.name, index: at.imuClock },
    { sensor: rig.lidar[0]?.name, index: at.lidarClock },
  ];
  return entries.filter((entry): entry is ClockEntry => entry.index !== undefined);
}

/** The newest state, with the rig trusted as far as the data allow. */
export function calibratedNewest({ smoother, rig, model, state }: Segment): Calibrated {
  const newest = { mean: smoother.estimate(smoother.length - 1), covariance: smoother.covariance() };
  return trustRig(newest, claimsOf(rig, model, state.gnss.sigma));
}

/** The links of all states that are left. The last one carries the header. */
export function closeSegment(segment: Segment): Uint8Array[] {
  const { state, smoother, model } = segment;
  const { footing, levelled, origin } = state;
  const header: SegmentHeader = {
    footing,
    levelled,
    origin,
    leverArm: firstLeverArm(segment.rig),
    clocks: clockEntries(segment),
    claims: claimsOf(segment.rig, model, state.gnss.sigma),
    lidarClock: model.at.lidarClock,
    lidarMount: mountErrorOf(segment),
    sweepError: model.at.sweepError,
  };
  smoother.solve();
  segment.gravity = gravityAt(segment.world, positionOf(smoother.estimate(smoother.length - 1)));
  return state.frames.map((frame, position) =>
    linkOf(
      frame,
      shiftToFrame(segment, position),
      smoother.conditional(position),
      position === smoother.length - 1 ? header : null,
    ),
  );
}
