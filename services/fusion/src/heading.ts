// Looks for the heading in the recent frames, by the best means that the sensors offer.
import {
  attitudeFromVectors,
  fitHeading,
  type ImuBias,
  imuSamples,
  integrate,
  makeState,
  NO_DELTA,
  propagate,
  type TrackSample,
} from "@fleetpose/estimation";
import type { WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, type Mat3, mat3, type Pose, type Quat, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Rig, TimedSolution } from "@fleetpose/messages";
import { insAttitude, vectorPairOf } from "./aiding/attitude-sensors.ts";
import type { FrameInput } from "./segment.ts";
import { LONGEST_IMU_GAP } from "./shifts.ts";

/** Frames over which a track is reckoned. */
const TRACK_FRAMES = 120;
/** The largest sigma at which a heading is taken. The smoother refines it from there. */
const GOOD_ENOUGH = 10 * DEGREE;
/** Sigmas of the polynomial that takes up what a track does not know: m/s, m/s² / 2, m/s³ / 6. */
const LIDAR_FREEDOM: Vec3 = [0.02, 1e-3, 1e-4];
const IMU_FREEDOM: Vec3 = [100, 1, 0.01];
/** Seconds of travel by which a track may differ from the fixes, since its clock is not yet estimated. */
const CLOCK_DOUBT = 0.02;
/** m/s above which, with no other sensor, the vehicle is taken to point where it goes. */
const COURSE_SPEED = 1;
/** Seconds for which nothing but GNSS must have come before that. */
const COURSE_PATIENCE = 5;
const TILT_SIGMA = 0.1;

/** A frame from before the heading was known, with what was made of it then. */
export interface Remembered {
  readonly input: FrameInput;
  /** Level, with the assumed heading. */
  readonly rotation: Quat;
  /** In the frame of that time: the world's once there were fixes. */
  readonly velocity: Vec3;
  readonly velocitySigma: number;
  readonly bias: ImuBias;
  readonly standing: boolean;
  readonly isLocal: boolean;
}

export interface Heading {
  /** Takes the remembered attitudes to the world's. */
  readonly turn: Quat;
  readonly byCourse: boolean;
}

/** A reckoned pose and velocity at a time in the frame with this place among the frames. */
type Reckoning = (place: number, time: number) => { readonly pose: Pose; readonly velocity: Vec3 };

function fromAttitudeSensors(rig: Rig, world: WorldFrame, { input, rotation }: Remembered): Quat | null {
  const worldFromLocal = (epoch: TimedSolution): Mat3 =>
    epoch.solution.position ? world.worldFromLocal(epoch.solution.position) : mat3.IDENTITY;
  const given = input.gnss
    .map((epoch) => insAttitude(epoch, worldFromLocal(epoch)))
    .find((attitude) => attitude !== null);
  const pairs = input.gnss.flatMap((epoch) => vectorPairOf(rig, epoch, worldFromLocal(epoch), rotation) ?? []);
  if (!given && pairs.length === 0) return null;
  const up = { inBody: so3.unrotate(rotation, [0, 0, 1]), inWorld: [0, 0, 1] as const, weight: TILT_SIGMA ** -2 };
  const fit = attitudeFromVectors([up, ...pairs]);
  const worldFromBody = given ?? (fit.information[8] > GOOD_ENOUGH ** -2 ? fit.worldFromBody : null);
  return worldFromBody && so3.multiply(worldFromBody, so3.inverse(rotation));
}

function reckonByLidar(frames: readonly Remembered[]): Reckoning {
  const poses: Pose[] = [{ rotation: frames[0].rotation, translation: vec3.ZERO }];
  for (const { input } of frames.slice(1))
    poses.push(se3.compose(poses[poses.length - 1], input.motion?.previousFromBody ?? se3.IDENTITY));
  return (place, time) => {
    const end = Math.max(place, 1);
    const [from, to] = [frames[end - 1].input.time, frames[end].input.time];
    const velocity = vec3.scale(vec3.sub(poses[end].translation, poses[end - 1].translation), 1 / (to - from));
    return { pose: se3.interpolate(poses[end - 1], poses[end], (time - from) / (to - from)), velocity };
  };
}

