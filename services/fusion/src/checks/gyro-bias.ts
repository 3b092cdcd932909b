import type { imuSamples } from "@fleetpose/estimation";
import { type Mat3, mat3, type Vec3, vec3 } from "@fleetpose/geometry";

/** What takes an IMU's readings to the body's true ones. */
export interface ImuAxes {
  readonly gyro: Mat3;
  readonly accel: Mat3;
}

export const AS_GIVEN: ImuAxes = { gyro: mat3.IDENTITY, accel: mat3.IDENTITY };

/** The gyro's mean about the level axes. A vehicle does not keep rolling or pitching, so that is its bias. */
export interface BiasMeter {
  rate: Vec3;
  force: Vec3;
  seconds: number;
}

/** Seconds. */
const BIAS_MEMORY = 60;

export function createBiasMeter(): BiasMeter {
  return { rate: vec3.ZERO, force: vec3.ZERO, seconds: 0 };
}

export function meterBias(meter: BiasMeter, imu: imuSamples.Reading | null, duration: number): void {
  if (!imu || duration <= 0) return;
  meter.seconds = Math.min(meter.seconds + duration, BIAS_MEMORY);
  const share = Math.min(duration / meter.seconds, 1);
  meter.rate = vec3.lerp(meter.rate, imu.rate, share);
  meter.force = vec3.lerp(meter.force, imu.force, share);
}

/** With the IMU's axes read in some way. */
export function levelBias(meter: BiasMeter, { gyro, accel }: ImuAxes): Vec3 {
  const [rate, force] = [mat3.apply(gyro, meter.rate), mat3.apply(accel, meter.force)];
  return vec3.addScaled(rate, force, -vec3.dot(rate, force) / (vec3.dot(force, force) || 1));
}
