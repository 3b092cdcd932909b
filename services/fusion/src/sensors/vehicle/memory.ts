import { type Mat3, mat3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Track } from "../../track.ts";

export interface VehicleMemory {
  /** The frame of the first state from which the way has not been tested for a standstill yet. */
  nextIndex: number;
  /** When the fixes last contradicted the estimate. */
  lastDoubt: number;
  /** When a sensor last showed motion, or the track began. */
  lastMoved: number | null;
  /** The last time at which it seemed to stand, and since when it had, short breaks aside. */
  lastStood: number;
  stoodSince: number;
}

export function createVehicleMemory(): VehicleMemory {
  return { nextIndex: 0, lastDoubt: -Infinity, lastMoved: null, lastStood: -Infinity, stoodSince: 0 };
}

export function vehicleMemory({ memories }: Track): VehicleMemory {
  return memories.vehicle as VehicleMemory;
}

/** Rows: forward, left and up. */
export function vehicleAxes(forward: Vec3, up: Vec3): Mat3 {
  const left = vec3.normalize(vec3.cross(up, forward));
  return mat3.fromRows(forward, left, vec3.cross(forward, left));
}

/** The body's x axis made level, or any level direction if that points up. */
export function levelledXAxis(up: Vec3): Vec3 {
  return Math.abs(up[0]) < 0.9 ? vec3.normalize(vec3.addScaled([1, 0, 0], up, -up[0])) : vec3.perpendiculars(up)[0];
}
