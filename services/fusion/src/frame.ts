import { seconds } from "@fleetpose/geodesy";
import type { LidarMotion, MapFix, Measurements, OdometryStep } from "@fleetpose/messages";

/** What fusion takes from a step. Times are seconds from the drive's epoch. */
export interface Frame extends Pick<Measurements, "index" | "imu" | "wheel" | "gnss"> {
  readonly time: number;
  /** Since the frame before. */
  readonly motion: LidarMotion | null;
  readonly mapFix: MapFix | null;
}

export function frameOf({ measurements, motion, mapFix }: OdometryStep): Frame {
  const { index, time, epoch, imu, wheel, gnss } = measurements;
  // A factor joins neighbours only. Across a longer break the other sensors carry the pose.
  return {
    index,
    time: seconds(time - epoch),
    imu,
    wheel,
    gnss,
    motion: motion?.fromIndex === index - 1 ? motion : null,
    mapFix,
  };
}

/** A step whose measurements are a frame's. */
export function stepWith(step: OdometryStep, { imu, wheel, gnss, motion, mapFix }: Frame): OdometryStep {
  return { ...step, measurements: { ...step.measurements, imu, wheel, gnss }, motion, mapFix };
}
