// Generated from schemas/ by `npm run generate`. Do not edit.
import type { RecordSchema } from "./avro-schema.ts";

/** What must be added to a sensor's stamps to reach the drive's clock. */
export interface ClockEstimate {
  readonly sensor: string;
  /** Seconds. */
  readonly offset: number;
  /** Change of the offset, in seconds a second. */
  readonly drift: number;
  /** Of the offset, where it is estimated from the motion. */
  readonly sigma: null | number;
}

/** A measured vector, in east, north and up at the place of measurement. */
export interface EnuVector {
  readonly value: readonly [number, number, number];
  /** Row-major; null if unknown. */
  readonly covariance: null | readonly [number, number, number, number, number, number, number, number, number];
}

export type FixQuality = "unknown" | "none" | "single" | "differential" | "rtk_float" | "rtk_fixed" | "ppp";

/** The direction of the rig's baseline vector. */
export interface Heading {
  /** Radians clockwise from true north. */
  readonly angle: number;
  /** Radians. */
  readonly sigma: null | number;
}

/** The attitude from an inertial navigation system. */
export interface InsAttitude {
  /** Turns the body frame into east, north, up. */
  readonly localFromBody: readonly [number, number, number, number];
  /** About east, north and up, in radians. */
  readonly sigma: null | readonly [number, number, number];
}

/** What a receiver solved for at one epoch. Any part may be absent. */
export interface GnssSolution {
  readonly quality: FixQuality;
  /** Of the antenna. */
  readonly position: null | Place;
  /** Of the position: east, north, up, row-major, m². Null or zero takes a default by quality. */
  readonly covariance: null | readonly [number, number, number, number, number, number, number, number, number];
  /** Of the antenna, m/s. Give an unknown vertical speed a large variance. */
  readonly velocity: null | EnuVector;
  /** The rig's baseline vector as measured, in metres. */
  readonly baseline: null | EnuVector;
  readonly heading: null | Heading;
  readonly attitude: null | InsAttitude;
}

/** A receiver's epoch, with its covariances filled in. */
export interface TimedSolution {
  /** Seconds from the drive's epoch. */
  readonly time: number;
  /** Index into the rig's gnss. */
  readonly antenna: number;
  readonly solution: GnssSolution;
}

/** All but the sweep of one frame, on the drive's clock. */
export interface Measurements {
  /** Counts the drive's frames from 0. */
  readonly index: number;
  /** The frame's end. Unix UTC nanoseconds. */
  readonly time: bigint;
  /** Unix UTC nanoseconds from which the drive's times in seconds count. */
  readonly epoch: bigint;
  /** Seven numbers a sample: time, specific force, angular rate. */
  readonly imu: readonly number[];
  /** Two numbers a sample: time, speed. */
  readonly wheel: readonly number[];
  readonly gnss: readonly TimedSolution[];
  /** With Unix UTC times. */
  readonly references: readonly ReferenceSample[];
  readonly status: SyncStatus;
  readonly notices: readonly Notice[];
}

/** Something that the user should know about a drive. */
export interface Notice {
  /** Stable and in kebab case, such as sensor-silent. */
  readonly code: string;
  readonly sensor: null | string;
  /** Unix UTC nanoseconds. */
  readonly time: null | bigint;
  /** The cause and the cure. Plain text, which may quote the user's. */
  readonly text: string;
}

/** A place on WGS84. */
export interface Place {
  /** Radians. */
  readonly latitude: number;
  /** Radians. */
  readonly longitude: number;
  /** Metres above the ellipsoid. */
  readonly height: number;
}

/** Quantised points in little-endian columns. */
export interface PointBlock {
  readonly count: number;
  /** Metres per unit of the coordinates. */
  readonly resolution: number;
  /** All x, then all y, then all z: int16 each if there are 6 bytes a point, int32 if 12. */
  readonly coordinates: Uint8Array;
  /** A uint16 a point: its time, from 0 at the sweep's start to 65535 at its end. Empty if unknown. */
  readonly phases: Uint8Array;
  /** A uint16 a point. Empty if unknown. */
  readonly intensities: Uint8Array;
  /** The sensor's own intensity per unit. */
  readonly intensityScale: number;
}

/** A pose of a trajectory to score against. It never affects an estimate. */
export interface ReferenceSample {
  /** Nanoseconds since 1970 on the sensor's clock. */
  readonly time: bigint;
  /** Where the reference is tied to the Earth. */
  readonly place: null | Place;
  /** Metres in the reference's own frame, where it is not. */
  readonly position: null | readonly [number, number, number];
  /** Turns the body frame into east, north, up at the place, or into the reference's own frame. */
  readonly rotation: null | readonly [number, number, number, number];
}

/** How many of a sensor's records were left out for one reason. */
export interface RejectedCount {
  readonly sensor: string;
  /** Stable and in kebab case, such as late. */
  readonly reason: string;
  readonly count: number;
}

export type ClockSource = "shared" | "free_running" | "arrival" | "pps" | "trigger" | "validity_pulse";

export type TimeScale = "utc" | "gps" | "tai";

/** How a sensor's stamps relate to UTC. */
export interface SensorClock {
  /** shared: kept in step by PTP or GNSS. free_running: its own clock, tied down by arrival times. arrival: the host's stamps. pps: seconds that restart at each pulse. trigger: a pulse starts each measurement. validity_pulse: the sensor pulses as it measures. */
  readonly source: ClockSource;
  readonly scale: TimeScale;
  /** Seconds added to the stamps, as the first guess of the clock. */
  readonly offset: number;
}

/** That a sensor disagreed with the others, and what was done. Times are seconds from the drive's epoch. */
export interface SensorFault {
  /** Counts the drive's faults from 0. A later record with the same id replaces this one. */
  readonly id: number;
  /** Stable and in kebab case, such as gnss-frozen. */
  readonly code: string;
  /** By its name in the rig. */
  readonly sensor: string;
  /** imu, position, velocity, heading, wheel or sweeps. */
  readonly source: string;
  /** Index into the rig's gnss, or 0. */
  readonly antenna: number;
  readonly from: number;
  /** Null while it lasts. Equal to from if it has been withdrawn. */
  readonly until: null | number;
  /** The evidence and the cure. Plain text, which may quote the user's. */
  readonly text: string;
  /** Null if the source is left out. imu: row-major matrices for the rate and the force. sweeps: one for the points, in the body's axes. heading: radians to turn it to the left. */
  readonly correction: null | readonly number[];
  /** Before this time the source is left out, though it has a correction. */
  readonly correctedFrom: number;
}

/** The regularity of a sensor's stamps: errors of its intervals against the nominal period, in seconds. */
export interface SensorTiming {
  readonly sensor: string;
  /** Measurements used. */
  readonly count: number;
  readonly period: number;
  readonly mean: number;
  readonly meanAbsolute: number;
  readonly standardDeviation: number;
  readonly rms: number;
  readonly largest: number;
}

/** The sensors as sync sees them at one frame. */
export interface SyncStatus {
  /** Sensors that are overdue. */
  readonly silent: readonly string[];
  /** Sync's corrections, the rig's offsets included. Given once a second. */
  readonly clocks: readonly ClockEstimate[];
  /** Given once a second. */
  readonly timing: readonly SensorTiming[];
  /** Totals so far. Given once a second. */
  readonly rejected: readonly RejectedCount[];
  /** The share of the turn about the vertical in which the LiDARs have returns. Given once a second. */
  readonly lidarCoverage: null | number;
}

/** A rigid transform. */
export interface Transform {
  /** Hamilton unit quaternion, x y z w. */
  readonly rotation: readonly [number, number, number, number];
  /** Metres. */
  readonly translation: readonly [number, number, number];
}

/** How many records a sensor sent. */
export interface StreamCount {
  readonly sensor: string;
  readonly count: number;
}

/** Ends a drive. Sync waits for the records that it counts, so it may overtake them. */
export interface DriveEnd {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  /** When the drive ends. Unix UTC nanoseconds. */
  readonly time: bigint;
  /** Empty: end at once, with what has come. */
  readonly streams: readonly StreamCount[];
  /** From whatever read or sent the data. */
  readonly notices: readonly Notice[];
  /** Records that were never sent. */
  readonly rejected: readonly RejectedCount[];
}

/** One epoch of one receiver. */
export interface GnssEpoch {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  /** The sensor's name in the rig. */
  readonly sensor: string;
  /** Counts this sensor's records within the drive, from 0. A repeated record is ignored. */
  readonly sequence: number;
  /** Nanoseconds since 1970 on the sensor's clock. */
  readonly time: bigint;
  /** When the host received it: Unix UTC nanoseconds. */
  readonly arrival: null | bigint;
  readonly solution: GnssSolution;
}

/** One reading, in the body frame. */
export interface ImuSample {
  /** Nanoseconds since 1970 on the sensor's clock. */
  readonly time: bigint;
  /** When the host received it: Unix UTC nanoseconds. */
  readonly arrival: null | bigint;
  /** Specific force, m/s²: +9.8 upwards at rest. */
  readonly accel: readonly [number, number, number];
  /** rad/s */
  readonly gyro: readonly [number, number, number];
}

/** IMU samples in time order, best of up to 100 ms. */
export interface ImuBatch {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  /** The sensor's name in the rig. */
  readonly sensor: string;
  /** Counts this sensor's records within the drive, from 0. A repeated record is ignored. */
  readonly sequence: number;
  readonly samples: readonly ImuSample[];
}

/** One sweep, in the LiDAR's frame, not corrected for motion. */
export interface LidarSweep {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  /** The sensor's name in the rig. */
  readonly sensor: string;
  /** Counts this sensor's records within the drive, from 0. A repeated record is ignored. */
  readonly sequence: number;
  /** The sweep's start: nanoseconds since 1970 on the sensor's clock. */
  readonly time: bigint;
  /** When the host received it: Unix UTC nanoseconds. */
  readonly arrival: null | bigint;
  /** Seconds from its start to its end. */
  readonly duration: number;
  readonly points: PointBlock;
}

/** An edge on a timing line. Its sensor is named after the one it times: lidar.pulse for lidar. */
export interface Pulse {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  /** The sensor's name in the rig. */
  readonly sensor: string;
  /** Counts this sensor's records within the drive, from 0. A repeated record is ignored. */
  readonly sequence: number;
  /** When the edge was captured. Unix UTC nanoseconds. */
  readonly time: bigint;
}

/** One pose of the reference trajectory. */
export interface ReferencePose {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  /** The sensor's name in the rig. */
  readonly sensor: string;
  /** Counts this sensor's records within the drive, from 0. A repeated record is ignored. */
  readonly sequence: number;
  readonly sample: ReferenceSample;
}

export type Platform = "wheeled" | "free";

/** The IMU defines the body frame. */
export interface ImuMount {
  /** What its records give as their sensor. */
  readonly name: string;
  readonly clock: SensorClock;
  /** m/s²/√Hz; estimated if null. */
  readonly accelNoise: null | number;
  /** rad/s/√Hz; estimated if null. */
  readonly gyroNoise: null | number;
}

/** An antenna. */
export interface GnssMount {
  /** What its records give as their sensor. */
  readonly name: string;
  readonly clock: SensorClock;
  /** The antenna in the body frame, metres. */
  readonly leverArm: readonly [number, number, number];
  /** The body-frame vector that this sensor's baselines and headings measure. Null: from the first antenna to this one. */
  readonly baseline: null | readonly [number, number, number];
}

