// Makes a segment, from a first state or from its stored state.
import {
  ATTITUDE,
  type ClockTerm,
  createWindow,
  FixedLagSmoother,
  MOTION_SIZE,
  makeState,
  POSITION,
  type Quadratic,
  VELOCITY,
} from "@fleetpose/estimation";
import { WorldFrame } from "@fleetpose/geodesy";
import { dense, type Mat3, mat3, type Pose, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Rig } from "@fleetpose/messages";
import { FIRST_SWEEP_VARIANCES } from "./aiding/lidar.ts";
import { createMapGate } from "./aiding/map.ts";
import { FIRST_SLIP_VARIANCE } from "./aiding/vehicle.ts";
import { linearizeSegmentFactor, type SegmentFactor } from "./map-factor.ts";
import type { Segment, SegmentState } from "./segment.ts";
import { FOUND_LAG_SIGMA, stateModelOf } from "./state-model.ts";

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

export function resumeSegment(rig: Rig, state: SegmentState): Segment {
  const model = stateModelOf(rig);
  const smoother = new FixedLagSmoother(state.window, {
    linearize: linearizeSegmentFactor,
    tolerances: model.tolerances,
  });
  return {
    state,
    rig,
    model,
    smoother,
    world: state.origin && new WorldFrame(state.origin),
    gravity: vec3.ZERO,
    calibrated: null,
  };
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
