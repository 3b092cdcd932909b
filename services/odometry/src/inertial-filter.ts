// Odometry's own small Kalman filter: pose, velocity, both biases and gravity, in the map's frame. It is there to predict
// and to deskew. Its noise is set high on purpose, so that the LiDAR decides every direction that it holds, and fusion
// does not meet the IMU twice.
import {
  addNoise,
  deltaCovariance,
  type ImuBias,
  type ImuDelta,
  type ImuNoise,
  integrate,
  makeState,
  NO_DELTA,
  POSITION,
  poseOf,
  preintegrate,
  propagate,
  type State,
  VELOCITY,
} from "@fleetpose/estimation";
import { STANDARD_GRAVITY } from "@fleetpose/geodesy";
import { dense, type Mat3, mat3, type Pose, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { type Prediction, pathTimes } from "./motion-model.ts";

// The state's entries after the velocity. Unlike fusion's, this filter's attitude error is about the map's axes.
const GYRO_BIAS = 9;
const ACCEL_BIAS = 12;
const GRAVITY = 15;
/** Cosine and sine of the map's heading. As two free numbers they keep a measured velocity linear, with no first guess. */
const HEADING = 18;
const SIZE = 20;

/** Sigmas of each block at the start, and of its change in a second. */
const START_SIGMAS = [1e-4, 1e-3, 0, 0.01, 0.1, 1, 1];
const WALK_SIGMAS = [0, 0.01, 0, 2e-4, 2e-3, 5e-3, 2e-3];
/** Noise densities added to the measured ones. */
const EXTRA_GYRO_NOISE = 1e-3;
const EXTRA_ACCEL_NOISE = 0.03;

const GATE_SIGMAS = 4;

export interface InertialFilter {
  time: number;
  state: State;
  covariance: Float64Array;
}

/** `force` is the specific force of the moment, which gives a first guess of gravity. */
export function createInertialFilter(
  time: number,
  mapFromBody: Pose,
  velocity: Vec3,
  velocityCovariance: Mat3,
  force: Vec3,
): InertialFilter {
  const state = makeState(SIZE, mapFromBody, velocity);
  const up = vec3.norm(force) > 1 ? vec3.normalize(so3.rotate(mapFromBody.rotation, force)) : ([0, 0, 1] as const);
  state.values.set(vec3.scale(up, -STANDARD_GRAVITY), GRAVITY);
  const covariance = new Float64Array(SIZE * SIZE);
  for (let i = 0; i < SIZE; i++) covariance[i * SIZE + i] = START_SIGMAS[Math.floor(i / 3)] ** 2;
  dense.setBlock(covariance, SIZE, VELOCITY, VELOCITY, velocityCovariance);
  return { time, state, covariance };
}

function biasOf({ values }: State): ImuBias {
  return { gyro: vec3.at(values, GYRO_BIAS), accel: vec3.at(values, ACCEL_BIAS) };
}

function moved(state: State, delta: ImuDelta): State {
  const { rotation, position, velocity } = propagate(state, delta, vec3.at(state.values, GRAVITY));
  const values = dense.transientCopy(state.values);
  values.set(position, POSITION);
  values.set(velocity, VELOCITY);
  return { rotation, values };
}

/** `surprise` holds the recent variances of the turn and the move that the LiDAR found and this filter did not expect. */
export function advanceInertial(
  filter: InertialFilter,
  samples: readonly number[],
  time: number,
  noise: ImuNoise,
  surprise: readonly [number, number],
): void {
  const imu = preintegrate(samples, filter.time, time, biasOf(filter.state));
  const { duration } = imu;
  const next = moved(filter.state, imu);
  const start = so3.toMatrix(filter.state.rotation);
  const transition = dense.identity(SIZE);
  dense.setBlock(transition, SIZE, 0, GYRO_BIAS, mat3.multiply(so3.toMatrix(next.rotation), imu.rotationByGyro));
  dense.setBlock(transition, SIZE, POSITION, VELOCITY, mat3.IDENTITY, duration);
  for (const [row, change, byGyro, byAccel, byGravity] of [
    [POSITION, imu.position, imu.positionByGyro, imu.positionByAccel, 0.5 * duration * duration],
    [VELOCITY, imu.velocity, imu.velocityByGyro, imu.velocityByAccel, duration],
  ] as const) {
    dense.setBlock(transition, SIZE, row, 0, mat3.skew(mat3.apply(start, change)), -1);
    dense.setBlock(transition, SIZE, row, GYRO_BIAS, mat3.multiply(start, byGyro));
    dense.setBlock(transition, SIZE, row, ACCEL_BIAS, mat3.multiply(start, byAccel));
    dense.setBlock(transition, SIZE, row, GRAVITY, mat3.IDENTITY, byGravity);
  }
  const mapFromDelta = dense.transient(SIZE * 9);
  for (const at of [0, POSITION, VELOCITY]) dense.setBlock(mapFromDelta, 9, at, at, start);
  const inflated = addNoise(noise, EXTRA_GYRO_NOISE ** 2, EXTRA_ACCEL_NOISE ** 2);
  const covariance = dense.sandwich(transition, filter.covariance, SIZE, SIZE);
  dense.addInPlace(covariance, dense.sandwich(mapFromDelta, deltaCovariance(imu, inflated), SIZE, 9));
  const unexpected = [surprise[0], surprise[1], surprise[1]];
  for (let i = 0; i < SIZE; i++)
    covariance[i * SIZE + i] += WALK_SIGMAS[Math.floor(i / 3)] ** 2 * duration + (unexpected[Math.floor(i / 3)] ?? 0);
  Object.assign(filter, { time, state: next, covariance });
}

/** A rigid fit of a sweep finds the pose at its middle, which an error of the velocity parts from that at its end. */
function observation(duration: number): Float64Array {
  const rows = dense.transient(6 * SIZE);
  for (let i = 0; i < 6; i++) rows[i * SIZE + i] = 1;
  dense.setBlock(rows, SIZE, POSITION, VELOCITY, mat3.IDENTITY, -duration / 2);
  return rows;
}

export function predictInertial(filter: InertialFilter, duration: number): Prediction {
  return {
    mapFromBody: poseOf(filter.state),
    covariance: dense.sandwich(observation(duration), filter.covariance, 6, SIZE),
  };
}

/** The body during the sweep that ends now, from its pose at the end. */
export function inertialPath({ time, state }: InertialFilter, samples: readonly number[], duration: number): Pose[] {
  const times = pathTimes(time, duration).reverse();
  let delta = NO_DELTA;
  const path = times.map((to, i) => {
    if (i > 0) delta = integrate(samples, times[i - 1], to, biasOf(state), delta);
    return se3.between(poseOf(state), poseOf(moved(state, delta)));
  });
  return path.reverse();
}

/**
 * Learns the result of a registration that had the prediction as its prior: the `correction` that it made, and the
 * `information` of its points. The other entries follow through their covariance with the pose.
 */
export function correctInertial(
  filter: InertialFilter,
  duration: number,
  correction: Float64Array,
  information: Float64Array,
): void {
  const rows = observation(duration);
  const prior = dense.sandwich(rows, filter.covariance, 6, SIZE);
  const priorInformation = dense.inverse(prior, 6);
  const cross = dense.transpose(dense.multiply(rows, filter.covariance, 6, SIZE, SIZE), 6, SIZE);
  const gain = dense.multiply(cross, priorInformation, SIZE, 6, 6);
  const learnt = dense.addInPlace(prior, dense.inverse(dense.addInPlace(priorInformation, information), 6), -1);
  applyStep(filter, dense.multiply(gain, correction, SIZE, 6, 1));
  dense.addInPlace(filter.covariance, dense.sandwich(gain, learnt, SIZE, 6), -1);
}

function applyStep(filter: InertialFilter, step: Float64Array): void {
  const values = filter.state.values.map((value, i) => (i < POSITION ? 0 : value + step[i]));
  filter.state = { rotation: so3.multiply(so3.exp(vec3.at(step, 0)), filter.state.rotation), values };
}

/** A Kalman update with one row, of which `error` is the predicted value less the measured one. */
function observe(filter: InertialFilter, row: Float64Array, error: number, sigma: number): void {
  const cross = dense.multiply(row, filter.covariance, 1, SIZE, SIZE);
  const expected = dense.dot(row, cross) + sigma * sigma;
  // An outlier is taken as if it were just at the gate.
  const variance = Math.max(expected, (error / GATE_SIGMAS) ** 2);
  applyStep(
    filter,
    cross.map((entry) => (-entry * error) / variance),
  );
  dense.addInPlace(filter.covariance, dense.multiply(cross, cross, SIZE, 1, SIZE), -1 / variance);
}

/** Learns from a velocity over the ground, east and north. */
export function observeGroundVelocity(filter: InertialFilter, [east, north]: Vec3, sigma: number): void {
  for (const [axis, byHeading] of [
    [-east, north],
    [-north, -east],
  ].entries()) {
    const row = dense.transient(SIZE);
    row[VELOCITY + axis] = 1;
    row.set(byHeading, HEADING);
    observe(filter, row, dense.dot(row, filter.state.values), sigma);
  }
}

/** Learns from a speed, which says nothing until the direction of travel is known. */
export function observeSpeed(filter: InertialFilter, speed: number, sigma: number): void {
  const velocity = vec3.at(filter.state.values, VELOCITY);
  if (vec3.norm(velocity) < 1) return;
  const row = dense.transient(SIZE);
  row.set(vec3.normalize(velocity), VELOCITY);
  observe(filter, row, vec3.norm(velocity) - Math.abs(speed), sigma);
}

export function velocitySigma({ covariance }: InertialFilter): number {
  return Math.sqrt(mat3.trace(dense.getBlock(covariance, SIZE, VELOCITY, VELOCITY)));
}
