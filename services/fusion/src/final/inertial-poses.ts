// The final solution at each of the IMU's samples.
import { clockSum, imuSamples, positionOf } from "@fleetpose/estimation";
import { so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Frame } from "../frame.ts";
import { type FramePose, withFrameError, withHeadingDoubt } from "../frame-pose.ts";
import { biasAt } from "../sensors/imu/readings.ts";
import { gravityAt, type Surroundings } from "../track.ts";
import { COVARIANCE, FRAME_SIGMA, TIME } from "./drive-states.ts";
import { type Drive, READ_AHEAD } from "./forward-pass.ts";
import { Interval } from "./poses.ts";

/** Seconds before the first state from which samples count, so that the first sweep is covered. */
const LEAD = 0.25;
/** Seconds of samples that are kept from before a state. */
const IMU_MARGIN = 2;

export interface InertialPose extends FramePose {
  /** Seconds from the first frame, on the drive's clock. */
  readonly time: number;
  /** Along the world's axes. Loops and control points are not counted in it, so it errs on the large side. */
  readonly velocitySigma: Vec3;
  /** In the body frame and against the Earth, with no bias and no gravity. Zero in a gap of the IMU. */
  readonly acceleration: Vec3;
  readonly rate: Vec3;
}

/** A time on the states' clock, and the IMU's force and rate if it has a sample there. */
type Instant = readonly [time: number, ...reading: number[]];

function instantsOf({ states, model }: Drive, { imu, time }: Frame): Instant[] {
  const size = imuSamples.SAMPLE_SIZE;
  if (imu.length > 0)
    return Array.from({ length: imu.length / size }, (_, i) => [
      imu[size * i],
      ...imu.slice(size * i + 1, size * (i + 1)),
    ]);
  return [[time + clockSum(states.at(Math.max(states.facts.lastUpTo(TIME, time), 0)), model.fromDriveClock)]];
}

function poseAt(
  drive: Drive,
  around: Surroundings,
  interval: Interval,
  [stateTime, ...reading]: Instant,
): InertialPose {
  const { states, model, basis, rig, live } = drive;
  const { rotation, position: translation, velocity } = interval.motionAt(stateTime);
  const share = Math.min(Math.max(interval.shareAt(stateTime), 0), 1);
  const ends = [interval.position, Math.min(interval.position + 1, states.length - 1)];
  const between = ([before, after]: readonly number[]): number => before + share * (after - before);
  const [facts, variances] = [states.facts, states.velocityVariances].map((table) => ends.map((end) => table.row(end)));
  const fact = (column: number): number => facts[0][column] + share * (facts[1][column] - facts[0][column]);
  const covariance = Array.from({ length: 36 }, (_, i) => fact(COVARIANCE + i));
  const pose = withHeadingDoubt({ worldFromBody: { rotation, translation }, velocity, covariance }, basis, rig);
  const isSampled = reading.length > 0;
  const bias = biasAt(around, states.at(interval.position), isSampled ? vec3.at(reading, 3) : vec3.ZERO);
  return {
    ...withFrameError(pose, fact(FRAME_SIGMA)),
    time: stateTime - between(ends.map((end) => clockSum(states.at(end), model.fromDriveClock))) - live.timeAt(0),
    velocitySigma: vec3.at(
      [0, 1, 2].map((axis) => Math.sqrt(between(variances.map((row) => row[axis])))),
      0,
    ),
    acceleration: isSampled
      ? vec3.add(vec3.sub(vec3.at(reading, 0), bias.accel), so3.unrotate(rotation, around.gravity))
      : vec3.ZERO,
    rate: isSampled ? vec3.sub(vec3.at(reading, 3), bias.gyro) : vec3.ZERO,
  };
}

/** Times rise. Where the IMU has a gap there is a pose for each frame. `posesOf` must have run before. */
export function* inertialPosesOf(drive: Drive, frames: Iterable<Frame>): Generator<InertialPose> {
  const { rig, model, basis, world, states } = drive;
  const around = { rig, model, basis, world, samples: [] as number[], gravity: vec3.ZERO };
  const waiting: Frame[] = [];
  let interval: Interval | null = null;
  let [lastStateTime, lastTime] = [states.timeAt(0) - LEAD, -Infinity];
  function* next(): Generator<InertialPose> {
    for (const instant of instantsOf(drive, waiting.shift() as Frame)) {
      if (instant[0] <= lastStateTime) continue;
      [lastStateTime] = instant;
      const position = Math.max(Math.min(states.facts.lastUpTo(TIME, lastStateTime), states.length - 2), 0);
      if (interval?.position !== position) {
        imuSamples.dropBefore(around.samples, states.timeAt(position) - IMU_MARGIN);
        around.gravity = gravityAt(world, positionOf(states.at(position)));
        interval = new Interval(drive, around, position);
      }
      const pose = poseAt(drive, around, interval, instant);
      if (pose.time <= lastTime) continue;
      lastTime = pose.time;
      yield pose;
    }
  }
  for (const frame of frames) {
    for (const value of frame.imu) around.samples.push(value);
    waiting.push(frame);
    while (frame.time - waiting[0].time >= 2 * READ_AHEAD) yield* next();
  }
  while (waiting.length > 0) yield* next();
}