export type Spin = "auto" | "clockwise" | "counterclockwise" | "none";

/** A LiDAR. The first one sets the frames' times. */
export interface LidarMount {
  /** What its records give as their sensor. */
  readonly name: string;
  readonly clock: SensorClock;
  readonly bodyFromLidar: Transform;
  /** Seen from above, for sweeps with no point times. auto: from the order of the points, else clockwise. none: the sweeps are free of distortion. */
  readonly spin: Spin;
  /** Where a sweep with no point times starts: radians counterclockwise from the LiDAR's x axis. */
  readonly startAzimuth: number;
  /** Nearer returns are dropped, metres; chosen from the data if null. */
  readonly minRange: null | number;
  /** Of the map, metres; chosen from the data if null. */
  readonly voxelSize: null | number;
}

/** A source of forward speed. */
export interface WheelMount {
  /** What its records give as their sensor. */
  readonly name: string;
  readonly clock: SensorClock;
}

/** A trajectory to score against. */
export interface ReferenceMount {
  /** What its records give as their sensor. */
  readonly name: string;
  readonly clock: SensorClock;
  /** The point that it follows, in the body frame. */
  readonly leverArm: readonly [number, number, number];
}

/** A vehicle's sensors and their calibration. It starts a drive. */
export interface Rig {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  /** About when the drive starts. Unix UTC nanoseconds. */
  readonly time: bigint;
  /** A wheeled vehicle does not slip sideways or vertically; a free one (handheld, airborne, afloat) may. */
  readonly platform: Platform;
  /** Seconds of event time that a frame waits for a sensor that lags the others. */
  readonly maxDelay: number;
  readonly imu: null | ImuMount;
  readonly gnss: readonly GnssMount[];
  readonly lidar: readonly LidarMount[];
  readonly wheel: null | WheelMount;
  readonly reference: null | ReferenceMount;
  /** Whether clock offsets and drift are estimated from the motion. */
  readonly estimateClocks: boolean;
  /** If set, fixes are used only while the horizontal position's sigma is above this many metres. */
  readonly gnssThreshold: null | number;
  /** The version of the map to localize in: its number, or its id, such as 3-9f2c1a7e. */
  readonly map: null | string;
}

/** One reading. */
export interface WheelSample {
  /** Nanoseconds since 1970 on the sensor's clock. */
  readonly time: bigint;
  /** When the host received it: Unix UTC nanoseconds. */
  readonly arrival: null | bigint;
  /** m/s, negative in reverse. */
  readonly speed: number;
}

/** Wheel speeds in time order, best of up to 100 ms. */
export interface WheelBatch {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  /** The sensor's name in the rig. */
  readonly sensor: string;
  /** Counts this sensor's records within the drive, from 0. A repeated record is ignored. */
  readonly sequence: number;
  readonly samples: readonly WheelSample[];
}

/** Where a record lies on the broker. */
export interface RecordSource {
  readonly topic: string;
  readonly partition: number;
  readonly offset: bigint;
  /** Of its value, in bytes. */
  readonly size: number;
}

/** A record that a service could not use, and why. */
export interface DeadLetter {
  /** The record's key. Empty if that is no valid id. */
  readonly vehicle: string;
  /** Empty if unknown. */
  readonly drive: string;
  /** When the broker took the record. Unix UTC nanoseconds. */
  readonly time: bigint;
  readonly service: string;
  /** Stable and in kebab case. */
  readonly reason: string;
  /** The cause and the cure. Plain text, which may quote the record. */
  readonly text: string;
  readonly sensor: null | string;
  /** Null if no one record is at fault. */
  readonly source: null | RecordSource;
  /** The first MiB of a record that could not be decoded. Empty for others. */
  readonly value: Uint8Array;
}

/** Follows a drive's last frame through the stages. Each adds its part. */
export interface DriveSummary {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  /** The last frame's end. Unix UTC nanoseconds. */
  readonly time: bigint;
  readonly frames: number;
  /** False if the drive was ended without its counts, as by a timeout. */
  readonly complete: boolean;
  readonly timing: readonly SensorTiming[];
  readonly rejected: readonly RejectedCount[];
  readonly notices: readonly Notice[];
  /** Those that no pose has carried. */
  readonly links: readonly Uint8Array[];
}

/** Points in the body frame of their own time. The sweep ends at the frame's time. */
export interface FrameSweep {
  /** Seconds. */
  readonly duration: number;
  /** Of a map that suits this drive, metres. */
  readonly voxelSize: number;
  readonly points: PointBlock;
}

/** One sweep, thinned, with every other measurement of its interval. */
export interface Frame {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  readonly measurements: Measurements;
  readonly sweep: null | FrameSweep;
}

/** What mapping made of a drive. It follows the drive's last TrajectoryPart. */
export interface MapUpdate {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  /** The last frame's end. Unix UTC nanoseconds. */
  readonly time: bigint;
  readonly frames: number;
  readonly keyframes: number;
  readonly loopClosures: number;
  /** The first version of the map that holds the drive; null if none does. */
  readonly version: null | string;
  readonly notices: readonly Notice[];
}

/** The same motion between the middles of the two sweeps, which an error of the deskewing leaves in place. */
export interface MiddleMotion {
  readonly previousFromBody: Transform;
  /** Seconds from the earlier sweep's middle to its frame's time. */
  readonly fromAge: number;
  /** The same for this sweep. */
  readonly toAge: number;
}

/** The body's motion since an earlier frame. */
export interface LidarMotion {
  /** The frame where it starts. */
  readonly fromIndex: number;
  readonly previousFromBody: Transform;
  /** Row-major, over rotation then translation, both perturbed on the right. Zero along weak directions. */
  readonly information: readonly number[];
  /** Of the six, how many the scene does not hold. */
  readonly weakDirections: number;
  /** Share of the registered points that fit the map. */
  readonly inlierShare: number;
  /** RMS distance of those to it, metres. */
  readonly residual: number;
  readonly middle: null | MiddleMotion;
  /** Seconds from a LiDAR stamp to the IMU's for the same instant, as odometry has found it. */
  readonly imuLag: number;
}

/** Where the frame's sweep lies in the map that the rig names. */
export interface MapFix {
  /** Of the map's frame; null if it is not tied to the Earth. */
  readonly origin: null | Place;
  readonly mapFromBody: Transform;
  /** A square root of the information: a row of six, over rotation then translation on the right, for each direction that the scene holds. */
  readonly whitener: readonly number[];
  /** Metres that the map itself may be off here. */
  readonly mapSigma: number;
}

/** A frame, with the motion that its sweep showed in place of the sweep. */
export interface OdometryStep {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  readonly measurements: Measurements;
  readonly motion: null | LidarMotion;
  /** Every few metres: the sweep in the body frame at the frame's time, corrected for motion. */
  readonly keyframe: null | PointBlock;
  readonly notices: readonly Notice[];
  /** Of a map that suits the keyframe, metres. */
  readonly voxelSize: number;
  readonly mapFix: null | MapFix;
}

export type PoseStatus = "local" | "no_heading" | "tracking" | "coasting" | "recovering";

/** Quality figures that need no reference. */
export interface Health {
  /** In this frame. */
  readonly fixesUsed: number;
  /** In this frame. */
  readonly fixesRejected: number;
  /** Distance from this frame's fix to its prediction, metres. */
  readonly innovation: null | number;
  /** The same over its expected size: about 1 when all is well. */
  readonly innovationRatio: null | number;
  /** Since the last fix that was used. */
  readonly secondsSinceFix: null | number;
  /** Metres that the LiDAR measured in this frame; null if it measured none. */
  readonly odometryDistance: null | number;
  readonly weakDirections: null | number;
  readonly inlierShare: null | number;
  /** Sync's corrections plus what the motion shows. Given once a second. */
  readonly clocks: readonly ClockEstimate[];
  readonly sync: SyncStatus;
  /** The sensors that disagree with the others now, each with the time from which it has. */
  readonly faults: readonly Notice[];
}

/** The body's pose at a frame, from no later data. */
export interface PoseEstimate {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  readonly index: number;
  /** The frame's end. Unix UTC nanoseconds. */
  readonly time: bigint;
  /** local: not tied to the Earth. no_heading: the position is, the heading is not yet. tracking: a fix was used lately. coasting: none was. recovering: the sensors disagree with the estimate. */
  readonly status: PoseStatus;
  /** Of the world frame; null while the status is local. */
  readonly origin: null | Place;
  readonly worldFromBody: Transform;
  /** World frame, m/s. */
  readonly velocity: readonly [number, number, number];
  /** Row-major, over rotation about the world's axes, then position. */
  readonly covariance: readonly number[];
  readonly health: Health;
  readonly references: readonly ReferenceSample[];
  readonly notices: readonly Notice[];
  /** What the final solution works from: the frame's measurements, with this pose as a first guess. Each names its own version. */
  readonly links: readonly Uint8Array[];
  /** The pose in a frame of the drive's own, which may drift and never jumps: odom of REP 105. Null from the first release. */
  readonly odomFromBody: null | Transform;
}

/** Errors against the reference, in metres. Recent figures cover the last 30 s, and are null if no pose was paired in them. */
export interface Score {
  /** Poses compared so far. */
  readonly pairs: number;
  /** RMS over the whole drive, after rigid alignment. */
  readonly ate: number;
  /** The same with no alignment, where both are tied to the Earth. */
  readonly ateUnaligned: null | number;
  /** After a rigid alignment of its own. */
  readonly recentAte: null | number;
  readonly recentAteUnaligned: null | number;
  /** RMS over the whole drive, from one pair to the next. */
  readonly rpe: null | number;
  readonly recentRpe: null | number;
  /** Over segments of 100 to 800 m, as KITTI defines it. */
  readonly driftPercent: null | number;
  readonly driftDegreesPer100m: null | number;
}

/** Why a vehicle needs a look. */
export interface Trouble {
  /** Stable and in kebab case, such as gnss-outage. */
  readonly reason: string;
  readonly sensor: null | string;
  /** Whether the position suffers. */
  readonly severe: boolean;
  /** Plain text. */
  readonly text: string;
}

/** How well a vehicle is localized, about once a second of drive time. The interval is the time since the record before. */
export interface Quality {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  /** Of the latest pose. Unix UTC nanoseconds. */
  readonly time: bigint;
  /** Whether the drive has ended, and these are its final figures. */
  readonly last: boolean;
  /** So far. */
  readonly frames: number;
  /** Metres so far. */
  readonly distance: number;
  /** The latest pose's: a PoseStatus. */
  readonly status: string;
  /** Null while the pose is not tied to the Earth. */
  readonly place: null | Place;
  /** In the drive's world frame, metres. */
  readonly position: readonly [number, number, number];
  /** Along local east, north and up, m/s. */
  readonly velocity: readonly [number, number, number];
  /** Of the position, along local east, north and up, metres. */
  readonly sigma: readonly [number, number, number];
  /** Radians. */
  readonly sigmaHeading: number;
  /** Three times the root of the position covariance's trace, metres. */
  readonly errorBound: number;
  /** So far. */
  readonly fixesUsed: number;
  /** So far. */
  readonly fixesRejected: number;
  /** Since the last fix that was used. */
  readonly secondsSinceFix: null | number;
  /** The interval's largest distance from a fix to its prediction, metres. */
  readonly innovation: null | number;
  /** The interval's largest such distance over its expected size. */
  readonly innovationRatio: null | number;
  /** So far: frames in which the rig's LiDAR measured no motion. */
  readonly framesWithoutOdometry: number;
  /** The interval's most, of six, that the scene did not hold. */
  readonly weakDirections: null | number;
  /** The interval's lowest share of points that fit the map. */
  readonly inlierShare: null | number;
  /** By how much the LiDAR's distance exceeds that of the pose under RTK, over about the last 200 m of it. */
  readonly odometryDriftPercent: null | number;
  /** The latest: sync's corrections plus what the motion shows. */
  readonly clocks: readonly ClockEstimate[];
  /** The latest of each part, with every sensor that was silent in the interval. */
  readonly sync: SyncStatus;
  /** The interval's first 100. */
  readonly notices: readonly Notice[];
  /** Null until a pose has been paired with a reference. */
  readonly score: null | Score;
  /** What was wrong in the last 10 s, the severe first. */
  readonly troubles: readonly Trouble[];
}

