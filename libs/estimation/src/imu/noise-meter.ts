// Measures an IMU's noise as it is in the vehicle, vibration included, and follows it from road to road. Readings are
// averaged in short blocks, which is what integration does to fast vibration; the second difference of the blocks then
// removes the vehicle's smooth motion. For white noise its variance is 6·density² / block length.
import { type Vec3, vec3 } from "@fleetpose/geometry";
import type { ImuNoise } from "./preintegration.ts";
import { SAMPLE_SIZE } from "./samples.ts";

/** Seconds. */
const BLOCK = 0.03;
const MEMORY = 1;
/** Seconds between samples past which the blocks do not follow on. */
const BREAK = 0.3;

/** Until there is a measurement: a fair consumer IMU. */
const FIRST_GUESS = [1e-4, 1e-4, 1e-4, 1e-6, 1e-6, 1e-6];

export interface NoiseMeter {
  /** Force, then rate. */
  readonly sums: number[];
  count: number;
  blockStart: number;
  lastTime: number;
  blocks: number[][];
  readonly densities: number[];
  measured: number;
}

export function createNoiseMeter(): NoiseMeter {
  return {
    sums: [0, 0, 0, 0, 0, 0],
    count: 0,
    blockStart: 0,
    lastTime: -Infinity,
    blocks: [],
    densities: [...FIRST_GUESS],
    measured: 0,
  };
}

function closeBlock(meter: NoiseMeter, duration: number): void {
  const { blocks, densities } = meter;
  if (blocks.push(meter.sums.map((sum) => sum / meter.count)) < 3) return;
  const [a, b, c] = blocks;
  blocks.shift();
  const gain = Math.max(1 / (++meter.measured + 1), Math.min(duration / MEMORY, 0.1));
  for (let i = 0; i < 6; i++) densities[i] += gain * (((a[i] - 2 * b[i] + c[i]) ** 2 * duration) / 6 - densities[i]);
}

export function measureNoise(meter: NoiseMeter, samples: readonly number[]): void {
  for (let at = 0; at < samples.length; at += SAMPLE_SIZE) {
    const time = samples[at];
    const isBreak = time - meter.lastTime > BREAK;
    const isFull = time - meter.blockStart >= 0.9 * BLOCK;
    if (isBreak) meter.blocks = [];
    else if (isFull) closeBlock(meter, time - meter.blockStart);
    if (isBreak || isFull) Object.assign(meter, { sums: [0, 0, 0, 0, 0, 0], count: 0, blockStart: time });
    for (let i = 0; i < 6; i++) meter.sums[i] += samples[at + 1 + i];
    meter.count++;
    meter.lastTime = time;
  }
}

export function measuredNoise({ densities }: NoiseMeter): ImuNoise {
  return { accel: vec3.at(densities, 0), gyro: vec3.at(densities, 3) };
}

/** Noise with a further squared density on every axis. */
export function addNoise({ gyro, accel }: ImuNoise, moreGyro: number, moreAccel: number): ImuNoise {
  const raise = (densities: Vec3, by: number): Vec3 => vec3.add(densities, [by, by, by]);
  return { gyro: raise(gyro, moreGyro), accel: raise(accel, moreAccel) };
}
