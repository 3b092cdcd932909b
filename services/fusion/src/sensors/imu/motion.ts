// Joins each state to the one before: by the IMU where it has samples, and at constant velocity where it has none.
import {
  addNoise,
  deltaCovariance,
  type ImuNoise,
  imuSamples,
  measuredNoise,
  positionOf,
  preintegrate,
  propagate,
  type State,
  velocityOf,
} from "@fleetpose/estimation";
import { dense, mat3, type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Jump, Node, Track } from "../../track.ts";
import type { Observation } from "../sensor.ts";
import type { ConstantVelocityFactor } from "./constant-velocity-factor.ts";
import { filledShare } from "./filled-in.ts";
import type { ImuBlocks, ImuFactor } from "./imu-factor.ts";
import { imuMemory } from "./memory.ts";
import { biasAt, earthRateInBody, imuBlocksOf, LONGEST_IMU_GAP } from "./readings.ts";

export type MotionFactor = ImuFactor | ConstantVelocityFactor;

/** Noise densities that no IMU is trusted to beat, unless the rig says so. */
const GYRO_FLOOR = 3e-5;
const ACCEL_FLOOR = 1e-3;
/** The share of the variance of vibration that acts as noise, by aliasing and by errors of scale. */
const VIBRATION_SHARES = { gyro: 0.8, accel: 0.2 };
/** Seconds. Rates that are further apart show the swaying on the springs, and little vibration. */
const VIBRATION_PERIOD = 0.015;
/** So much more of the shaking acts as noise in forces that are sampled too seldom to follow it. */
const ALIASED_SHARE = 0.15;
/** Errors that grow with the signal, such as those of misaligned axes, as densities per unit of it. */
const GYRO_SIGNAL_NOISE = 1e-3;
const ACCEL_SIGNAL_NOISE = 8e-3;
/** Metres in a second's root. It keeps the factors from being so stiff that rounding swamps the rest. */
const POSITION_WALK = 3e-4;
/** m/s²/√Hz and rad/s/√Hz: how a vehicle accelerates and turns, where that is not measured or its direction is unknown. */
const FREE_ACCELERATION = 1.5;
const FREE_RATE = 0.15;
/** The same where samples were filled in, which get the slow part of the motion right. */
const FILLED_ACCELERATION = 0.3;
const FILLED_YAW_RATE = 0.03;
const FILLED_TILT_RATE = 0.006;
/** Seconds after a standstill for which the acceleration counts though the heading is unknown. */
const AFTER_STANDSTILL = 0.65;

const IMU_LEVELS = ["gyro", "accel", "accel"].flatMap((level) => [level, level, level]);
const COASTING_LEVELS = ["free-turn", "free-move", "free-move"].flatMap((level) => [level, level, level]);

/**
 * A sensor's own noise is about the same on its three axes. What an axis shows beyond the quietest is the vehicle's shaking, which
 * is true motion and mostly integrates as such.
 */
function withoutVibration(densities: Vec3, floor: number, share: number): Vec3 {
  const quietest = Math.min(...densities);
  return vec3.addScaled(vec3.scale(densities, share), [1, 1, 1], (1 - share) * quietest + floor ** 2);
}

function noiseOf(
  track: Track,
  from: number,
  to: number,
  { rate, acceleration, up }: Record<"rate" | "acceleration" | "up", Vec3>,
): ImuNoise {
  const { rig, basis, nodes, samples } = track;
  const { meter, fill } = imuMemory(track);
  const measured = measuredNoise(meter);
  const period = (imuSamples.lastTime(samples) - samples[0]) / (samples.length / imuSamples.SAMPLE_SIZE);
  const fast = Math.min((VIBRATION_PERIOD / period) ** 2, 1);
  const stated = (density: number | null | undefined, own: Vec3, floor: number, share: number): Vec3 =>
    density ? vec3.scale([1, 1, 1], density ** 2) : withoutVibration(own, floor, share);
  const filled = filledShare(fill, from, to);
  const aboutUp = vec3.at(
    up.map((entry) => entry * entry),
    0,
  );
  const noise = {
    gyro: vec3.addScaled(
      stated(rig.imu?.gyroNoise, measured.gyro, GYRO_FLOOR, VIBRATION_SHARES.gyro * fast),
      aboutUp,
      filled * FILLED_YAW_RATE ** 2,
    ),
    accel: stated(
      rig.imu?.accelNoise,
      measured.accel,
      ACCEL_FLOOR,
      VIBRATION_SHARES.accel + ALIASED_SHARE * (1 - fast),
    ),
  };
  const hasStood = (): boolean => nodes.some(({ standing, time }) => standing && to - time < 2 * AFTER_STANDSTILL);
  const adrift = basis.alignment === "no_heading" && !hasStood() ? FREE_ACCELERATION ** 2 : 0;
  return addNoise(
    noise,
    (GYRO_SIGNAL_NOISE * vec3.norm(rate)) ** 2 + filled * FILLED_TILT_RATE ** 2,
    (ACCEL_SIGNAL_NOISE * vec3.norm(acceleration)) ** 2 + filled * FILLED_ACCELERATION ** 2 + adrift,
  );
}