/** A stage's answer to a record that it could not use. */
export interface Rejection {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  readonly sensor: null | string;
  /** Stable and in kebab case. */
  readonly reason: string;
  readonly text: string;
}

/** The body's pose at a frame, from the whole drive. */
export interface FinalPose {
  /** Unix UTC nanoseconds. */
  readonly time: bigint;
  /** A PoseStatus. */
  readonly status: string;
  readonly worldFromBody: Transform;
  /** Along local east, north and up, metres. */
  readonly sigma: readonly [number, number, number];
}

/** Some of an ended drive's final poses: smoothed, with its loops closed. */
export interface TrajectoryPart {
  /** The record's key. */
  readonly vehicle: string;
  /** Tells one drive of the vehicle from another. */
  readonly drive: string;
  /** Of its last pose. Unix UTC nanoseconds. */
  readonly time: bigint;
  /** The frame of its first pose. */
  readonly firstIndex: number;
  /** Of the world frame; null if the drive is not tied to the Earth. */
  readonly origin: null | Place;
  readonly poses: readonly FinalPose[];
}

/** Tells a record that is sent again from one that is late. */
export interface EndedStream {
  readonly name: string;
  /** Sequence numbers below this have come. */
  readonly next: number;
}

/** All that any stage hands over of a drive that has ended. */
export interface EndedHandOver {
  /** Only sync has any. */
  readonly streams: readonly EndedStream[];
}

/** A sensor of the rig, but for the reference. */
export interface WatchedSensor {
  readonly name: string;
  readonly isGnss: boolean;
  /** Only its source counts. */
  readonly clock: SensorClock;
}

/** As in Quality. */
export interface DriveTotals {
  readonly frames: number;
  readonly distance: number;
  readonly fixesUsed: number;
  readonly fixesRejected: number;
  readonly framesWithoutOdometry: number;
}

/** A pose of the estimate or of the reference. */
export interface ScoredPose {
  /** Seconds from the first pose. */
  readonly time: number;
  readonly rotation: null | readonly [number, number, number, number];
  readonly translation: readonly [number, number, number];
}

/** Two poses at one time. */
export interface ScoredPair {
  readonly estimate: ScoredPose;
  readonly reference: ScoredPose;
}

/** A pair at the last reference's time. */
export interface PendingPair {
  readonly pair: ScoredPair;
  /** It counts if the next reference is more than so many seconds later. */
  readonly span: number;
}

/** Of the estimate's positions x, and the differences d = reference − x. */
export interface PairMoments {
  readonly count: number;
  readonly meanPosition: readonly [number, number, number];
  readonly meanDifference: readonly [number, number, number];
  /** Σ x·xᵀ about the means. */
  readonly positionScatter: readonly [number, number, number, number, number, number, number, number, number];
  /** Σ d·xᵀ. */
  readonly crossScatter: readonly [number, number, number, number, number, number, number, number, number];
  /** Σ d·d. */
  readonly differenceScatter: number;
  /** Matches the first pair's attitudes. */
  readonly firstRotation: readonly [number, number, number, number];
}

/** Over the finished segments of the KITTI drift. The open ones are dropped. */
export interface DriftSums {
  readonly segments: number;
  readonly angleSegments: number;
  readonly translationSum: number;
  readonly angleSum: number;
}

/** Sums over the pairs of estimate and reference. */
export interface ScoreSums {
  readonly estimateOrigin: null | Place;
  readonly hasReference: boolean;
  readonly referenceOrigin: null | Place;
  /** Before this time the heading was only assumed. */
  readonly headingFrom: number;
  /** The last two seconds' worth. */
  readonly estimates: readonly ScoredPose[];
  /** Those that no estimate has reached. */
  readonly references: readonly ScoredPose[];
  /** The last that one has. */
  readonly lastReference: null | ScoredPose;
  readonly lastReferenceInterval: number;
  readonly pending: null | PendingPair;
  readonly moments: PairMoments;
  readonly steps: number;
  /** Of the relative errors from one pair to the next. */
  readonly stepSquares: number;
  readonly drift: DriftSums;
}

/** A drive whose rig has come. */
export interface EvaluatedDrive {
  readonly sensors: readonly WatchedSensor[];
  /** The name of the first. */
  readonly lidar: null | string;
  readonly reference: null | string;
  readonly referenceLeverArm: readonly [number, number, number];
  /** Whether the rig has a gnssThreshold. */
  readonly skipsFixes: boolean;
  /** Unix UTC nanoseconds. */
  readonly firstPoseTime: null | bigint;
  /** Of the last Quality. */
  readonly lastRecordTime: null | bigint;
  readonly latest: null | PoseEstimate;
  /** The latest of each figure. */
  readonly sync: SyncStatus;
  readonly clocks: readonly ClockEstimate[];
  /** Since the last Quality. */
  readonly notices: readonly Notice[];
  readonly totals: DriveTotals;
  /** Metres under RTK, fading with distance. */
  readonly pathByPose: number;
  /** The same stretch, as the LiDAR measured it. */
  readonly pathByLidar: number;
  /** The least errorBound so far. */
  readonly bestBound: number;
  /** The largest lidarCoverage so far. */
  readonly widestView: number;
  readonly score: ScoreSums;
}

/** The evaluator's totals of a running drive. Its figures over the last seconds start anew. */
export interface EvaluatorHandOver {
  readonly drive: null | EvaluatedDrive;
}

/** A quantity by its name. docs/upgrades.md gives the names and units. A reader passes over those that it does not know. */
export interface NamedValues {
  readonly name: string;
  /** By its name in the rig. Null for the vehicle. */
  readonly sensor: null | string;
  readonly values: readonly number[];
}

/** The last pose in the frame that never jumps. */
export interface OdometryPose {
  readonly odomFromBody: Transform;
  /** Of the last frame. */
  readonly time: number;
  /** The time of the drive's first frame. */
  readonly since: number;
}

/** The vehicle at one of the last frames, from all data so far. */
export interface BodyEstimate {
  /** Of the last frame that has a state. */
  readonly index: number;
  /** That frame's time. The estimate is of the instant when the IMU's clock read so, or without an IMU the LiDAR's. */
  readonly time: number;
  /** Of the world frame, which is east, north and up there. Null if the drive is not georeferenced. */
  readonly origin: null | Place;
  /** Whether the heading is measured against the Earth. If not, it is a choice, and its variance leaves that out. */
  readonly headingKnown: boolean;
  /** Whether it is only the direction of travel. */
  readonly headingFromCourse: boolean;
  /** Whether the world's z axis is known to be up. */
  readonly levelled: boolean;
  /** Whether the world frame is that of a map which is not georeferenced. */
  readonly inMapFrame: boolean;
  readonly worldFromBody: Transform;
  /** In the world frame, m/s. */
  readonly velocity: readonly [number, number, number];
  /** Biases, clocks and calibration, with the rig's values taken as rough guesses only. */
  readonly states: readonly NamedValues[];
  /** Row-major and square, over rotation about the body's axes, position, velocity, and then the states in their order. */
  readonly covariance: readonly number[];
  /** What has been learnt of the sensors' noise. */
  readonly noise: readonly NamedValues[];
  /** Rows: roughly the vehicle's forward, left and up in the body frame. Null until it has moved. */
  readonly vehicleFromBody: null | readonly [number, number, number, number, number, number, number, number, number];
  /** Metres by which a map may have put the position off, beyond the covariance. Null before any match. */
  readonly mapSigma: null | number;
  /** Of the last match with a map that was used. */
  readonly lastMatchTime: null | number;
  /** The samples from a second before that frame on. */
  readonly imu: readonly number[];
  /** The imuLag of odometry's last motion. */
  readonly odometryImuLag: number;
  /** Whether the heading rests on the IMU's x axis pointing forward, which nothing has shown yet. */
  readonly forwardAssumed: boolean;
  readonly odometry: null | OdometryPose;
}

/** What fusion knows of a running drive, in terms that outlast its estimator. Times are seconds from the drive's epoch. */
export interface FusionHandOver {
  /** Null until it has come. */
  readonly rig: null | Rig;
  /** Null before the first frame. */
  readonly estimate: null | BodyEstimate;
  /** Of the last fix that was used. */
  readonly lastFixTime: null | number;
  /** By antenna. */
  readonly rejectedFixes: readonly number[];
  /** Whether the last pose had that status. */
  readonly recovering: boolean;
  readonly noticesGiven: number;
  /** So many of the links that were last sent are void, and the next pose has yet to say so. */
  readonly withdrawnLinks: number;
  /** Those not sent yet, oldest first. With them the final trajectory reaches the last frame. Each names its own version. */
  readonly links: readonly Uint8Array[];
  /** Those that last, and the latest that have ended. */
  readonly faults: readonly SensorFault[];
  /** Of the whole drive. */
  readonly faultCount: number;
}

/** Where to look for the vehicle. */
export interface RoughMapPlace {
  /** Seconds from the drive's epoch. */
  readonly time: number;
  /** In the map's frame. */
  readonly position: readonly [number, number, number];
  /** Metres. */
  readonly radius: number;
}

/** The map, and where the vehicle is in it. */
export interface MapProgress {
  /** The map's id. */
  readonly version: string;
  readonly lidar: string;
  readonly bodyFromLidar: Transform;
  /** Frames that have no step yet. */
  readonly waitingFrames: number;
  /** Null if it may be anywhere. */
  readonly nearby: null | RoughMapPlace;
  /** Whether any sweep was found in the map. */
  readonly wasFound: boolean;
  readonly noticesGiven: number;
}

/** What odometry knows of a running drive's place in the map that its rig names. */
export interface MapMatchingHandOver {
  /** Null if the map cannot be used. */
  readonly match: null | MapProgress;
  /** Not sent yet. */
  readonly notices: readonly Notice[];
}

/** The motion at that time, in the body frame. */
export interface BodyTwist {
  /** rad/s. */
  readonly angular: readonly [number, number, number];
  /** m/s. */
  readonly linear: readonly [number, number, number];
}

/** The rig's first LiDAR, and the motion that it has shown. */
export interface TrackedLidar {
  readonly name: string;
  readonly bodyFromLidar: Transform;
  readonly estimatesImuLag: boolean;
  /** Seconds from a LiDAR stamp to the IMU's for the same instant. */
  readonly imuLag: number;
  /** The last seconds' samples, as in a frame. */
  readonly imu: readonly number[];
  /** Of the last frame that was answered, in seconds from the drive's epoch. */
  readonly time: number;
  /** Null if it is not known. */
  readonly twist: null | BodyTwist;
}

