import { se3, vec3 } from "@fleetpose/geometry";
import type { GnssMount, GnssSolution, ImuMount, LidarMount, Rig, SensorClock } from "./generated.ts";

/** The one rule for the ids of vehicles, drives and sensors. It keeps them safe in paths, labels, pages and CSV. */
export const ID_RULE = "1 to 64 letters, digits, '.', '_' or '-', starting with a letter or a digit";

export function isValidId(id: string): boolean {
  return /^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$/.test(id);
}

export const SHARED_CLOCK: SensorClock = { source: "shared", scale: "utc", offset: 0 };

// The schemas' defaults, for code that builds a record.

export function makeRig(fields: Pick<Rig, "vehicle" | "drive" | "time"> & Partial<Rig>): Rig {
  const sensors = { imu: null, gnss: [], lidar: [], wheel: null, reference: null };
  return {
    platform: "wheeled",
    maxDelay: 2,
    ...sensors,
    estimateClocks: true,
    gnssThreshold: null,
    map: null,
    ...fields,
  };
}

export function makeImuMount(fields: Partial<ImuMount> = {}): ImuMount {
  return { name: "imu", clock: SHARED_CLOCK, accelNoise: null, gyroNoise: null, ...fields };
}

export function makeGnssMount(fields: Partial<GnssMount> = {}): GnssMount {
  return { name: "gnss", clock: SHARED_CLOCK, leverArm: vec3.ZERO, baseline: null, ...fields };
}

export function makeLidarMount(fields: Partial<LidarMount> = {}): LidarMount {
  const fromData = { spin: "auto", startAzimuth: Math.PI, minRange: null, voxelSize: null } as const;
  return { name: "lidar", clock: SHARED_CLOCK, bodyFromLidar: se3.IDENTITY, ...fromData, ...fields };
}

export function makeGnssSolution(fields: Partial<GnssSolution> = {}): GnssSolution {
  const parts = { position: null, covariance: null, velocity: null, baseline: null, heading: null, attitude: null };
  return { quality: "unknown", ...parts, ...fields };
}

/** The name of the stream of pulses that times a sensor. */
export function pulseStreamOf(sensor: string): string {
  return `${sensor}.pulse`;
}
