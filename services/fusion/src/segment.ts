// A segment is a stretch of a drive that one smoother covers. A drive has a new one whenever the footing changes: at the
// first fix, when the heading is found, and after a divergence.
import type { FixedLagSmoother, ImuNoise, Window } from "@fleetpose/estimation";
import type { WorldFrame } from "@fleetpose/geodesy";
import { type Mat3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { LidarMotion, MapFix, Place, PoseStatus, Rig, TimedSolution } from "@fleetpose/messages";
import type { Calibrated } from "./calibration.ts";
import type { SegmentFactor } from "./map-factor.ts";
import type { StateModel } from "./state-model.ts";

/**
 * local: no fix yet, so the frame is the drive's own. no_heading: fixes give the position, and the heading is only
 * assumed. aligned: all sensors are fused in the world frame.
 */
export type Footing = "local" | "no_heading" | "aligned";

/** What fusion takes from a frame. Times are seconds from the drive's epoch. */
export interface FrameInput {
  readonly index: number;
  readonly time: number;
  readonly imu: readonly number[];
  readonly imuNoise: ImuNoise;
  /** The mean of the frame's wheel samples. */
  readonly wheel: { readonly time: number; readonly speed: number } | null;
  readonly gnss: readonly TimedSolution[];
  /** Since the frame before. */
  readonly motion: LidarMotion | null;
  readonly mapFix: MapFix | null;
}

/** Further sigmas for one tie between two states, which let the estimate leave a wrong course. */
export interface Slack {
  readonly attitude: number;
  readonly position: number;
  readonly velocity: number;
  readonly gnssBias: number;
  /** Not sigmas: by how much the IMU's clock, in seconds, and its drift are thought to have jumped. */
  readonly clock: number;
  readonly drift: number;
}

export const NO_SLACK: Slack = { attitude: 0, position: 0, velocity: 0, gnssBias: 0, clock: 0, drift: 0 };

/** What is kept of a frame while its state is in the window. */
export interface WindowFrame extends Pick<FrameInput, "index" | "time" | "imuNoise" | "wheel" | "motion" | "mapFix"> {
  /** On the tie from the frame before. */
  readonly slack: Slack | null;
  /** Whether the IMU makes that tie. */
  inertial: boolean;
  /** Seconds from the last sample to the frame, when that tie was made. */
  held: number;
  standing: boolean;
  /** The times of the frames after it that have no state of their own. */
  readonly followers: number[];
  status: PoseStatus;
  /** The map gate's sigma when this frame was the newest. */
  mapSigma: number | null;
}

export interface GnssGate {
  readonly pending: TimedSolution[];
  /** Times of the segment's first accepted fixes. */
  readonly firstAccepted: number[];
  /** The same, if the fixes after them disagreed before they had earned trust. */
  falseFixes: number[];
  lastAccepted: number | null;
  /** Of the first antenna: the time of its last epoch, the interval before that, and the horizontal sigma that it stated. */
  lastEpoch: number;
  interval: number;
  sigma: number;
  /** By antenna: the stated covariance that sizes the slow error. */
  readonly biasCovariances: (Mat3 | null)[];
  /** The fixes in a row that were rejected. */
  run: { readonly since: number; readonly afterGap: boolean; count: number } | null;
  /** Factors on the stated variances, learnt from the innovations. */
  positionScale: number;
  velocityScale: number;
  /** Times of the latest recoveries. */
  recoveries: number[];
}

export interface LidarGate {
  /** The first frame whose motion has not been weighed yet. */
  nextIndex: number;
  /** Of a sweep's own error about and along each axis of the body, learnt from the innovations. */
  variances: number[];
  outliersInARow: number;
}

export interface MapGate {
  /** Whether the segment began in the frame of a map that is not tied to the Earth. */
  readonly isEntered: boolean;
  /** The first frame whose match has not been weighed yet. */
  nextIndex: number;
  lastAccepted: number | null;
  /** Matches in a row that were far from the estimate. */
  misses: number;
  /** A factor on the matches' variance, learnt from the innovations. */
  scale: number;
  /** Metres by which the map has put the estimate off. Null before any match, and 0 once the receiver outranks it. */
  sigma: number | null;
}

export interface VehicleModel {
  /** Rows: forward, left and up. Null until the vehicle has moved. */
  vehicleFromBody: Mat3 | null;
  /** (m/s)²: sideways and up, then of the wheel speed. Learnt from the innovations. */
  slipVariance: [number, number];
  wheelVariance: number;
  lastMoving: number;
}

/** A gap in the IMU's samples that may have been a step of its clock, with that clock as it was known then. */
export interface ImuGap {
  readonly time: number;
  readonly length: number;
  readonly offset: number;
  readonly drift: number;
  readonly sigma: number;
}

/** All of a segment's state, as plain data. */
export interface SegmentState {
  readonly footing: Footing;
  /** Whether its attitude rests on gravity, and whether its heading is only the direction of travel. */
  readonly levelled: boolean;
  readonly byCourse: boolean;
  readonly origin: Place | null;
  readonly start: number;
  readonly window: Window<SegmentFactor>;
  readonly frames: WindowFrame[];
  readonly samples: number[];
  /** While the start is in doubt nothing is marginalised, so that all of it can be linearised again. */
  settling: boolean;
  /** For the next tie. */
  slack: Slack | null;
  /** Seconds from a frame's time on the drive's clock to the same instant on the states' clock, as last put out. */
  outputOffset: number;
  imuGap: ImuGap | null;

  readonly gnss: GnssGate;
  readonly lidar: LidarGate;
  readonly map: MapGate;
  readonly vehicle: VehicleModel;
}

/** A segment's state, with what is derived from it. */
export interface Segment {
  readonly state: SegmentState;
  readonly rig: Rig;
  readonly model: StateModel;
  readonly smoother: FixedLagSmoother<SegmentFactor>;
  readonly world: WorldFrame | null;
  /** At the newest state, in the segment's frame. */
  gravity: Vec3;
  /** Of the newest state, once it has been asked for. */
  calibrated: Calibrated | null;
}

/** A factor, and the state of the window that it is on or starts from. */
export interface Placed {
  readonly position: number;
  readonly factor: SegmentFactor;
}

export function newestFrame({ state }: Segment): WindowFrame {
  return state.frames[state.frames.length - 1];
}

export function firstLeverArm({ gnss }: Rig): Vec3 {
  return gnss[0]?.leverArm ?? vec3.ZERO;
}