/** What odometry knows of a running drive, less its local map, which the next sweeps build anew. */
export interface OdometryHandOver {
  /** Null for a rig with none, and before the rig. */
  readonly lidar: null | TrackedLidar;
  /** Frames that have no step yet. */
  readonly waiting: readonly Frame[];
  readonly noticesGiven: number;
}

/** The last frame that an earlier release sent. */
export interface SentFrame {
  readonly index: number;
  /** Unix UTC nanoseconds. */
  readonly time: bigint;
}

/** Which sequence numbers of a stream have come. */
export interface SequenceProgress {
  /** All below this have, or are given up. */
  readonly next: number;
  /** Those above it that have. */
  readonly ahead: readonly number[];
  readonly count: number;
}

/** Of host stamps: the line through them. */
export interface CadenceProgress {
  /** How many it rests on. */
  readonly stamps: number;
  /** The line at the last stamp. */
  readonly time: number;
  readonly period: number;
  /** Mean distance of the stamps from the line. */
  readonly jitter: number;
  /** The time that the last measurement was given. */
  readonly lastTime: number;
  /** Two numbers a stamp: periods from the last one, and the stamp. */
  readonly recent: readonly number[];
}

/** What a sensor's stamps have shown of its clock. */
export interface ClockProgress {
  /** By the rig, or because its stamps were not Unix time. */
  readonly isFreeRunning: boolean;
  /** Nanoseconds. A free-running clock's stamps count from it. */
  readonly firstStamp: null | bigint;
  /** Seconds that are added to all times, to undo the clock's steps. */
  readonly steps: number;
  /** Of a free-running clock, two numbers for each second's fastest delivery: stamp, and arrival less stamp. */
  readonly deliveries: readonly number[];
  /** Of the same: the last stamp, and what was added to it. */
  readonly lastCorrection: null | readonly [number, number];
  readonly cadence: CadenceProgress;
  /** Those that may yet be paired. */
  readonly pulses: readonly number[];
  /** The last few. */
  readonly pulseIntervals: readonly number[];
  /** Mean of stamp less pulse. */
  readonly pulseDelay: number;
  readonly pulsesPaired: number;
}

/** Thinned, and in the body frame. */
export interface HeldSweep {
  readonly duration: number;
  readonly voxelSize: number;
  readonly points: PointBlock;
}

/** A measurement that no frame has carried yet. One of its last four fields is set. */
export interface HeldMeasurement {
  /** On the drive's clock. */
  readonly time: number;
  /** As it was stamped. */
  readonly stamp: number;
  /** Of an IMU or of wheels, as in a frame. */
  readonly values: null | readonly number[];
  readonly solution: null | GnssSolution;
  readonly sample: null | ReferenceSample;
  readonly sweep: null | HeldSweep;
}

/** How a LiDAR whose points have no times turns. */
export interface FoundSpin {
  /** Radians counterclockwise from the x axis. */
  readonly startAzimuth: number;
  readonly clockwise: boolean;
  /** Whether the points are stored as they were fired. */
  readonly inOrder: boolean;
}

/** Sums over the errors of a sensor's intervals against its period. */
export interface TimingSums {
  readonly measurements: number;
  readonly lastStamp: null | number;
  /** The intervals, until there is a period. */
  readonly early: readonly number[];
  readonly period: null | number;
  readonly count: number;
  readonly sum: number;
  readonly sumAbsolute: number;
  readonly sumSquares: number;
  readonly largest: number;
}

/** One sensor, from its records to the frames. */
export interface SensorProgress {
  readonly name: string;
  readonly records: SequenceProgress;
  readonly pulseRecords: SequenceProgress;
  readonly clock: ClockProgress;
  /** In order. */
  readonly queued: readonly HeldMeasurement[];
  /** Those that wait for a pulse. Their times are their starts. */
  readonly unpaired: readonly HeldMeasurement[];
  /** Those whose stamps do not follow on. */
  readonly doubted: readonly HeldMeasurement[];
  /** The end of the run of measurements with no open gap. */
  readonly settled: number;
  /** The last few in that run. */
  readonly intervals: readonly number[];
  /** Of the latest measurements, to know a repeat by. */
  readonly signatures: readonly number[];
  /** Of a LiDAR, once it is chosen. */
  readonly voxelSize: null | number;
  readonly spin: null | FoundSpin;
  /** The time of its last measurement in a frame. */
  readonly lastUsed: null | number;
  readonly silentSince: null | number;
  readonly timing: TimingSums;
}

/** How often something has come up. */
export interface NoticeCount {
  readonly sensor: string;
  readonly code: string;
  readonly count: number;
}

/** What sync knows of a running drive. Times are seconds from the drive's epoch unless they are longs. */
export interface SyncHandOver {
  /** Null until it has come. */
  readonly rig: null | Rig;
  /** Records that wait for the rig, each in the single-object encoding. */
  readonly early: readonly Uint8Array[];
  /** Once it has come. */
  readonly end: null | DriveEnd;
  readonly frames: number;
  readonly lastFrameEnd: null | number;
  /** The end of the last frame that held a measurement. */
  readonly lastMeasured: number;
  readonly lastSweepEnd: number;
  readonly sweepInterval: number;
  /** Null unless it lies ahead of lastFrameEnd. */
  readonly lastSent: null | SentFrame;
  readonly sensors: readonly SensorProgress[];
  readonly rejected: readonly RejectedCount[];
  readonly noticesGiven: readonly NoticeCount[];
  /** Not sent yet. */
  readonly notices: readonly Notice[];
}

export type SensorMessage =
  | { readonly type: "DriveEnd"; readonly value: DriveEnd }
  | { readonly type: "GnssEpoch"; readonly value: GnssEpoch }
  | { readonly type: "ImuBatch"; readonly value: ImuBatch }
  | { readonly type: "LidarSweep"; readonly value: LidarSweep }
  | { readonly type: "Pulse"; readonly value: Pulse }
  | { readonly type: "ReferencePose"; readonly value: ReferencePose }
  | { readonly type: "Rig"; readonly value: Rig }
  | { readonly type: "WheelBatch"; readonly value: WheelBatch };

export type PipelineMessage =
  | { readonly type: "DeadLetter"; readonly value: DeadLetter }
  | { readonly type: "DriveSummary"; readonly value: DriveSummary }
  | { readonly type: "Frame"; readonly value: Frame }
  | { readonly type: "MapUpdate"; readonly value: MapUpdate }
  | { readonly type: "OdometryStep"; readonly value: OdometryStep }
  | { readonly type: "PoseEstimate"; readonly value: PoseEstimate }
  | { readonly type: "Quality"; readonly value: Quality }
  | { readonly type: "Rejection"; readonly value: Rejection }
  | { readonly type: "TrajectoryPart"; readonly value: TrajectoryPart };

export type HandOver =
  | { readonly type: "EndedHandOver"; readonly value: EndedHandOver }
  | { readonly type: "EvaluatorHandOver"; readonly value: EvaluatorHandOver }
  | { readonly type: "FusionHandOver"; readonly value: FusionHandOver }
  | { readonly type: "MapMatchingHandOver"; readonly value: MapMatchingHandOver }
  | { readonly type: "OdometryHandOver"; readonly value: OdometryHandOver }
  | { readonly type: "SyncHandOver"; readonly value: SyncHandOver };

