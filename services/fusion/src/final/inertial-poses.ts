// The final solution at each of the IMU's samples.
import { clockSum, imuSamples } from "@fleetpose/estimation";
import { so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Frame } from "../frame.ts";
import type { FramePose } from "../frame-pose.ts";
import { biasAt } from "../sensors/imu/readings.ts";
import { TIME } from "./drive-states.ts";
import type { Drive } from "./forward-pass.ts";
import { IntervalWalk } from "./interval-walk.ts";

/** Seconds before the first state from which samples count, so that the first sweep is covered. */
const LEAD = 0.25;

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

function poseAt({ states, model, live }: Drive, walk: IntervalWalk, [stateTime, ...reading]: Instant): InertialPose {
  const { pose, ends, share } = walk.at(stateTime);
  const { around } = walk;
  const between = ([before, after]: readonly number[]): number => before + share * (after - before);
  const variances = ends.map((end) => states.velocityVariances.row(end));
  const isSampled = reading.length > 0;
  const bias = biasAt(around, states.at(ends[0]), isSampled ? vec3.at(reading, 3) : vec3.ZERO);
  return {
    ...pose,
    time: stateTime - between(ends.map((end) => clockSum(states.at(end), model.fromDriveClock))) - live.timeAt(0),
    velocitySigma: vec3.at(
      [0, 1, 2].map((axis) => Math.sqrt(between(variances.map((row) => row[axis])))),
      0,
    ),
    acceleration: isSampled
      ? vec3.add(vec3.sub(vec3.at(reading, 0), bias.accel), so3.unrotate(pose.worldFromBody.rotation, around.gravity))
      : vec3.ZERO,
    rate: isSampled ? vec3.sub(vec3.at(reading, 3), bias.gyro) : vec3.ZERO,
  };
}

/** Times rise. Where the IMU has a gap there is a pose for each frame. `posesOf` must have run before. */
export function* inertialPosesOf(drive: Drive, frames: Iterable<Frame>): Generator<InertialPose> {
  const walk = new IntervalWalk(drive);
  let [lastStateTime, lastTime] = [drive.states.timeAt(0) - LEAD, -Infinity];
  for (const frame of walk.readAhead(frames)) {
    for (const instant of instantsOf(drive, frame)) {
      if (instant[0] <= lastStateTime) continue;
      [lastStateTime] = instant;
      const pose = poseAt(drive, walk, instant);
      if (pose.time <= lastTime) continue;
      lastTime = pose.time;
      yield pose;
    }
  }
}
