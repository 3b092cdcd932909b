/** Of flat patches: the RMS distance of their points from their plane. */
export interface ThicknessFigures {
  readonly patches: number;
  readonly median_m: number;
  readonly p90_m: number;
}

/** Each is null where no such patch was seen. */
export interface SharpnessFigures {
  readonly walls: ThicknessFigures | null;
  readonly ground: ThicknessFigures | null;
}

/** The key `map` of summary.json. */
export interface MapFigures {
  readonly keyframes: number;
  readonly loop_closures: number;
  /** The most that they moved a keyframe. */
  readonly largest_correction_m: number;
  readonly sharpness: SharpnessFigures;
  /** Null unless the drive was run in a map. */
  readonly localization: {
    readonly version: string;
    readonly matches: number;
    /** From the first sweep that odometry registered. Null if the drive is not in the map. */
    readonly first_match_s: number | null;
  } | null;
  /** The version that holds this drive, and the closures that tie it to the others there. */
  readonly saved: { readonly version: string; readonly drives: number; readonly ties: number } | null;
  /** `crs` is null for the drive's own world frame. */
  readonly cloud: { readonly points: number; readonly sweeps: number; readonly crs: string | null } | null;
}

export function sharpnessText({ walls, ground }: SharpnessFigures): string {
  const parts = Object.entries({ walls, ground }).flatMap(([name, one]) =>
    one ? `${name} ${one.median_m.toFixed(3)} m` : [],
  );
  return parts.length > 0 ? `${parts.join(", ")} thick (median)` : "nothing flat was seen";
}