export const HAND_OVER_SCHEMAS: readonly RecordSchema[] = [
  {"type":"record","name":"EndedHandOver","namespace":"fleetpose","doc":"All that any stage hands over of a drive that has ended.","fields":[{"name":"streams","type":{"type":"array","items":{"type":"record","name":"EndedStream","doc":"Tells a record that is sent again from one that is late.","fields":[{"name":"name","type":"string"},{"name":"next","type":"int","doc":"Sequence numbers below this have come."}]}},"doc":"Only sync has any."}]},
  {"type":"record","name":"EvaluatorHandOver","namespace":"fleetpose","doc":"The evaluator's totals of a running drive. Its figures over the last seconds start anew.","fields":[{"name":"drive","type":["null",{"type":"record","name":"EvaluatedDrive","doc":"A drive whose rig has come.","fields":[{"name":"sensors","type":{"type":"array","items":{"type":"record","name":"WatchedSensor","doc":"A sensor of the rig, but for the reference.","fields":[{"name":"name","type":"string"},{"name":"isGnss","type":"boolean"},{"name":"clock","type":"SensorClock","doc":"Only its source counts."}]}}},{"name":"lidar","type":["null","string"],"doc":"The name of the first."},{"name":"reference","type":["null","string"]},{"name":"referenceLeverArm","type":{"type":"array","items":"double","length":3}},{"name":"skipsFixes","type":"boolean","doc":"Whether the rig has a gnssThreshold."},{"name":"firstPoseTime","type":["null","long"],"doc":"Unix UTC nanoseconds."},{"name":"lastRecordTime","type":["null","long"],"doc":"Of the last Quality."},{"name":"latest","type":["null","PoseEstimate"]},{"name":"sync","type":"SyncStatus","doc":"The latest of each figure."},{"name":"clocks","type":{"type":"array","items":"ClockEstimate"}},{"name":"notices","type":{"type":"array","items":"Notice"},"doc":"Since the last Quality."},{"name":"totals","type":{"type":"record","name":"DriveTotals","doc":"As in Quality.","fields":[{"name":"frames","type":"int"},{"name":"distance","type":"double"},{"name":"fixesUsed","type":"int"},{"name":"fixesRejected","type":"int"},{"name":"framesWithoutOdometry","type":"int"}]}},{"name":"pathByPose","type":"double","doc":"Metres under RTK, fading with distance."},{"name":"pathByLidar","type":"double","doc":"The same stretch, as the LiDAR measured it."},{"name":"bestBound","type":"double","doc":"The least errorBound so far."},{"name":"widestView","type":"double","doc":"The largest lidarCoverage so far."},{"name":"score","type":{"type":"record","name":"ScoreSums","doc":"Sums over the pairs of estimate and reference.","fields":[{"name":"estimateOrigin","type":["null","Place"]},{"name":"hasReference","type":"boolean"},{"name":"referenceOrigin","type":["null","Place"]},{"name":"headingFrom","type":"double","doc":"Before this time the heading was only assumed."},{"name":"estimates","type":{"type":"array","items":{"type":"record","name":"ScoredPose","doc":"A pose of the estimate or of the reference.","fields":[{"name":"time","type":"double","doc":"Seconds from the first pose."},{"name":"rotation","type":["null",{"type":"array","items":"double","length":4}]},{"name":"translation","type":{"type":"array","items":"double","length":3}}]}},"doc":"The last two seconds' worth."},{"name":"references","type":{"type":"array","items":"ScoredPose"},"doc":"Those that no estimate has reached."},{"name":"lastReference","type":["null","ScoredPose"],"doc":"The last that one has."},{"name":"lastReferenceInterval","type":"double"},{"name":"pending","type":["null",{"type":"record","name":"PendingPair","doc":"A pair at the last reference's time.","fields":[{"name":"pair","type":{"type":"record","name":"ScoredPair","doc":"Two poses at one time.","fields":[{"name":"estimate","type":"ScoredPose"},{"name":"reference","type":"ScoredPose"}]}},{"name":"span","type":"double","doc":"It counts if the next reference is more than so many seconds later."}]}]},{"name":"moments","type":{"type":"record","name":"PairMoments","doc":"Of the estimate's positions x, and the differences d = reference − x.","fields":[{"name":"count","type":"int"},{"name":"meanPosition","type":{"type":"array","items":"double","length":3}},{"name":"meanDifference","type":{"type":"array","items":"double","length":3}},{"name":"positionScatter","type":{"type":"array","items":"double","length":9},"doc":"Σ x·xᵀ about the means."},{"name":"crossScatter","type":{"type":"array","items":"double","length":9},"doc":"Σ d·xᵀ."},{"name":"differenceScatter","type":"double","doc":"Σ d·d."},{"name":"firstRotation","type":{"type":"array","items":"double","length":4},"doc":"Matches the first pair's attitudes."}]}},{"name":"steps","type":"int"},{"name":"stepSquares","type":"double","doc":"Of the relative errors from one pair to the next."},{"name":"drift","type":{"type":"record","name":"DriftSums","doc":"Over the finished segments of the KITTI drift. The open ones are dropped.","fields":[{"name":"segments","type":"int"},{"name":"angleSegments","type":"int"},{"name":"translationSum","type":"double"},{"name":"angleSum","type":"double"}]}}]}}]}]}]},
  {"type":"record","name":"FusionHandOver","namespace":"fleetpose","doc":"What fusion knows of a running drive, in terms that outlast its estimator. Times are seconds from the drive's epoch.","fields":[{"name":"rig","type":["null","Rig"],"doc":"Null until it has come."},{"name":"estimate","type":["null",{"type":"record","name":"BodyEstimate","doc":"The vehicle at one of the last frames, from all data so far.","fields":[{"name":"index","type":"int","doc":"Of the last frame that has a state."},{"name":"time","type":"double","doc":"That frame's time. The estimate is of the instant when the IMU's clock read so, or without an IMU the LiDAR's."},{"name":"origin","type":["null","Place"],"doc":"Of the world frame, which is east, north and up there. Null if the drive is not georeferenced."},{"name":"headingKnown","type":"boolean","doc":"Whether the heading is measured against the Earth. If not, it is a choice, and its variance leaves that out."},{"name":"headingFromCourse","type":"boolean","doc":"Whether it is only the direction of travel."},{"name":"levelled","type":"boolean","doc":"Whether the world's z axis is known to be up."},{"name":"inMapFrame","type":"boolean","doc":"Whether the world frame is that of a map which is not georeferenced."},{"name":"worldFromBody","type":"Transform"},{"name":"velocity","type":{"type":"array","items":"double","length":3},"doc":"In the world frame, m/s."},{"name":"states","type":{"type":"array","items":{"type":"record","name":"NamedValues","doc":"A quantity by its name. docs/upgrades.md gives the names and units. A reader passes over those that it does not know.","fields":[{"name":"name","type":"string"},{"name":"sensor","type":["null","string"],"doc":"By its name in the rig. Null for the vehicle."},{"name":"values","type":{"type":"array","items":"double"}}]}},"doc":"Biases, clocks and calibration, with the rig's values taken as rough guesses only."},{"name":"covariance","type":{"type":"array","items":"double"},"doc":"Row-major and square, over rotation about the body's axes, position, velocity, and then the states in their order."},{"name":"noise","type":{"type":"array","items":"NamedValues"},"doc":"What has been learnt of the sensors' noise."},{"name":"vehicleFromBody","type":["null",{"type":"array","items":"double","length":9}],"doc":"Rows: roughly the vehicle's forward, left and up in the body frame. Null until it has moved."},{"name":"mapSigma","type":["null","double"],"doc":"Metres by which a map may have put the position off, beyond the covariance. Null before any match."},{"name":"lastMatchTime","type":["null","double"],"doc":"Of the last match with a map that was used."},{"name":"imu","type":{"type":"array","items":"double"},"doc":"The samples from a second before that frame on."},{"name":"odometryImuLag","type":"double","doc":"The imuLag of odometry's last motion."},{"name":"forwardAssumed","type":"boolean","default":false,"doc":"Whether the heading rests on the IMU's x axis pointing forward, which nothing has shown yet."},{"name":"odometry","type":["null",{"type":"record","name":"OdometryPose","doc":"The last pose in the frame that never jumps.","fields":[{"name":"odomFromBody","type":"Transform"},{"name":"time","type":"double","doc":"Of the last frame."},{"name":"since","type":"double","doc":"The time of the drive's first frame."}]}],"default":null}]}],"doc":"Null before the first frame."},{"name":"lastFixTime","type":["null","double"],"doc":"Of the last fix that was used."},{"name":"rejectedFixes","type":{"type":"array","items":"int"},"doc":"By antenna."},{"name":"recovering","type":"boolean","doc":"Whether the last pose had that status."},{"name":"noticesGiven","type":"int"},{"name":"withdrawnLinks","type":"int","doc":"So many of the links that were last sent are void, and the next pose has yet to say so."},{"name":"links","type":{"type":"array","items":"bytes"},"doc":"Those not sent yet, oldest first. With them the final trajectory reaches the last frame. Each names its own version."},{"name":"faults","type":{"type":"array","items":"SensorFault"},"default":[],"doc":"Those that last, and the latest that have ended."},{"name":"faultCount","type":"int","default":0,"doc":"Of the whole drive."}]},
  {"type":"record","name":"MapMatchingHandOver","namespace":"fleetpose","doc":"What odometry knows of a running drive's place in the map that its rig names.","fields":[{"name":"match","type":["null",{"type":"record","name":"MapProgress","doc":"The map, and where the vehicle is in it.","fields":[{"name":"version","type":"string","doc":"The map's id."},{"name":"lidar","type":"string"},{"name":"bodyFromLidar","type":"Transform"},{"name":"waitingFrames","type":"int","doc":"Frames that have no step yet."},{"name":"nearby","type":["null",{"type":"record","name":"RoughMapPlace","doc":"Where to look for the vehicle.","fields":[{"name":"time","type":"double","doc":"Seconds from the drive's epoch."},{"name":"position","type":{"type":"array","items":"double","length":3},"doc":"In the map's frame."},{"name":"radius","type":"double","doc":"Metres."}]}],"doc":"Null if it may be anywhere."},{"name":"wasFound","type":"boolean","doc":"Whether any sweep was found in the map."},{"name":"noticesGiven","type":"int"}]}],"doc":"Null if the map cannot be used."},{"name":"notices","type":{"type":"array","items":"Notice"},"doc":"Not sent yet."}]},
  {"type":"record","name":"OdometryHandOver","namespace":"fleetpose","doc":"What odometry knows of a running drive, less its local map, which the next sweeps build anew.","fields":[{"name":"lidar","type":["null",{"type":"record","name":"TrackedLidar","doc":"The rig's first LiDAR, and the motion that it has shown.","fields":[{"name":"name","type":"string"},{"name":"bodyFromLidar","type":"Transform"},{"name":"estimatesImuLag","type":"boolean"},{"name":"imuLag","type":"double","doc":"Seconds from a LiDAR stamp to the IMU's for the same instant."},{"name":"imu","type":{"type":"array","items":"double"},"doc":"The last seconds' samples, as in a frame."},{"name":"time","type":"double","doc":"Of the last frame that was answered, in seconds from the drive's epoch."},{"name":"twist","type":["null",{"type":"record","name":"BodyTwist","doc":"The motion at that time, in the body frame.","fields":[{"name":"angular","type":{"type":"array","items":"double","length":3},"doc":"rad/s."},{"name":"linear","type":{"type":"array","items":"double","length":3},"doc":"m/s."}]}],"doc":"Null if it is not known."}]}],"doc":"Null for a rig with none, and before the rig."},{"name":"waiting","type":{"type":"array","items":"Frame"},"doc":"Frames that have no step yet."},{"name":"noticesGiven","type":"int"}]},
  {"type":"record","name":"SyncHandOver","namespace":"fleetpose","doc":"What sync knows of a running drive. Times are seconds from the drive's epoch unless they are longs.","fields":[{"name":"rig","type":["null","Rig"],"doc":"Null until it has come."},{"name":"early","type":{"type":"array","items":"bytes"},"doc":"Records that wait for the rig, each in the single-object encoding."},{"name":"end","type":["null","DriveEnd"],"doc":"Once it has come."},{"name":"frames","type":"int"},{"name":"lastFrameEnd","type":["null","double"]},{"name":"lastMeasured","type":"double","doc":"The end of the last frame that held a measurement."},{"name":"lastSweepEnd","type":"double"},{"name":"sweepInterval","type":"double"},{"name":"lastSent","type":["null",{"type":"record","name":"SentFrame","doc":"The last frame that an earlier release sent.","fields":[{"name":"index","type":"int"},{"name":"time","type":"long","doc":"Unix UTC nanoseconds."}]}],"doc":"Null unless it lies ahead of lastFrameEnd."},{"name":"sensors","type":{"type":"array","items":{"type":"record","name":"SensorProgress","doc":"One sensor, from its records to the frames.","fields":[{"name":"name","type":"string"},{"name":"records","type":{"type":"record","name":"SequenceProgress","doc":"Which sequence numbers of a stream have come.","fields":[{"name":"next","type":"int","doc":"All below this have, or are given up."},{"name":"ahead","type":{"type":"array","items":"int"},"doc":"Those above it that have."},{"name":"count","type":"int"}]}},{"name":"pulseRecords","type":"SequenceProgress"},{"name":"clock","type":{"type":"record","name":"ClockProgress","doc":"What a sensor's stamps have shown of its clock.","fields":[{"name":"isFreeRunning","type":"boolean","doc":"By the rig, or because its stamps were not Unix time."},{"name":"firstStamp","type":["null","long"],"doc":"Nanoseconds. A free-running clock's stamps count from it."},{"name":"steps","type":"double","doc":"Seconds that are added to all times, to undo the clock's steps."},{"name":"deliveries","type":{"type":"array","items":"double"},"doc":"Of a free-running clock, two numbers for each second's fastest delivery: stamp, and arrival less stamp."},{"name":"lastCorrection","type":["null",{"type":"array","items":"double","length":2}],"doc":"Of the same: the last stamp, and what was added to it."},{"name":"cadence","type":{"type":"record","name":"CadenceProgress","doc":"Of host stamps: the line through them.","fields":[{"name":"stamps","type":"int","doc":"How many it rests on."},{"name":"time","type":"double","doc":"The line at the last stamp."},{"name":"period","type":"double"},{"name":"jitter","type":"double","doc":"Mean distance of the stamps from the line."},{"name":"lastTime","type":"double","doc":"The time that the last measurement was given."},{"name":"recent","type":{"type":"array","items":"double"},"doc":"Two numbers a stamp: periods from the last one, and the stamp."}]}},{"name":"pulses","type":{"type":"array","items":"double"},"doc":"Those that may yet be paired."},{"name":"pulseIntervals","type":{"type":"array","items":"double"},"doc":"The last few."},{"name":"pulseDelay","type":"double","doc":"Mean of stamp less pulse."},{"name":"pulsesPaired","type":"int"}]}},{"name":"queued","type":{"type":"array","items":{"type":"record","name":"HeldMeasurement","doc":"A measurement that no frame has carried yet. One of its last four fields is set.","fields":[{"name":"time","type":"double","doc":"On the drive's clock."},{"name":"stamp","type":"double","doc":"As it was stamped."},{"name":"values","type":["null",{"type":"array","items":"double"}],"doc":"Of an IMU or of wheels, as in a frame."},{"name":"solution","type":["null","GnssSolution"]},{"name":"sample","type":["null","ReferenceSample"]},{"name":"sweep","type":["null",{"type":"record","name":"HeldSweep","doc":"Thinned, and in the body frame.","fields":[{"name":"duration","type":"double"},{"name":"voxelSize","type":"double"},{"name":"points","type":"PointBlock"}]}]}]}},"doc":"In order."},{"name":"unpaired","type":{"type":"array","items":"HeldMeasurement"},"doc":"Those that wait for a pulse. Their times are their starts."},{"name":"doubted","type":{"type":"array","items":"HeldMeasurement"},"doc":"Those whose stamps do not follow on."},{"name":"settled","type":"double","doc":"The end of the run of measurements with no open gap."},{"name":"intervals","type":{"type":"array","items":"double"},"doc":"The last few in that run."},{"name":"signatures","type":{"type":"array","items":"double"},"doc":"Of the latest measurements, to know a repeat by."},{"name":"voxelSize","type":["null","double"],"doc":"Of a LiDAR, once it is chosen."},{"name":"spin","type":["null",{"type":"record","name":"FoundSpin","doc":"How a LiDAR whose points have no times turns.","fields":[{"name":"startAzimuth","type":"double","doc":"Radians counterclockwise from the x axis."},{"name":"clockwise","type":"boolean"},{"name":"inOrder","type":"boolean","doc":"Whether the points are stored as they were fired."}]}]},{"name":"lastUsed","type":["null","double"],"doc":"The time of its last measurement in a frame."},{"name":"silentSince","type":["null","double"]},{"name":"timing","type":{"type":"record","name":"TimingSums","doc":"Sums over the errors of a sensor's intervals against its period.","fields":[{"name":"measurements","type":"int"},{"name":"lastStamp","type":["null","double"]},{"name":"early","type":{"type":"array","items":"double"},"doc":"The intervals, until there is a period."},{"name":"period","type":["null","double"]},{"name":"count","type":"int"},{"name":"sum","type":"double"},{"name":"sumAbsolute","type":"double"},{"name":"sumSquares","type":"double"},{"name":"largest","type":"double"}]}}]}}},{"name":"rejected","type":{"type":"array","items":"RejectedCount"}},{"name":"noticesGiven","type":{"type":"array","items":{"type":"record","name":"NoticeCount","doc":"How often something has come up.","fields":[{"name":"sensor","type":"string"},{"name":"code","type":"string"},{"name":"count","type":"int"}]}}},{"name":"notices","type":{"type":"array","items":"Notice"},"doc":"Not sent yet."}]},
];

