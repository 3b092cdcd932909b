import type { Pose } from "@fleetpose/geometry";

/** What a motion model expects of a sweep. */
export interface Prediction {
  /** At the sweep's end. */
  readonly mapFromBody: Pose;
  /** Of that pose: a turn about the body's origin and a move, along the map's axes. */
  readonly covariance: Float64Array;
}

/** Stretches into which a sweep's path is cut. */
export const PATH_STRETCHES = 8;

/** The times of a path's poses. */
export function pathTimes(end: number, duration: number): number[] {
  return Array.from({ length: PATH_STRETCHES + 1 }, (_, i) => end - duration * (1 - i / PATH_STRETCHES));
}
