// An IMU cannot tell standing from steady motion, and wheels read zero in a creep or on a lift. So a standstill is believed only
// where the estimate has come to rest by itself, and only until the IMU feels the least push.
import { imuSamples, measuredNoise, velocityOf } from "@fleetpose/estimation";
import { so3, vec3 } from "@fleetpose/geometry";
import { newestNode, type Track } from "../../track.ts";
import { gnssMemory } from "../gnss/memory.ts";
import { imuMemory } from "../imu/memory.ts";
import { biasAt, LONGEST_IMU_GAP } from "../imu/readings.ts";
import { isHeldByLidar } from "../lidar/memory.ts";
import type { Observation } from "../sensor.ts";
import { vehicleMemory } from "./memory.ts";
import type { StandstillFactor } from "./standstill-factor.ts";

/** Seconds on either side that must be quiet too, since a start is hard to see at first. */
const MARGIN = 0.295;
/** The most estimated speed in m/s: if a sensor says that the vehicle stands, and for an IMU alone. */
const WITNESSED_SPEED = 3;
const IMU_SPEED = 0.2;
/** The estimated velocity must be within these m/s of zero, and this many of its sigmas. */
const [REST_SPEED, REST_SIGMAS] = [0.02, 3];
/** Seconds after the vehicle was last seen to move or to stand, within which a standstill may begin. Later it may be creeping. */
const SETTLING = 4;
/** The most mean rate in rad/s, and acceleration in m/s². */
const IMU_RATE = 0.012;
const IMU_ACCELERATION = 0.12;
/** While the vehicle stands its tilt is known, and the most acceleration is this, and so many sigmas of the IMU's noise. */
const [LEAST_PUSH, PUSH_SIGMAS] = [0.008, 3.5];
const GATE = 35;
/** Seconds after a rejected fix in which a standstill is not believed, since it may be the cause. */
const DOUBT = 5;
/** A standing vehicle's turn in radians and move in metres, each in a second's root, and its velocity in m/s. */
const TURN = 3e-4;
const MOVE = 1.5e-3;
const VELOCITY = 0.01;

/** Whether the IMU shows neither a turn nor an acceleration. */
function isImuQuiet(track: Track, position: number, times: readonly number[]): boolean {
  const memory = vehicleMemory(track);
  const at = track.estimate(position);
  const bias = biasAt(track, at, vec3.ZERO);
  const accelerations = [0, 1].map((half) => {
    const { force, rate } = imuSamples.meanReading(track.samples, times[half], times[half + 1]);
    const acceleration = vec3.add(so3.rotate(at.rotation, vec3.sub(force, bias.accel)), track.gravity);
    const isQuiet =
      vec3.distance(rate, bias.gyro) < IMU_RATE && Math.hypot(acceleration[0], acceleration[1]) < IMU_ACCELERATION;
    return isQuiet ? acceleration : null;
  });
  if (!accelerations[0] || !accelerations[1]) return false;
  // The sweeps see a gentle start themselves.
  if (isHeldByLidar(track)) return true;
  const noise = Math.sqrt(Math.max(...measuredNoise(imuMemory(track).meter).accel) / (times[2] - times[0]));
  const isTiltKnown = times[1] - memory.lastStood < SETTLING && memory.lastStood - memory.stoodSince > 1;
  return (
    !isTiltKnown || vec3.norm(vec3.lerp(accelerations[0], accelerations[1], 0.5)) < LEAST_PUSH + PUSH_SIGMAS * noise
  );
}

/** Whether the estimate allows a standstill, and has not merely become too unsure to rule one out. */
function hasComeToRest(track: Track, position: number, speed: number): boolean {
  const memory = vehicleMemory(track);
  const { time } = track.nodes[position];
  const sigma = track.velocitySigma(position);
  const isMeasured = time - gnssMemory(track).lastEpoch < SETTLING || isHeldByLidar(track);
  const isFresh = time - Math.max(memory.lastStood, memory.lastMoved ?? time) < SETTLING;
  return speed < REST_SPEED + REST_SIGMAS * sigma && (isMeasured || isFresh);
}

function seemsToStand(track: Track, position: number): boolean {
  const memory = vehicleMemory(track);
  const speed = vec3.norm(velocityOf(track.estimate(position)));
  const [from, to] = [track.nodes[position].time - MARGIN, track.nodes[position + 1].time + MARGIN];
  const verdict = speed < WITNESSED_SPEED && track.isStill(from, to + 0.01);
  if (imuSamples.longestGap(track.samples, from, to) > LONGEST_IMU_GAP) return verdict === true;
  const isQuiet = speed < WITNESSED_SPEED && isImuQuiet(track, position, [from, (from + to) / 2, to]);
  memory.lastMoved = !isQuiet || verdict === false ? from : (memory.lastMoved ?? from);
  return isQuiet && (verdict ?? speed < IMU_SPEED) && hasComeToRest(track, position, speed);
}

/** Holds the vehicle still between any two states that now have their margin after them, if it stood then. */
export function observeStandstill(track: Track): Observation<StandstillFactor>[] {
  const memory = vehicleMemory(track);
  const { nodes } = track;
  const observations: Observation<StandstillFactor>[] = [];
  for (let position = 0; (nodes[position + 1]?.time ?? Infinity) + MARGIN <= newestNode(track).time; position++) {
    const { index, time } = nodes[position];
    if (index < memory.nextIndex) continue;
    memory.nextIndex = index + 1;
    if ((gnssMemory(track).run?.count ?? 0) > 1) memory.lastDoubt = time;
    if (time - MARGIN < nodes[0].time || time - memory.lastDoubt < DOUBT || !seemsToStand(track, position)) continue;
    if (time - memory.lastStood > SETTLING) memory.stoodSince = time;
    memory.lastStood = time;
    const root = Math.sqrt(nodes[position + 1].time - time);
    const factor: StandstillFactor = { kind: "standstill", sigmas: [TURN * root, MOVE * root, VELOCITY] };
    observations.push({ position, factor, time, gate: GATE, isStandstill: true });
  }
  return observations;
}