export const PART_SCHEMAS: readonly RecordSchema[] = [
  {"type":"record","name":"ClockEstimate","namespace":"fleetpose","doc":"What must be added to a sensor's stamps to reach the drive's clock.","fields":[{"name":"sensor","type":"string"},{"name":"offset","type":"double","doc":"Seconds."},{"name":"drift","type":"double","doc":"Change of the offset, in seconds a second."},{"name":"sigma","type":["null","double"],"default":null,"doc":"Of the offset, where it is estimated from the motion."}]},
  {"type":"record","name":"EnuVector","namespace":"fleetpose","doc":"A measured vector, in east, north and up at the place of measurement.","fields":[{"name":"value","type":{"type":"array","items":"double","length":3}},{"name":"covariance","type":["null",{"type":"array","items":"double","length":9}],"default":null,"doc":"Row-major; null if unknown."}]},
  {"type":"record","name":"GnssSolution","namespace":"fleetpose","doc":"What a receiver solved for at one epoch. Any part may be absent.","fields":[{"name":"quality","type":{"type":"enum","name":"FixQuality","symbols":["unknown","none","single","differential","rtk_float","rtk_fixed","ppp"],"default":"unknown"},"default":"unknown"},{"name":"position","type":["null","Place"],"default":null,"doc":"Of the antenna."},{"name":"covariance","type":["null",{"type":"array","items":"double","length":9}],"default":null,"doc":"Of the position: east, north, up, row-major, m². Null or zero takes a default by quality."},{"name":"velocity","type":["null","EnuVector"],"default":null,"doc":"Of the antenna, m/s. Give an unknown vertical speed a large variance."},{"name":"baseline","type":["null","EnuVector"],"default":null,"doc":"The rig's baseline vector as measured, in metres."},{"name":"heading","type":["null",{"type":"record","name":"Heading","doc":"The direction of the rig's baseline vector.","fields":[{"name":"angle","type":"double","doc":"Radians clockwise from true north."},{"name":"sigma","type":["null","double"],"default":null,"doc":"Radians."}]}],"default":null},{"name":"attitude","type":["null",{"type":"record","name":"InsAttitude","doc":"The attitude from an inertial navigation system.","fields":[{"name":"localFromBody","type":{"type":"array","items":"double","length":4},"doc":"Turns the body frame into east, north, up."},{"name":"sigma","type":["null",{"type":"array","items":"double","length":3}],"default":null,"doc":"About east, north and up, in radians."}]}],"default":null}]},
  {"type":"record","name":"Measurements","namespace":"fleetpose","doc":"All but the sweep of one frame, on the drive's clock.","fields":[{"name":"index","type":"int","doc":"Counts the drive's frames from 0."},{"name":"time","type":"long","doc":"The frame's end. Unix UTC nanoseconds."},{"name":"epoch","type":"long","doc":"Unix UTC nanoseconds from which the drive's times in seconds count."},{"name":"imu","type":{"type":"array","items":"double"},"doc":"Seven numbers a sample: time, specific force, angular rate."},{"name":"wheel","type":{"type":"array","items":"double"},"doc":"Two numbers a sample: time, speed."},{"name":"gnss","type":{"type":"array","items":{"type":"record","name":"TimedSolution","doc":"A receiver's epoch, with its covariances filled in.","fields":[{"name":"time","type":"double","doc":"Seconds from the drive's epoch."},{"name":"antenna","type":"int","doc":"Index into the rig's gnss."},{"name":"solution","type":"GnssSolution"}]}}},{"name":"references","type":{"type":"array","items":"ReferenceSample"},"doc":"With Unix UTC times."},{"name":"status","type":"SyncStatus"},{"name":"notices","type":{"type":"array","items":"Notice"}}]},
  {"type":"record","name":"Notice","namespace":"fleetpose","doc":"Something that the user should know about a drive.","fields":[{"name":"code","type":"string","doc":"Stable and in kebab case, such as sensor-silent."},{"name":"sensor","type":["null","string"],"default":null},{"name":"time","type":["null","long"],"default":null,"doc":"Unix UTC nanoseconds."},{"name":"text","type":"string","doc":"The cause and the cure. Plain text, which may quote the user's."}]},
  {"type":"record","name":"Place","namespace":"fleetpose","doc":"A place on WGS84.","fields":[{"name":"latitude","type":"double","doc":"Radians."},{"name":"longitude","type":"double","doc":"Radians."},{"name":"height","type":"double","doc":"Metres above the ellipsoid."}]},
  {"type":"record","name":"PointBlock","namespace":"fleetpose","doc":"Quantised points in little-endian columns.","fields":[{"name":"count","type":"int"},{"name":"resolution","type":"double","doc":"Metres per unit of the coordinates."},{"name":"coordinates","type":"bytes","doc":"All x, then all y, then all z: int16 each if there are 6 bytes a point, int32 if 12."},{"name":"phases","type":"bytes","default":"","doc":"A uint16 a point: its time, from 0 at the sweep's start to 65535 at its end. Empty if unknown."},{"name":"intensities","type":"bytes","default":"","doc":"A uint16 a point. Empty if unknown."},{"name":"intensityScale","type":"double","default":1,"doc":"The sensor's own intensity per unit."}]},
  {"type":"record","name":"ReferenceSample","namespace":"fleetpose","doc":"A pose of a trajectory to score against. It never affects an estimate.","fields":[{"name":"time","type":"long","doc":"Nanoseconds since 1970 on the sensor's clock."},{"name":"place","type":["null","Place"],"default":null,"doc":"Where the reference is tied to the Earth."},{"name":"position","type":["null",{"type":"array","items":"double","length":3}],"default":null,"doc":"Metres in the reference's own frame, where it is not."},{"name":"rotation","type":["null",{"type":"array","items":"double","length":4}],"default":null,"doc":"Turns the body frame into east, north, up at the place, or into the reference's own frame."}]},
  {"type":"record","name":"RejectedCount","namespace":"fleetpose","doc":"How many of a sensor's records were left out for one reason.","fields":[{"name":"sensor","type":"string"},{"name":"reason","type":"string","doc":"Stable and in kebab case, such as late."},{"name":"count","type":"int"}]},
  {"type":"record","name":"SensorClock","namespace":"fleetpose","doc":"How a sensor's stamps relate to UTC.","fields":[{"name":"source","type":{"type":"enum","name":"ClockSource","symbols":["shared","free_running","arrival","pps","trigger","validity_pulse"]},"default":"shared","doc":"shared: kept in step by PTP or GNSS. free_running: its own clock, tied down by arrival times. arrival: the host's stamps. pps: seconds that restart at each pulse. trigger: a pulse starts each measurement. validity_pulse: the sensor pulses as it measures."},{"name":"scale","type":{"type":"enum","name":"TimeScale","symbols":["utc","gps","tai"]},"default":"utc"},{"name":"offset","type":"double","default":0,"doc":"Seconds added to the stamps, as the first guess of the clock."}]},
  {"type":"record","name":"SensorFault","namespace":"fleetpose","doc":"That a sensor disagreed with the others, and what was done. Times are seconds from the drive's epoch.","fields":[{"name":"id","type":"int","doc":"Counts the drive's faults from 0. A later record with the same id replaces this one."},{"name":"code","type":"string","doc":"Stable and in kebab case, such as gnss-frozen."},{"name":"sensor","type":"string","doc":"By its name in the rig."},{"name":"source","type":"string","doc":"imu, position, velocity, heading, wheel or sweeps."},{"name":"antenna","type":"int","doc":"Index into the rig's gnss, or 0."},{"name":"from","type":"double"},{"name":"until","type":["null","double"],"doc":"Null while it lasts. Equal to from if it has been withdrawn."},{"name":"text","type":"string","doc":"The evidence and the cure. Plain text, which may quote the user's."},{"name":"correction","type":["null",{"type":"array","items":"double"}],"doc":"Null if the source is left out. imu: row-major matrices for the rate and the force. sweeps: one for the points, in the body's axes. heading: radians to turn it to the left."},{"name":"correctedFrom","type":"double","doc":"Before this time the source is left out, though it has a correction."}]},
  {"type":"record","name":"SensorTiming","namespace":"fleetpose","doc":"The regularity of a sensor's stamps: errors of its intervals against the nominal period, in seconds.","fields":[{"name":"sensor","type":"string"},{"name":"count","type":"int","doc":"Measurements used."},{"name":"period","type":"double"},{"name":"mean","type":"double"},{"name":"meanAbsolute","type":"double"},{"name":"standardDeviation","type":"double"},{"name":"rms","type":"double"},{"name":"largest","type":"double"}]},
  {"type":"record","name":"SyncStatus","namespace":"fleetpose","doc":"The sensors as sync sees them at one frame.","fields":[{"name":"silent","type":{"type":"array","items":"string"},"doc":"Sensors that are overdue."},{"name":"clocks","type":{"type":"array","items":"ClockEstimate"},"default":[],"doc":"Sync's corrections, the rig's offsets included. Given once a second."},{"name":"timing","type":{"type":"array","items":"SensorTiming"},"default":[],"doc":"Given once a second."},{"name":"rejected","type":{"type":"array","items":"RejectedCount"},"default":[],"doc":"Totals so far. Given once a second."},{"name":"lidarCoverage","type":["null","double"],"default":null,"doc":"The share of the turn about the vertical in which the LiDARs have returns. Given once a second."}]},
  {"type":"record","name":"Transform","namespace":"fleetpose","doc":"A rigid transform.","fields":[{"name":"rotation","type":{"type":"array","items":"double","length":4},"doc":"Hamilton unit quaternion, x y z w."},{"name":"translation","type":{"type":"array","items":"double","length":3},"doc":"Metres."}]},
];

