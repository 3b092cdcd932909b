import {
  type ClockTerm,
  clockSum,
  type ImuBias,
  imuBiasOf,
  imuSamples,
  integrate,
  NO_BIAS,
  NO_SHIFT,
  type Shift,
  type State,
} from "@fleetpose/estimation";
import { STANDARD_GRAVITY, type WorldFrame } from "@fleetpose/geodesy";
import { so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Segment } from "./segment.ts";

/** Seconds. Across a longer gap the IMU's signal is unknown. */
export const LONGEST_IMU_GAP = 0.25;
/** Seconds on either side over which a rate is averaged, to leave vibration out. */
const SMOOTHING = 0.04;
/** Seconds by which a measurement may lie ahead of the newest state, and still be attached to it. */
const LOOK_AHEAD = 0.02;

/** The Earth's rotation as the gyro senses it. It counts as part of the bias until the heading is known. */
export function earthRateInBody({ world, state }: Segment, at: State): Vec3 {
  return world && state.footing === "aligned" ? so3.unrotate(at.rotation, world.earthRate) : vec3.ZERO;
}

export function biasAt(segment: Segment, at: State, rate: Vec3): ImuBias {
  return segment.model.imu ? imuBiasOf(at, segment.model.imu, rate, earthRateInBody(segment, at)) : NO_BIAS;
}

/** A time on a sensor's clock, on that of the states. */
export function onStateClock({ smoother }: Segment, time: number, clocks: readonly ClockTerm[]): number {
  return time + clockSum(smoother.estimate(smoother.length - 1), clocks);
}

export function isReached({ state: { frames } }: Segment, stateTime: number): boolean {
  return stateTime <= frames[frames.length - 1].time + LOOK_AHEAD;
}

function nearestPosition({ state: { frames } }: Segment, stateTime: number): number {
  let position = frames.length - 1;
  while (position > 0 && stateTime < (frames[position - 1].time + frames[position].time) / 2) position--;
  return position;
}

/** With no IMU, the LiDAR's last turn stands in for the rate. */
function lidarRate({ state: { frames } }: Segment, position: number): Vec3 {
  const { motion, time } = frames[position];
  if (!motion || position === 0) return vec3.ZERO;
  return vec3.scale(so3.log(motion.previousFromBody.rotation), 1 / (time - frames[position - 1].time));
}

/** The way from a state to `time` on a sensor's clock, which is `stateTime` on the states' clock as far as is known. */
export function shiftTo(
  segment: Segment,
  position: number,
  time: number,
  clocks: readonly ClockTerm[],
  stateTime: number,
): Shift {
  const { samples, frames } = segment.state;
  const { time: from, standing } = frames[position];
  // A standing vehicle tells nothing about clocks, and its noise must not seem to.
  if (standing) return NO_SHIFT;
  const last = imuSamples.lastTime(samples);
  const to = Math.min(stateTime, Math.max(last, from));
  if (imuSamples.longestGap(samples, Math.min(from, to) - SMOOTHING, Math.max(from, to)) > LONGEST_IMU_GAP) {
    return { ...NO_SHIFT, rate: lidarRate(segment, position), rest: time - from, clocks };
  }
  const until = Math.min(to + SMOOTHING, last);
  const { force, rate } = imuSamples.meanReading(samples, until - 2 * SMOOTHING, until);
  const bias = biasAt(segment, segment.smoother.estimate(position), rate);
  const delta = integrate(samples, from, to, bias);
  const rest = time - from - delta.duration;
  return {
    delta,
    rate: vec3.sub(rate, bias.gyro),
    force: vec3.sub(force, bias.accel),
    gravity: segment.gravity,
    rest,
    clocks,
  };
}

/** The state nearest to a time on a sensor's clock, and the way from it. */
export function attach(
  segment: Segment,
  time: number,
  clocks: readonly ClockTerm[],
): { position: number; shift: Shift } {
  const stateTime = onStateClock(segment, time, clocks);
  const position = nearestPosition(segment, stateTime);
  return { position, shift: shiftTo(segment, position, time, clocks, stateTime) };
}

/** The way from a state to a frame's time on the drive's clock. */
export function shiftToFrame(segment: Segment, position: number, time: number): Shift {
  return shiftTo(segment, position, time, segment.model.fromDriveClock, time + segment.state.outputOffset);
}

export function gravityAt(world: WorldFrame | null, position: Vec3): Vec3 {
  return world?.gravityAt(position) ?? [0, 0, -STANDARD_GRAVITY];
}
