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

/** Goes on for `dt` at a constant rate and force. The force acts in the attitude of the step's middle. */
function advance(delta: ImuDelta, force: Vec3, rate: Vec3, dt: number): ImuDelta {
  const turn = vec3.scale(rate, dt);
  const push = so3.rotate(delta.rotation, vec3.addScaled(force, vec3.cross(turn, force), 0.5));
  return {
    duration: delta.duration + dt,
    rotation: so3.multiply(delta.rotation, so3.exp(turn)),
    velocity: vec3.addScaled(delta.velocity, push, dt),
    position: vec3.addScaled(vec3.addScaled(delta.position, delta.velocity, dt), push, 0.5 * dt * dt),
  };
}

/** Integrates from one time to another, forwards or backwards, carrying on from `start` if it is given. */
export function integrate(
  samples: readonly number[],
  from: number,
  to: number,
  bias: ImuBias,
  start: ImuDelta = NO_DELTA,
): ImuDelta {
  let delta = start;
  forEachStretch(samples, from, to, ({ force, rate }, dt) => {
    delta = advance(delta, vec3.sub(force, bias.accel), vec3.sub(rate, bias.gyro), dt);
  });
  return delta;
}

export function preintegrate(samples: readonly number[], from: number, to: number, bias: ImuBias): Preintegration {
  let delta = NO_DELTA;
  let [rotationByGyro, velocityByGyro, positionByGyro, velocityByAccel, positionByAccel] = Array<Mat3>(5).fill(
    mat3.ZERO,
  );
  forEachStretch(samples, from, to, (reading, dt) => {
    const force = vec3.sub(reading.force, bias.accel);
    const rate = vec3.sub(reading.rate, bias.gyro);
    const turn = mat3.skew(vec3.scale(rate, dt));
    const attitude = so3.toMatrix(delta.rotation);
    // A change of the gyro's bias turns the frame of all later steps. Here that turn is summed in the start's frame.
    const midway = mat3.addScaled(attitude, mat3.multiply(attitude, turn), 0.5);
    const pushByGyro = mat3.multiply(
      mat3.skew(mat3.apply(midway, force)),
      mat3.addScaled(rotationByGyro, midway, -0.5 * dt),
    );
    positionByGyro = mat3.addScaled(mat3.addScaled(positionByGyro, velocityByGyro, dt), pushByGyro, -0.5 * dt * dt);
    positionByAccel = mat3.addScaled(mat3.addScaled(positionByAccel, velocityByAccel, dt), midway, -0.5 * dt * dt);
    velocityByGyro = mat3.addScaled(velocityByGyro, pushByGyro, -dt);
    velocityByAccel = mat3.addScaled(velocityByAccel, midway, -dt);
    rotationByGyro = mat3.addScaled(rotationByGyro, midway, -dt);
    delta = advance(delta, force, rate, dt);
  });
  rotationByGyro = mat3.multiply(mat3.transpose(so3.toMatrix(delta.rotation)), rotationByGyro);
  return { ...delta, bias, rotationByGyro, velocityByGyro, positionByGyro, velocityByAccel, positionByAccel };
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
  const covariance = new Float64Array(81);
  dense.setBlock(covariance, 9, 0, 0, gyro, t);
  dense.setBlock(covariance, 9, 3, 0, mixed, t ** 3 / 6);
  dense.setBlock(covariance, 9, 6, 0, mixed, t ** 2 / 2);
  dense.setBlock(covariance, 9, 3, 3, mat3.addScaled(accel, tilted, (3 * t * t) / 20), t ** 3 / 3);
  dense.setBlock(covariance, 9, 6, 3, mat3.addScaled(accel, tilted, (t * t) / 4), t ** 2 / 2);
  dense.setBlock(covariance, 9, 6, 6, mat3.addScaled(accel, tilted, (t * t) / 3), t);
  dense.mirrorLower(covariance, 9);
  return covariance;
}