export const MESSAGE_SCHEMAS: readonly RecordSchema[] = [
  {"type":"record","name":"DriveEnd","namespace":"fleetpose","doc":"Ends a drive. Sync waits for the records that it counts, so it may overtake them.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"time","type":"long","doc":"When the drive ends. Unix UTC nanoseconds."},{"name":"streams","type":{"type":"array","items":{"type":"record","name":"StreamCount","doc":"How many records a sensor sent.","fields":[{"name":"sensor","type":"string"},{"name":"count","type":"int"}]},"maxItems":64},"default":[],"doc":"Empty: end at once, with what has come."},{"name":"notices","type":{"type":"array","items":"Notice","maxItems":1000},"default":[],"doc":"From whatever read or sent the data."},{"name":"rejected","type":{"type":"array","items":"RejectedCount","maxItems":1000},"default":[],"doc":"Records that were never sent."}]},
  {"type":"record","name":"GnssEpoch","namespace":"fleetpose","doc":"One epoch of one receiver.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"sensor","type":"string","doc":"The sensor's name in the rig."},{"name":"sequence","type":"int","doc":"Counts this sensor's records within the drive, from 0. A repeated record is ignored."},{"name":"time","type":"long","doc":"Nanoseconds since 1970 on the sensor's clock."},{"name":"arrival","type":["null","long"],"default":null,"doc":"When the host received it: Unix UTC nanoseconds."},{"name":"solution","type":"GnssSolution"}]},
  {"type":"record","name":"ImuBatch","namespace":"fleetpose","doc":"IMU samples in time order, best of up to 100 ms.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"sensor","type":"string","doc":"The sensor's name in the rig."},{"name":"sequence","type":"int","doc":"Counts this sensor's records within the drive, from 0. A repeated record is ignored."},{"name":"samples","type":{"type":"array","items":{"type":"record","name":"ImuSample","doc":"One reading, in the body frame.","fields":[{"name":"time","type":"long","doc":"Nanoseconds since 1970 on the sensor's clock."},{"name":"arrival","type":["null","long"],"default":null,"doc":"When the host received it: Unix UTC nanoseconds."},{"name":"accel","type":{"type":"array","items":"double","length":3},"doc":"Specific force, m/s²: +9.8 upwards at rest."},{"name":"gyro","type":{"type":"array","items":"double","length":3},"doc":"rad/s"}]},"maxItems":10000}}]},
  {"type":"record","name":"LidarSweep","namespace":"fleetpose","doc":"One sweep, in the LiDAR's frame, not corrected for motion.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"sensor","type":"string","doc":"The sensor's name in the rig."},{"name":"sequence","type":"int","doc":"Counts this sensor's records within the drive, from 0. A repeated record is ignored."},{"name":"time","type":"long","doc":"The sweep's start: nanoseconds since 1970 on the sensor's clock."},{"name":"arrival","type":["null","long"],"default":null,"doc":"When the host received it: Unix UTC nanoseconds."},{"name":"duration","type":"double","doc":"Seconds from its start to its end."},{"name":"points","type":"PointBlock"}]},
  {"type":"record","name":"Pulse","namespace":"fleetpose","doc":"An edge on a timing line. Its sensor is named after the one it times: lidar.pulse for lidar.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"sensor","type":"string","doc":"The sensor's name in the rig."},{"name":"sequence","type":"int","doc":"Counts this sensor's records within the drive, from 0. A repeated record is ignored."},{"name":"time","type":"long","doc":"When the edge was captured. Unix UTC nanoseconds."}]},
  {"type":"record","name":"ReferencePose","namespace":"fleetpose","doc":"One pose of the reference trajectory.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"sensor","type":"string","doc":"The sensor's name in the rig."},{"name":"sequence","type":"int","doc":"Counts this sensor's records within the drive, from 0. A repeated record is ignored."},{"name":"sample","type":"ReferenceSample"}]},
  {"type":"record","name":"Rig","namespace":"fleetpose","doc":"A vehicle's sensors and their calibration. It starts a drive.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"time","type":"long","doc":"About when the drive starts. Unix UTC nanoseconds."},{"name":"platform","type":{"type":"enum","name":"Platform","symbols":["wheeled","free"]},"default":"wheeled","doc":"A wheeled vehicle does not slip sideways or vertically; a free one (handheld, airborne, afloat) may."},{"name":"maxDelay","type":"double","default":2,"doc":"Seconds of event time that a frame waits for a sensor that lags the others."},{"name":"imu","type":["null",{"type":"record","name":"ImuMount","doc":"The IMU defines the body frame.","fields":[{"name":"name","type":"string","doc":"What its records give as their sensor."},{"name":"clock","type":"SensorClock","default":{"source":"shared","scale":"utc","offset":0}},{"name":"accelNoise","type":["null","double"],"default":null,"doc":"m/s²/√Hz; estimated if null."},{"name":"gyroNoise","type":["null","double"],"default":null,"doc":"rad/s/√Hz; estimated if null."}]}],"default":null},{"name":"gnss","type":{"type":"array","items":{"type":"record","name":"GnssMount","doc":"An antenna.","fields":[{"name":"name","type":"string","doc":"What its records give as their sensor."},{"name":"clock","type":"SensorClock","default":{"source":"shared","scale":"utc","offset":0}},{"name":"leverArm","type":{"type":"array","items":"double","length":3},"default":[0,0,0],"doc":"The antenna in the body frame, metres."},{"name":"baseline","type":["null",{"type":"array","items":"double","length":3}],"default":null,"doc":"The body-frame vector that this sensor's baselines and headings measure. Null: from the first antenna to this one."}]},"maxItems":8},"default":[]},{"name":"lidar","type":{"type":"array","items":{"type":"record","name":"LidarMount","doc":"A LiDAR. The first one sets the frames' times.","fields":[{"name":"name","type":"string","doc":"What its records give as their sensor."},{"name":"clock","type":"SensorClock","default":{"source":"shared","scale":"utc","offset":0}},{"name":"bodyFromLidar","type":"Transform","default":{"rotation":[0,0,0,1],"translation":[0,0,0]}},{"name":"spin","type":{"type":"enum","name":"Spin","symbols":["auto","clockwise","counterclockwise","none"]},"default":"auto","doc":"Seen from above, for sweeps with no point times. auto: from the order of the points, else clockwise. none: the sweeps are free of distortion."},{"name":"startAzimuth","type":"double","default":3.141592653589793,"doc":"Where a sweep with no point times starts: radians counterclockwise from the LiDAR's x axis."},{"name":"minRange","type":["null","double"],"default":null,"doc":"Nearer returns are dropped, metres; chosen from the data if null."},{"name":"voxelSize","type":["null","double"],"default":null,"doc":"Of the map, metres; chosen from the data if null."}]},"maxItems":8},"default":[]},{"name":"wheel","type":["null",{"type":"record","name":"WheelMount","doc":"A source of forward speed.","fields":[{"name":"name","type":"string","doc":"What its records give as their sensor."},{"name":"clock","type":"SensorClock","default":{"source":"shared","scale":"utc","offset":0}}]}],"default":null},{"name":"reference","type":["null",{"type":"record","name":"ReferenceMount","doc":"A trajectory to score against.","fields":[{"name":"name","type":"string","doc":"What its records give as their sensor."},{"name":"clock","type":"SensorClock","default":{"source":"shared","scale":"utc","offset":0}},{"name":"leverArm","type":{"type":"array","items":"double","length":3},"default":[0,0,0],"doc":"The point that it follows, in the body frame."}]}],"default":null},{"name":"estimateClocks","type":"boolean","default":true,"doc":"Whether clock offsets and drift are estimated from the motion."},{"name":"gnssThreshold","type":["null","double"],"default":null,"doc":"If set, fixes are used only while the horizontal position's sigma is above this many metres."},{"name":"map","type":["null","string"],"default":null,"doc":"The version of the map to localize in: its number, or its id, such as 3-9f2c1a7e."}]},
  {"type":"record","name":"WheelBatch","namespace":"fleetpose","doc":"Wheel speeds in time order, best of up to 100 ms.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"sensor","type":"string","doc":"The sensor's name in the rig."},{"name":"sequence","type":"int","doc":"Counts this sensor's records within the drive, from 0. A repeated record is ignored."},{"name":"samples","type":{"type":"array","items":{"type":"record","name":"WheelSample","doc":"One reading.","fields":[{"name":"time","type":"long","doc":"Nanoseconds since 1970 on the sensor's clock."},{"name":"arrival","type":["null","long"],"default":null,"doc":"When the host received it: Unix UTC nanoseconds."},{"name":"speed","type":"double","doc":"m/s, negative in reverse."}]},"maxItems":10000}}]},
  {"type":"record","name":"DeadLetter","namespace":"fleetpose","doc":"A record that a service could not use, and why.","fields":[{"name":"vehicle","type":"string","doc":"The record's key. Empty if that is no valid id."},{"name":"drive","type":"string","doc":"Empty if unknown."},{"name":"time","type":"long","doc":"When the broker took the record. Unix UTC nanoseconds."},{"name":"service","type":"string"},{"name":"reason","type":"string","doc":"Stable and in kebab case."},{"name":"text","type":"string","doc":"The cause and the cure. Plain text, which may quote the record."},{"name":"sensor","type":["null","string"],"default":null},{"name":"source","type":["null",{"type":"record","name":"RecordSource","doc":"Where a record lies on the broker.","fields":[{"name":"topic","type":"string"},{"name":"partition","type":"int"},{"name":"offset","type":"long"},{"name":"size","type":"int","doc":"Of its value, in bytes."}]}],"default":null,"doc":"Null if no one record is at fault."},{"name":"value","type":"bytes","doc":"The first MiB of a record that could not be decoded. Empty for others."}]},
  {"type":"record","name":"DriveSummary","namespace":"fleetpose","doc":"Follows a drive's last frame through the stages. Each adds its part.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"time","type":"long","doc":"The last frame's end. Unix UTC nanoseconds."},{"name":"frames","type":"int"},{"name":"complete","type":"boolean","doc":"False if the drive was ended without its counts, as by a timeout."},{"name":"timing","type":{"type":"array","items":"SensorTiming"}},{"name":"rejected","type":{"type":"array","items":"RejectedCount"}},{"name":"notices","type":{"type":"array","items":"Notice"}},{"name":"links","type":{"type":"array","items":"bytes"},"default":[],"doc":"Those that no pose has carried."}]},
  {"type":"record","name":"Frame","namespace":"fleetpose","doc":"One sweep, thinned, with every other measurement of its interval.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"measurements","type":"Measurements"},{"name":"sweep","type":["null",{"type":"record","name":"FrameSweep","doc":"Points in the body frame of their own time. The sweep ends at the frame's time.","fields":[{"name":"duration","type":"double","doc":"Seconds."},{"name":"voxelSize","type":"double","doc":"Of a map that suits this drive, metres."},{"name":"points","type":"PointBlock"}]}],"default":null}]},
  {"type":"record","name":"MapUpdate","namespace":"fleetpose","doc":"What mapping made of a drive. It follows the drive's last TrajectoryPart.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"time","type":"long","doc":"The last frame's end. Unix UTC nanoseconds."},{"name":"frames","type":"int"},{"name":"keyframes","type":"int"},{"name":"loopClosures","type":"int"},{"name":"version","type":["null","string"],"default":null,"doc":"The first version of the map that holds the drive; null if none does."},{"name":"notices","type":{"type":"array","items":"Notice"}}]},
  {"type":"record","name":"OdometryStep","namespace":"fleetpose","doc":"A frame, with the motion that its sweep showed in place of the sweep.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"measurements","type":"Measurements"},{"name":"motion","type":["null",{"type":"record","name":"LidarMotion","doc":"The body's motion since an earlier frame.","fields":[{"name":"fromIndex","type":"int","doc":"The frame where it starts."},{"name":"previousFromBody","type":"Transform"},{"name":"information","type":{"type":"array","items":"double","length":36},"doc":"Row-major, over rotation then translation, both perturbed on the right. Zero along weak directions."},{"name":"weakDirections","type":"int","doc":"Of the six, how many the scene does not hold."},{"name":"inlierShare","type":"double","doc":"Share of the registered points that fit the map."},{"name":"residual","type":"double","doc":"RMS distance of those to it, metres."},{"name":"middle","type":["null",{"type":"record","name":"MiddleMotion","doc":"The same motion between the middles of the two sweeps, which an error of the deskewing leaves in place.","fields":[{"name":"previousFromBody","type":"Transform"},{"name":"fromAge","type":"double","doc":"Seconds from the earlier sweep's middle to its frame's time."},{"name":"toAge","type":"double","doc":"The same for this sweep."}]}],"default":null},{"name":"imuLag","type":"double","default":0,"doc":"Seconds from a LiDAR stamp to the IMU's for the same instant, as odometry has found it."}]}],"default":null},{"name":"keyframe","type":["null","PointBlock"],"default":null,"doc":"Every few metres: the sweep in the body frame at the frame's time, corrected for motion."},{"name":"notices","type":{"type":"array","items":"Notice"}},{"name":"voxelSize","type":"double","default":1,"doc":"Of a map that suits the keyframe, metres."},{"name":"mapFix","type":["null",{"type":"record","name":"MapFix","doc":"Where the frame's sweep lies in the map that the rig names.","fields":[{"name":"origin","type":["null","Place"],"default":null,"doc":"Of the map's frame; null if it is not tied to the Earth."},{"name":"mapFromBody","type":"Transform"},{"name":"whitener","type":{"type":"array","items":"double","maxItems":36},"doc":"A square root of the information: a row of six, over rotation then translation on the right, for each direction that the scene holds."},{"name":"mapSigma","type":"double","doc":"Metres that the map itself may be off here."}]}],"default":null}]},
  {"type":"record","name":"PoseEstimate","namespace":"fleetpose","doc":"The body's pose at a frame, from no later data.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"index","type":"int"},{"name":"time","type":"long","doc":"The frame's end. Unix UTC nanoseconds."},{"name":"status","type":{"type":"enum","name":"PoseStatus","symbols":["local","no_heading","tracking","coasting","recovering"]},"doc":"local: not tied to the Earth. no_heading: the position is, the heading is not yet. tracking: a fix was used lately. coasting: none was. recovering: the sensors disagree with the estimate."},{"name":"origin","type":["null","Place"],"default":null,"doc":"Of the world frame; null while the status is local."},{"name":"worldFromBody","type":"Transform"},{"name":"velocity","type":{"type":"array","items":"double","length":3},"doc":"World frame, m/s."},{"name":"covariance","type":{"type":"array","items":"double","length":36},"doc":"Row-major, over rotation about the world's axes, then position."},{"name":"health","type":{"type":"record","name":"Health","doc":"Quality figures that need no reference.","fields":[{"name":"fixesUsed","type":"int","doc":"In this frame."},{"name":"fixesRejected","type":"int","doc":"In this frame."},{"name":"innovation","type":["null","double"],"default":null,"doc":"Distance from this frame's fix to its prediction, metres."},{"name":"innovationRatio","type":["null","double"],"default":null,"doc":"The same over its expected size: about 1 when all is well."},{"name":"secondsSinceFix","type":["null","double"],"default":null,"doc":"Since the last fix that was used."},{"name":"odometryDistance","type":["null","double"],"default":null,"doc":"Metres that the LiDAR measured in this frame; null if it measured none."},{"name":"weakDirections","type":["null","int"],"default":null},{"name":"inlierShare","type":["null","double"],"default":null},{"name":"clocks","type":{"type":"array","items":"ClockEstimate"},"default":[],"doc":"Sync's corrections plus what the motion shows. Given once a second."},{"name":"sync","type":"SyncStatus"},{"name":"faults","type":{"type":"array","items":"Notice"},"default":[],"doc":"The sensors that disagree with the others now, each with the time from which it has."}]}},{"name":"references","type":{"type":"array","items":"ReferenceSample"}},{"name":"notices","type":{"type":"array","items":"Notice"}},{"name":"links","type":{"type":"array","items":"bytes"},"doc":"What the final solution works from: the frame's measurements, with this pose as a first guess. Each names its own version."},{"name":"odomFromBody","type":["null","Transform"],"default":null,"doc":"The pose in a frame of the drive's own, which may drift and never jumps: odom of REP 105. Null from the first release."}]},
  {"type":"record","name":"Quality","namespace":"fleetpose","doc":"How well a vehicle is localized, about once a second of drive time. The interval is the time since the record before.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"time","type":"long","doc":"Of the latest pose. Unix UTC nanoseconds."},{"name":"last","type":"boolean","doc":"Whether the drive has ended, and these are its final figures."},{"name":"frames","type":"int","doc":"So far."},{"name":"distance","type":"double","doc":"Metres so far."},{"name":"status","type":"string","doc":"The latest pose's: a PoseStatus."},{"name":"place","type":["null","Place"],"default":null,"doc":"Null while the pose is not tied to the Earth."},{"name":"position","type":{"type":"array","items":"double","length":3},"doc":"In the drive's world frame, metres."},{"name":"velocity","type":{"type":"array","items":"double","length":3},"doc":"Along local east, north and up, m/s."},{"name":"sigma","type":{"type":"array","items":"double","length":3},"doc":"Of the position, along local east, north and up, metres."},{"name":"sigmaHeading","type":"double","doc":"Radians."},{"name":"errorBound","type":"double","doc":"Three times the root of the position covariance's trace, metres."},{"name":"fixesUsed","type":"int","doc":"So far."},{"name":"fixesRejected","type":"int","doc":"So far."},{"name":"secondsSinceFix","type":["null","double"],"default":null,"doc":"Since the last fix that was used."},{"name":"innovation","type":["null","double"],"default":null,"doc":"The interval's largest distance from a fix to its prediction, metres."},{"name":"innovationRatio","type":["null","double"],"default":null,"doc":"The interval's largest such distance over its expected size."},{"name":"framesWithoutOdometry","type":"int","doc":"So far: frames in which the rig's LiDAR measured no motion."},{"name":"weakDirections","type":["null","int"],"default":null,"doc":"The interval's most, of six, that the scene did not hold."},{"name":"inlierShare","type":["null","double"],"default":null,"doc":"The interval's lowest share of points that fit the map."},{"name":"odometryDriftPercent","type":["null","double"],"default":null,"doc":"By how much the LiDAR's distance exceeds that of the pose under RTK, over about the last 200 m of it."},{"name":"clocks","type":{"type":"array","items":"ClockEstimate"},"doc":"The latest: sync's corrections plus what the motion shows."},{"name":"sync","type":"SyncStatus","doc":"The latest of each part, with every sensor that was silent in the interval."},{"name":"notices","type":{"type":"array","items":"Notice"},"doc":"The interval's first 100."},{"name":"score","type":["null",{"type":"record","name":"Score","doc":"Errors against the reference, in metres. Recent figures cover the last 30 s, and are null if no pose was paired in them.","fields":[{"name":"pairs","type":"int","doc":"Poses compared so far."},{"name":"ate","type":"double","doc":"RMS over the whole drive, after rigid alignment."},{"name":"ateUnaligned","type":["null","double"],"default":null,"doc":"The same with no alignment, where both are tied to the Earth."},{"name":"recentAte","type":["null","double"],"default":null,"doc":"After a rigid alignment of its own."},{"name":"recentAteUnaligned","type":["null","double"],"default":null},{"name":"rpe","type":["null","double"],"default":null,"doc":"RMS over the whole drive, from one pair to the next."},{"name":"recentRpe","type":["null","double"],"default":null},{"name":"driftPercent","type":["null","double"],"default":null,"doc":"Over segments of 100 to 800 m, as KITTI defines it."},{"name":"driftDegreesPer100m","type":["null","double"],"default":null}]}],"default":null,"doc":"Null until a pose has been paired with a reference."},{"name":"troubles","type":{"type":"array","items":{"type":"record","name":"Trouble","doc":"Why a vehicle needs a look.","fields":[{"name":"reason","type":"string","doc":"Stable and in kebab case, such as gnss-outage."},{"name":"sensor","type":["null","string"],"default":null},{"name":"severe","type":"boolean","doc":"Whether the position suffers."},{"name":"text","type":"string","doc":"Plain text."}]}},"default":[],"doc":"What was wrong in the last 10 s, the severe first."}]},
  {"type":"record","name":"Rejection","namespace":"fleetpose","doc":"A stage's answer to a record that it could not use.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"sensor","type":["null","string"],"default":null},{"name":"reason","type":"string","doc":"Stable and in kebab case."},{"name":"text","type":"string"}]},
  {"type":"record","name":"TrajectoryPart","namespace":"fleetpose","doc":"Some of an ended drive's final poses: smoothed, with its loops closed.","fields":[{"name":"vehicle","type":"string","doc":"The record's key."},{"name":"drive","type":"string","doc":"Tells one drive of the vehicle from another."},{"name":"time","type":"long","doc":"Of its last pose. Unix UTC nanoseconds."},{"name":"firstIndex","type":"int","doc":"The frame of its first pose."},{"name":"origin","type":["null","Place"],"default":null,"doc":"Of the world frame; null if the drive is not tied to the Earth."},{"name":"poses","type":{"type":"array","maxItems":1000,"items":{"type":"record","name":"FinalPose","doc":"The body's pose at a frame, from the whole drive.","fields":[{"name":"time","type":"long","doc":"Unix UTC nanoseconds."},{"name":"status","type":"string","doc":"A PoseStatus."},{"name":"worldFromBody","type":"Transform"},{"name":"sigma","type":{"type":"array","items":"double","length":3},"doc":"Along local east, north and up, metres."}]}}}]},
];
