import { dense, type Mat3, mat3, type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { forEachStretch } from "./samples.ts";

/** What is taken off each reading. */
export interface ImuBias {
  readonly gyro: Vec3;
  readonly accel: Vec3;
}

export const NO_BIAS: ImuBias = { gyro: vec3.ZERO, accel: vec3.ZERO };

/** The body's motion over an interval, in its frame at the start, with gravity and the starting velocity left out. */
export interface ImuDelta {
  readonly duration: number;
  readonly rotation: Quat;
  readonly velocity: Vec3;
  readonly position: Vec3;
}

export const NO_DELTA: ImuDelta = { duration: 0, rotation: so3.IDENTITY, velocity: vec3.ZERO, position: vec3.ZERO };

/** A delta, with its derivatives by the two biases. */
export interface Preintegration extends ImuDelta {
  readonly bias: ImuBias;
  readonly rotationByGyro: Mat3;
  readonly velocityByGyro: Mat3;
  readonly positionByGyro: Mat3;
  readonly velocityByAccel: Mat3;
  readonly positionByAccel: Mat3;
}

/** Squared noise densities along the body's axes: (rad/s)²/Hz and (m/s²)²/Hz. */
export interface ImuNoise {
  readonly gyro: Vec3;
  readonly accel: Vec3;
}

/** A delta as it is summed. */
class Integrator {
  duration: number;
  rotation: Quat;
  /** Velocity, then position. */
  readonly sums = new Float64Array(6);
  /** Of the last step: the attitude at its middle, to first order, and the force in the start's frame. */
  midway: Mat3 = mat3.IDENTITY;
  push: Vec3 = vec3.ZERO;
  readonly #bias: ImuBias;

  constructor({ duration, rotation, velocity, position }: ImuDelta, bias: ImuBias) {
    this.duration = duration;
    this.rotation = rotation;
    this.#bias = bias;
    for (let i = 0; i < 3; i++) {
      this.sums[i] = velocity[i];
      this.sums[3 + i] = position[i];
    }
  }

  get delta(): ImuDelta {
    const { duration, rotation, sums } = this;
    return { duration, rotation, velocity: vec3.at(sums, 0), position: vec3.at(sums, 3) };
  }

  /** Goes on for `dt` at a constant force and rate. */
  advance(reading: Float64Array, dt: number): void {
    const { gyro, accel } = this.#bias;
    const x = (reading[3] - gyro[0]) * dt;
    const y = (reading[4] - gyro[1]) * dt;
    const z = (reading[5] - gyro[2]) * dt;
    this.midway = mat3.multiply(so3.toMatrix(this.rotation), [1, -z / 2, y / 2, z / 2, 1, -x / 2, -y / 2, x / 2, 1]);
    this.push = mat3.apply(this.midway, [reading[0] - accel[0], reading[1] - accel[1], reading[2] - accel[2]]);
    for (let i = 0; i < 3; i++) integrateTwice(this.sums, i, 3 + i, this.push[i], dt);
    this.rotation = so3.multiply(this.rotation, so3.exp([x, y, z]));
    this.duration += dt;
  }
}

/** Moves a velocity and a position among `sums` on by a constant acceleration. */
function integrateTwice(sums: Float64Array, velocity: number, position: number, by: number, dt: number): void {
  sums[position] += (sums[velocity] + 0.5 * by * dt) * dt;
  sums[velocity] += by * dt;
}

/** Integrates from one time to another, forwards or backwards, carrying on from `start` if it is given. */
export function integrate(
  samples: readonly number[],
  from: number,
  to: number,
  bias: ImuBias,
  start: ImuDelta = NO_DELTA,
): ImuDelta {
  if (from === to) return start;
  const integrator = new Integrator(start, bias);
  forEachStretch(samples, from, to, (reading, dt) => integrator.advance(reading, dt));
  return integrator.delta;
}

// Where the 3 × 3 derivatives lie while they are summed.
const VELOCITY_BY_ACCEL = 0;
const POSITION_BY_ACCEL = 9;
const VELOCITY_BY_GYRO = 18;
const POSITION_BY_GYRO = 27;

/**
 * A change of the gyro's bias turns the frame of all later steps, and so the force in them. In the start's frame that turn is
 * −∫R dt, which is also the velocity's derivative by the accelerometer's bias.
 */
function addBiasDerivatives(sums: Float64Array, { midway, push }: Integrator, dt: number): void {
  for (let axis = 0; axis < 3; axis++) {
    const x = sums[VELOCITY_BY_ACCEL + axis] - 0.5 * dt * midway[axis];
    const y = sums[VELOCITY_BY_ACCEL + 3 + axis] - 0.5 * dt * midway[3 + axis];
    const z = sums[VELOCITY_BY_ACCEL + 6 + axis] - 0.5 * dt * midway[6 + axis];
    const pushByGyro = vec3.cross([x, y, z], push);
    for (let row = 0, at = axis; row < 3; row++, at += 3) {
      integrateTwice(sums, VELOCITY_BY_ACCEL + at, POSITION_BY_ACCEL + at, -midway[at], dt);
      integrateTwice(sums, VELOCITY_BY_GYRO + at, POSITION_BY_GYRO + at, pushByGyro[row], dt);
    }
  }
}

export function preintegrate(samples: readonly number[], from: number, to: number, bias: ImuBias): Preintegration {
  const integrator = new Integrator(NO_DELTA, bias);
  const sums = dense.transient(36);
  forEachStretch(samples, from, to, (reading, dt) => {
    integrator.advance(reading, dt);
    addBiasDerivatives(sums, integrator, dt);
  });
  const { duration, rotation, velocity, position } = integrator.delta;
  const block = (first: number): Mat3 => dense.getBlock(sums, 3, 0, first);
  return {
    duration,
    rotation,
    velocity,
    position,
    bias,
    rotationByGyro: mat3.multiply(mat3.transpose(so3.toMatrix(rotation)), block(VELOCITY_BY_ACCEL)),
    velocityByGyro: block(VELOCITY_BY_GYRO),
    positionByGyro: block(POSITION_BY_GYRO),
    velocityByAccel: block(VELOCITY_BY_ACCEL),
    positionByAccel: block(POSITION_BY_ACCEL),
  };
}

/** The delta that another bias would have given, to first order. */
export function withBias(imu: Preintegration, bias: ImuBias): ImuDelta {
  const gyro = vec3.sub(bias.gyro, imu.bias.gyro);
  const accel = vec3.sub(bias.accel, imu.bias.accel);
  const correct = (value: Vec3, byGyro: Mat3, byAccel: Mat3): Vec3 =>
    vec3.add(value, vec3.add(mat3.apply(byGyro, gyro), mat3.apply(byAccel, accel)));
  return {
    duration: imu.duration,
    rotation: so3.multiply(imu.rotation, so3.exp(mat3.apply(imu.rotationByGyro, gyro))),
    velocity: correct(imu.velocity, imu.velocityByGyro, imu.velocityByAccel),
    position: correct(imu.position, imu.positionByGyro, imu.positionByAccel),
  };
}

/**
 * The 9 × 9 covariance of a delta's rotation, position and velocity under white noise. It is the closed form for a
 * constant force and a small turn, which holds over the fraction of a second between two frames.
 */
export function deltaCovariance({ duration: t, velocity }: ImuDelta, noise: ImuNoise): Float64Array {
  const gyro = mat3.diagonal(...noise.gyro);
  const accel = mat3.diagonal(...noise.accel);
  const byTilt = mat3.skew(vec3.scale(velocity, -1 / t));
  const mixed = mat3.multiply(byTilt, gyro);
  const tilted = mat3.sandwich(byTilt, gyro);
  const covariance = dense.transient(81);
  dense.setBlock(covariance, 9, 0, 0, gyro, t);
  dense.setBlock(covariance, 9, 3, 0, mixed, t ** 3 / 6);
  dense.setBlock(covariance, 9, 6, 0, mixed, t ** 2 / 2);
  dense.setBlock(covariance, 9, 3, 3, mat3.addScaled(accel, tilted, (3 * t * t) / 20), t ** 3 / 3);
  dense.setBlock(covariance, 9, 6, 3, mat3.addScaled(accel, tilted, (t * t) / 4), t ** 2 / 2);
  dense.setBlock(covariance, 9, 6, 6, mat3.addScaled(accel, tilted, (t * t) / 3), t);
  dense.mirrorLower(covariance, 9);
  return covariance;
}
