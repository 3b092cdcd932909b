// Looks for the heading in the recent frames, by the best means that the sensors offer.
import { attitudeFromVectors, fitHeading, imuSamples, type TrackSample } from "@fleetpose/estimation";
import type { WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, type Mat3, mat3, type Quat, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Rig, TimedSolution } from "@fleetpose/messages";
import { insAttitude, vectorPairOf } from "./aiding/attitude-sensors.ts";
import { type Reckoning, type Remembered, reckonByImu, reckonByLidar, reckonByWheels } from "./reckoning.ts";
import type { FrameInput } from "./segment.ts";
import { LONGEST_IMU_GAP } from "./shifts.ts";

/** Frames over which a track is reckoned. */
const TRACK_FRAMES = 120;
/** The largest sigma at which a heading is taken. The smoother refines it from there. */
const GOOD_ENOUGH = 10 * DEGREE;
/** Sigmas of the polynomial that takes up what a track does not know: m/s, m/s² / 2, m/s³ / 6. */
const TRACK_FREEDOM: Vec3 = [0.02, 1e-3, 1e-4];
const IMU_FREEDOM: Vec3 = [100, 1, 0.01];
/** Seconds of travel by which a track may differ from the fixes, since its clock is not yet estimated. */
const CLOCK_DOUBT = 0.02;
/** m/s above which, with no other sensor, the vehicle is taken to point where it goes. */
const COURSE_SPEED = 1;
/** Seconds for which nothing but GNSS must have come before that. */
const COURSE_PATIENCE = 5;
/** A track is laid onto the fixes again when this share of it is new. */
const SEARCH_SHARE = 0.06;
const TILT_SIGMA = 0.1;
/** Every so many frames, the wheels' velocity is set against the IMU's, with this sigma in m/s. */
const WHEEL_STRIDE = 2;
const WHEEL_SIGMA = 0.1;

export interface Heading {
  /** Takes the remembered attitudes to the world's. */
  readonly turn: Quat;
  readonly byCourse: boolean;
  /** The forward axis in the body, where finding the heading has shown it. */
  readonly forward: Vec3 | null;
}

export interface HeadingSearch {
  /** The wheels' forward axis shows as the vehicle starts off, and is kept until its track is long enough to give the heading. */
  forward: Vec3 | null;
  /** When a track was last laid onto the fixes. */
  lastFit: number;
}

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

/** The forward axis in the body: the one along which the wheels' changes of speed are those that the IMU felt. */
function forwardAxisOf(frames: readonly Remembered[], samples: readonly number[]): Vec3 | null {
  const [{ rotation, input: first }] = frames;
  const guess = so3.unrotate(rotation, [1, 0, 0]);
  const [rolled, felt] = [reckonByWheels(frames, guess), reckonByImu(frames, samples)];
  const pairs = frames.flatMap(({ input: { wheel } }, place): TrackSample[] => {
    if (!wheel || place % WHEEL_STRIDE !== 0) return [];
    const [reckoned, measured] = [rolled, felt].map((reckon) => reckon(place, wheel.time).velocity);
    return [{ time: wheel.time - first.time, isVelocity: true, reckoned, measured, sigma: WHEEL_SIGMA }];
  });
  const turn = fromTrack(pairs, IMU_FREEDOM);
  return turn && so3.unrotate(rotation, so3.rotate(turn, [1, 0, 0]));
}

function fromMotion(rig: Rig, world: WorldFrame, frames: readonly Remembered[], search: HeadingSearch): Heading | null {
  const fit = (
    some: readonly Remembered[],
    reckon: Reckoning,
    freedom: Vec3,
    forward: Vec3 | null = null,
  ): Heading | null => {
    const turn = fromTrack(trackSamples(rig, world, some, reckon), freedom);
    return turn && { turn, byCourse: false, forward };
  };
  const tracked = lastRun(frames, ({ motion }) => motion?.weakDirections === 0);
  const byLidar = tracked.length > 2 ? fit(tracked, reckonByLidar(tracked), TRACK_FREEDOM) : null;
  const sensed = frames.slice(-TRACK_FRAMES);
  const samples = ([] as number[]).concat(...sensed.map(({ input }) => input.imu));
  if (
    byLidar ||
    imuSamples.longestGap(samples, sensed[0].input.time, sensed[sensed.length - 1].input.time) > LONGEST_IMU_GAP
  )
    return byLidar;
  const byImu = fit(sensed, reckonByImu(sensed, samples), IMU_FREEDOM);
  // A slow vehicle's accelerations are lost in a cheap receiver's noise, but not in that of its wheels.
  if (byImu || !rig.wheel) return byImu;
  search.forward = forwardAxisOf(sensed, samples) ?? search.forward;
  return search.forward && fit(frames, reckonByWheels(frames, search.forward), TRACK_FREEDOM, search.forward);
}

/** Null while the heading cannot be told: at rest, and for an IMU also at a steady speed on a straight. */
export function findHeading(
  rig: Rig,
  world: WorldFrame,
  frames: readonly Remembered[],
  search: HeadingSearch,
): Heading | null {
  const newest = frames[frames.length - 1];
  if (newest.input.gnss.length === 0) return null;
  const sensed = fromAttitudeSensors(rig, world, newest);
  if (sensed) return { turn: sensed, byCourse: false, forward: null };
  const course = fromCourse(rig, frames);
  if (course) return { turn: course, byCourse: true, forward: [1, 0, 0] };
  const { time } = newest.input;
  const isDue = time - search.lastFit > SEARCH_SHARE * (time - frames[0].input.time);
  if (newest.standing || !isDue) return null;
  search.lastFit = time;
  return fromMotion(rig, world, frames, search);
}