function whitenerOf(covariance: Float64Array, duration: number, jump: Jump | null): Float64Array {
  const more = [
    (jump?.attitude ?? 0) ** 2,
    (jump?.position ?? 0) ** 2 + POSITION_WALK ** 2 * duration,
    (jump?.velocity ?? 0) ** 2,
  ];
  for (let i = 0; i < 9; i++) covariance[10 * i] += more[Math.floor(i / 3)];
  return dense.whitener(covariance, 9);
}

function imuFactor(track: Track, blocks: ImuBlocks, start: State, from: number, node: Node): ImuFactor {
  const { samples, world, basis } = track;
  const { rate, force } = imuSamples.meanReading(samples, from, node.time);
  const imu = preintegrate(samples, from, node.time, biasAt(track, start, rate));
  const coriolis = world && basis.alignment === "aligned" ? vec3.cross(world.earthRate, velocityOf(start)) : vec3.ZERO;
  const acceleration = vec3.add(so3.rotate(start.rotation, force), track.gravity);
  const up = so3.unrotate(start.rotation, [0, 0, 1]);
  const covariance = deltaCovariance(imu, noiseOf(track, from, node.time, { rate, acceleration, up }));
  node.motion = {
    // The velocity's derivative by the accelerometer's bias is −∫R dt.
    velocityByMove: mat3.inverse(mat3.scale(imu.velocityByAccel, -1)),
    rate: vec3.sub(rate, imu.bias.gyro),
    force: vec3.sub(force, imu.bias.accel),
  };
  return {
    kind: "imu",
    imu,
    blocks,
    meanRate: rate,
    earthRate: earthRateInBody(track, start),
    gravity: vec3.addScaled(track.gravity, coriolis, -2),
    whitener: whitenerOf(covariance, imu.duration, node.jump),
  };
}

function coastingFactor(from: number, node: Node): ConstantVelocityFactor {
  const duration = node.time - from;
  const noise = addNoise({ gyro: vec3.ZERO, accel: vec3.ZERO }, FREE_RATE ** 2, FREE_ACCELERATION ** 2);
  const delta = { duration, rotation: so3.IDENTITY, velocity: vec3.ZERO, position: vec3.ZERO };
  const turn = node.turn ?? so3.IDENTITY;
  const angles = so3.log(turn);
  node.motion = {
    velocityByMove: mat3.scale(mat3.transpose(so3.rightJacobianInverse(angles)), 1 / duration),
    rate: vec3.scale(angles, 1 / duration),
    force: vec3.ZERO,
  };
  const whitener = whitenerOf(deltaCovariance(delta, noise), duration, node.jump);
  return { kind: "constant-velocity", duration, turn, whitener };
}

/** The factor that ends at a node. It fills in the node's motion, and needs only the state before. */
export function motionTo(track: Track, position: number): Observation<MotionFactor> {
  const [{ time: from }, node] = [track.nodes[position - 1], track.nodes[position]];
  const blocks = imuBlocksOf(track.model);
  node.inertial = blocks !== null && imuSamples.longestGap(track.samples, from, node.time) <= LONGEST_IMU_GAP;
  const common = { position: position - 1, time: from, gate: Infinity };
  return blocks && node.inertial
    ? { ...common, factor: imuFactor(track, blocks, track.estimate(position - 1), from, node), levels: IMU_LEVELS }
    : { ...common, factor: coastingFactor(from, node), levels: COASTING_LEVELS };
}

/** Where a factor takes the state that it starts from. */
export function predictMotion(factor: MotionFactor, start: State): { rotation: Quat; position: Vec3; velocity: Vec3 } {
  if (factor.kind === "imu") return propagate(start, factor.imu, factor.gravity);
  return {
    rotation: so3.multiply(start.rotation, factor.turn),
    position: vec3.addScaled(positionOf(start), velocityOf(start), factor.duration),
    velocity: velocityOf(start),
  };
}