/** To be asked in time order. Gravity is left out: it is vertical, and only the horizontal part is used. */
function reckonByImu(frames: readonly Remembered[], samples: readonly number[]): Reckoning {
  const { bias } = frames.findLast(({ standing }) => standing) ?? frames[0];
  const start = makeState(9, { rotation: frames[0].rotation, translation: vec3.ZERO }, vec3.ZERO);
  let [delta, reached] = [NO_DELTA, frames[0].input.time];
  return (_, time) => {
    [delta, reached] = [integrate(samples, reached, time, bias, delta), time];
    const { rotation, position, velocity } = propagate(start, delta, vec3.ZERO);
    return { pose: { rotation, translation: position }, velocity };
  };
}

function trackSamples(rig: Rig, world: WorldFrame, frames: readonly Remembered[], reckon: Reckoning): TrackSample[] {
  return frames.flatMap(({ input, velocity: estimated }, place) =>
    input.gnss.flatMap(({ time: at, antenna, solution: { position, covariance, velocity } }): TrackSample[] => {
      if (!position || !covariance) return [];
      const reckoned = reckon(place, at);
      const time = at - frames[0].input.time;
      const sigma = Math.hypot(Math.sqrt(covariance[0]), CLOCK_DOUBT * vec3.norm(estimated), 0.02);
      const antennaAt = se3.apply(reckoned.pose, rig.gnss[antenna].leverArm);
      const fix = { time, isVelocity: false, reckoned: antennaAt, measured: world.fromGeodetic(position), sigma };
      if (!velocity?.covariance) return [fix];
      const measured = mat3.apply(world.worldFromLocal(position), velocity.value);
      return [
        fix,
        {
          time,
          isVelocity: true,
          reckoned: reckoned.velocity,
          measured,
          sigma: Math.hypot(Math.sqrt(velocity.covariance[0]), 0.15),
        },
      ];
    }),
  );
}

function fromTrack(samples: readonly TrackSample[], freedom: Vec3): Quat | null {
  const fit = fitHeading(samples, freedom);
  const isGood = fit && fit.sigma < GOOD_ENOUGH && Math.abs(fit.scale - 1) < 0.15 + 2 * fit.sigma;
  return isGood ? so3.exp([0, 0, fit.angle]) : null;
}

/** The newest frames in a row that pass a test, and the one before them. */
function lastRun(frames: readonly Remembered[], passes: (input: FrameInput) => boolean): readonly Remembered[] {
  const recent = frames.slice(-TRACK_FRAMES);
  return recent.slice(
    Math.max(
      recent.findLastIndex(({ input }) => !passes(input)),
      0,
    ),
  );
}

function fromCourse(rig: Rig, frames: readonly Remembered[]): Quat | null {
  const { velocity, velocitySigma, rotation, input } = frames[frames.length - 1];
  const mayYetCome = (rig.imu || rig.lidar.length > 0) && input.time - frames[0].input.time < COURSE_PATIENCE;
  if (mayYetCome || frames.some((frame) => frame.input.imu.length > 0 || frame.input.motion)) return null;
  if (Math.hypot(velocity[0], velocity[1]) < Math.max(COURSE_SPEED, 3 * velocitySigma)) return null;
  return so3.exp([0, 0, Math.atan2(velocity[1], velocity[0]) - so3.toRollPitchYaw(rotation)[2]]);
}

/** Null while the heading cannot be told: at rest, and for an IMU also at a steady speed on a straight. */
export function findHeading(rig: Rig, world: WorldFrame, frames: readonly Remembered[]): Heading | null {
  const newest = frames[frames.length - 1];
  if (newest.input.gnss.length === 0) return null;
  let turn = fromAttitudeSensors(rig, world, newest);
  if (!turn && !newest.standing) {
    const tracked = lastRun(frames, ({ motion }) => motion?.weakDirections === 0);
    if (tracked.length > 2) turn = fromTrack(trackSamples(rig, world, tracked, reckonByLidar(tracked)), LIDAR_FREEDOM);
    const sensed = frames.slice(-TRACK_FRAMES);
    const samples = sensed.flatMap(({ input }) => input.imu);
    if (!turn && imuSamples.longestGap(samples, sensed[0].input.time, newest.input.time) <= LONGEST_IMU_GAP) {
      turn = fromTrack(trackSamples(rig, world, sensed, reckonByImu(sensed, samples)), IMU_FREEDOM);
    }
  }
  if (turn) return { turn, byCourse: false };
  const course = fromCourse(rig, frames);
  return course && { turn: course, byCourse: true };
}
