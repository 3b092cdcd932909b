import { type Factor, imuSamples, velocityOf } from "@fleetpose/estimation";
import { so3, vec3 } from "@fleetpose/geometry";
import type { Placed, Segment, WindowFrame } from "../segment.ts";
import { biasAt } from "../shifts.ts";

/** Frames on either side of a tie that must be quiet too, since a start is hard to see at first. */
const MARGIN = 3;
/** m/s and rad/s below which a LiDAR or a wheel says that the vehicle stands. */
const STILL_SPEED = 0.06;
const STILL_RATE = 0.01;
/** For an IMU alone: the most estimated speed in m/s, mean rate in rad/s, and acceleration in m/s². */
const IMU_SPEED = 0.5;
const IMU_RATE = 0.012;
const IMU_ACCELERATION = 0.12;
const GATE = 35;
/** Seconds after a rejected fix in which a standstill is not believed, since it may be the cause. */
const DOUBT = 5;

const STANDSTILL: Factor = { kind: "standstill", sigmas: [1e-4, 5e-4, 0.01] };

/** True or false where a LiDAR or a wheel can tell, and null where neither can. */
function sensorsSayStill(frames: readonly WindowFrame[]): boolean | null {
  let verdict: boolean | null = null;
  const speeds = frames.flatMap(({ wheel }) => (wheel ? [wheel.speed] : []));
  if (speeds.length > 0)
    verdict = Math.abs(speeds.reduce((sum, speed) => sum + speed)) < (STILL_SPEED / 3) * speeds.length;
  const motions = frames.slice(1).map(({ motion }) => motion);
  if (verdict === false || !motions.every((motion) => motion?.weakDirections === 0)) return verdict;
  let [move, turn] = [vec3.ZERO, vec3.ZERO];
  for (const motion of motions) {
    move = vec3.add(move, motion?.previousFromBody.translation ?? vec3.ZERO);
    turn = vec3.add(turn, so3.log(motion?.previousFromBody.rotation ?? so3.IDENTITY));
  }
  const span = frames[frames.length - 1].time - frames[0].time;
  return vec3.norm(move) < (STILL_SPEED / 3) * span && vec3.norm(turn) < (STILL_RATE / 3) * span;
}

/** Whether the IMU shows neither a turn nor an acceleration. It cannot tell rest from steady motion. */
function isImuQuiet(segment: Segment, position: number, frames: readonly WindowFrame[]): boolean {
  const at = segment.smoother.estimate(position);
  const bias = biasAt(segment, at, vec3.ZERO);
  const times = [frames[0].time, frames[MARGIN].time, frames[frames.length - 1].time];
  return [0, 1].every((half) => {
    const { force, rate } = imuSamples.meanReading(segment.state.samples, times[half], times[half + 1]);
    const acceleration = vec3.add(so3.rotate(at.rotation, vec3.sub(force, bias.accel)), segment.gravity);
    return vec3.distance(rate, bias.gyro) < IMU_RATE && Math.hypot(acceleration[0], acceleration[1]) < IMU_ACCELERATION;
  });
}

function seemsToStand(segment: Segment, position: number): boolean {
  const { state, smoother } = segment;
  const frames = state.frames.slice(position - MARGIN);
  const verdict = sensorsSayStill(frames);
  if (verdict === false || vec3.norm(velocityOf(smoother.estimate(position))) > (verdict ? 3 : IMU_SPEED)) return false;
  if (frames.slice(1).every(({ inertial }) => inertial)) return isImuQuiet(segment, position, frames);
  return verdict === true;
}

/** Holds the vehicle still over the tie that now has its margin of frames after it, if it stood then. */
export function weighStandstill(segment: Segment): Placed[] {
  const { state, smoother } = segment;
  const position = state.frames.length - 2 - MARGIN;
  if (position < MARGIN) return [];
  const { time } = state.frames[position];
  if (state.gnss.run && state.gnss.run.count > 1) state.vehicle.lastMoving = time;
  if (time - state.vehicle.lastMoving < DOUBT || !seemsToStand(segment, position)) return [];
  if (smoother.innovation(position, STANDSTILL).chiSquared > GATE) return [];
  state.frames[position].standing = true;
  return [{ position, factor: { ...STANDSTILL } }];
}
