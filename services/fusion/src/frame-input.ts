import { measuredNoise, measureNoise, type NoiseMeter } from "@fleetpose/estimation";
import { seconds } from "@fleetpose/geodesy";
import type { OdometryStep } from "@fleetpose/messages";
import type { FrameInput } from "./segment.ts";

function meanWheelSample(samples: readonly number[]): FrameInput["wheel"] {
  if (samples.length === 0) return null;
  const mean = (column: number): number =>
    (2 * samples.reduce((sum, value, i) => (i % 2 === column ? sum + value : sum), 0)) / samples.length;
  return { time: mean(0), speed: mean(1) };
}

/** What fusion takes from a step. The meter learns from its IMU samples. */
export function frameInputOf({ measurements, motion, mapFix }: OdometryStep, meter: NoiseMeter): FrameInput {
  const { index, imu, gnss } = measurements;
  measureNoise(meter, imu);
  return {
    index,
    time: seconds(measurements.time - measurements.epoch),
    imu,
    imuNoise: measuredNoise(meter),
    wheel: meanWheelSample(measurements.wheel),
    gnss,
    // A factor ties neighbours only. Across a longer break the other sensors carry the pose.
    motion: motion?.fromIndex === index - 1 ? motion : null,
    mapFix,
  };
}
