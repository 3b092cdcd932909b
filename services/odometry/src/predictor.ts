// The body's motion as odometry follows it: by the IMU while its samples come, and at constant velocity otherwise.
import {
  createNoiseMeter,
  imuSamples,
  measuredNoise,
  measureNoise,
  type NoiseMeter,
  poseOf,
} from "@fleetpose/estimation";
import { dense, mat3, type Pose, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { poseDifference, type Registration } from "@fleetpose/registration";
import {
  type ConstantVelocity,
  coastingPath,
  coastTo,
  correctCoasting,
  createConstantVelocity,
  predictCoasting,
} from "./constant-velocity.ts";
import {
  advanceInertial,
  correctInertial,
  createInertialFilter,
  type InertialFilter,
  inertialPath,
  predictInertial,
} from "./inertial-filter.ts";
import { PATH_STRETCHES, type Prediction } from "./motion-model.ts";

/** Seconds. Across a longer gap the IMU says less than the last motion does. */
const LONGEST_IMU_GAP = 0.25;
/** Seconds of samples that are kept: the longest sweep. */
const IMU_HISTORY = 2.5;
/** Seconds for which the last sample is held rather than the next awaited. */
const NEGLIGIBLE_LAG = 0.005;
/** m/s: the sigma of a velocity that comes from two sweeps, and that along a direction which they do not hold. */
const SWEEP_VELOCITY_SIGMA = 0.5;
const UNKNOWN_VELOCITY_SIGMA = 15;
/** Weight of the newest sweep in the recent prediction error. */
const SURPRISE_GAIN = 0.15;
/** Specific force, m/s², between which it is mostly gravity's. */
const PLAUSIBLE_FORCE = [5, 15];

export interface Predictor {
  /** On the LiDAR's clock: `imuLag` has been taken off their stamps. */
  readonly samples: number[];
  imuLag: number;
  readonly noise: NoiseMeter;
  time: number;
  coasting: ConstantVelocity;
  inertial: InertialFilter | null;
  /** Recent mean squares, per axis, of the turn and the move by which predictions were off. */
  surprise: [number, number];
}

export function createPredictor(): Predictor {
  return {
    samples: [],
    imuLag: 0,
    noise: createNoiseMeter(),
    time: 0,
    coasting: createConstantVelocity(0, se3.IDENTITY),
    inertial: null,
    surprise: [1e-6, 1e-3],
  };
}

/** The mean specific force of the last moments, if the IMU gave one that could be gravity's. */
export function recentForce({ samples, time }: Predictor): Vec3 | null {
  if (imuSamples.lastTime(samples) < time - LONGEST_IMU_GAP) return null;
  const { force } = imuSamples.meanReading(samples, time - 0.2, time);
  return vec3.norm(force) > PLAUSIBLE_FORCE[0] && vec3.norm(force) < PLAUSIBLE_FORCE[1] ? force : null;
}

export function addSamples(predictor: Predictor, imu: readonly number[]): void {
  const { samples, imuLag } = predictor;
  imuSamples.dropBefore(samples, predictor.time - IMU_HISTORY);
  for (let i = 0; i < imu.length; i++) samples.push(i % imuSamples.SAMPLE_SIZE === 0 ? imu[i] - imuLag : imu[i]);
  measureNoise(predictor.noise, imu);
}

export function setImuLag(predictor: Predictor, imuLag: number): void {
  const { samples } = predictor;
  for (let at = 0; at < samples.length; at += imuSamples.SAMPLE_SIZE) samples[at] -= imuLag - predictor.imuLag;
  predictor.imuLag = imuLag;
}

/** Whether samples from before `time` are still to come, only because the IMU's stamps are late. */
export function awaitsSamples({ samples, imuLag }: Predictor, time: number): boolean {
  const last = imuSamples.lastTime(samples);
  const period = last - samples[samples.length - 2 * imuSamples.SAMPLE_SIZE];
  return imuLag > period + NEGLIGIBLE_LAG && last + period < time;
}

/** Moves on to the end of a frame. */
export function advance(predictor: Predictor, time: number): void {
  const { samples, inertial } = predictor;
  predictor.time = time;
  if (!inertial) return;
  if (imuSamples.longestGap(samples, inertial.time, time) > LONGEST_IMU_GAP) predictor.inertial = null;
  else advanceInertial(inertial, samples, time, measuredNoise(predictor.noise), predictor.surprise);
}

/** Starts the inertial filter from the constant-velocity model, if the IMU is there. `information` is the last sweep's. */
function startInertial(predictor: Predictor, information: Float64Array): void {
  const force = recentForce(predictor);
  if (!force) return;
  const mapFromBody = coastTo(predictor.coasting, predictor.time);
  const velocity = so3.rotate(mapFromBody.rotation, predictor.coasting.twist.linear);
  const unheld = dense.inverse(dense.addInPlace(dense.identity(6), information), 6);
  const covariance = mat3.addScaled(
    mat3.diagonal(SWEEP_VELOCITY_SIGMA ** 2),
    dense.getBlock(unheld, 6, 3, 3),
    UNKNOWN_VELOCITY_SIGMA ** 2,
  );
  predictor.inertial = createInertialFilter(predictor.time, mapFromBody, velocity, covariance, force);
}

/** Forgets the motion so far, and goes on from the one given. */
export function restart(predictor: Predictor, coasting: ConstantVelocity): void {
  Object.assign(predictor, { coasting, inertial: null });
}

export function predict({ inertial, coasting, time }: Predictor, duration: number): Prediction {
  return inertial ? predictInertial(inertial, duration) : predictCoasting(coasting, time);
}

/** The body during the sweep that ends now, from its pose at the end. */
export function sweepPath({ inertial, coasting, samples }: Predictor, duration: number): Pose[] {
  return inertial ? inertialPath(inertial, samples, duration) : coastingPath(coasting, duration);
}

/** Learns from the registration of a sweep that was deskewed along `path`, and returns the pose at the sweep's end. */
export function correct(
  predictor: Predictor,
  duration: number,
  path: readonly Pose[],
  predicted: Prediction,
  match: Registration,
): Pose {
  const correction = poseDifference(predicted.mapFromBody, match.mapFromBody);
  const meanSquare = (at: number): number => vec3.norm(vec3.at(correction, at)) ** 2 / 3;
  const [turn, move] = predictor.surprise;
  predictor.surprise = [turn + SURPRISE_GAIN * (meanSquare(0) - turn), move + SURPRISE_GAIN * (meanSquare(3) - move)];
  correctCoasting(
    predictor.coasting,
    predictor.time - duration / 2,
    se3.compose(match.mapFromBody, path[PATH_STRETCHES / 2]),
  );
  if (predictor.inertial) correctInertial(predictor.inertial, duration, correction, match.information);
  else startInertial(predictor, match.information);
  return predictor.inertial ? poseOf(predictor.inertial.state) : coastTo(predictor.coasting, predictor.time);
}
