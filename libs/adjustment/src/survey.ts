import type { Vec3 } from "@fleetpose/geometry";
import type { StatedAccuracy, Track } from "./track.ts";

/** One trajectory, and the patches of all that was measured along it. */
export interface Pass {
  readonly track: Track;
  readonly patches: Float64Array;
  readonly accuracy: StatedAccuracy | null;
}

/** Where a pass's cloud shows a marked point, and when it measured it. */
export interface Sighting {
  readonly pass: number;
  readonly time: number;
  readonly position: Vec3;
  /** Metres, on each axis. */
  readonly sigma: number;
}

export interface Mark {
  readonly sightings: readonly Sighting[];
  /** Of a control point. An axis that was not surveyed is NaN. */
  readonly known: { readonly position: Vec3; readonly sigma: number } | null;
}

/** All in one Cartesian frame, in metres with z up. */
export interface Survey {
  readonly passes: readonly Pass[];
  /** The patches of a cloud that stays where it is. */
  readonly reference: Float64Array | null;
  readonly marks: readonly Mark[];
}

/** Stands for the reference, or for known coordinates, where a pass's index would. */
export const FIXED = -1;
