// The summary.json of `fleetpose adjust`. docs/adjust.md explains each key. Times are the trajectory's own.
import type { ErrorStatistics } from "@fleetpose/evaluation";
import type { Vec3 } from "@fleetpose/geometry";

export interface CloudDistances {
  readonly median: number;
  readonly p90: number;
  /** A count for each of `histogram_edges_m`, and one for all that is further. */
  readonly histogram: readonly number[];
}

export interface LooseStretch {
  readonly start: number;
  readonly end: number;
  readonly length_m: number;
  readonly directions: readonly ("along" | "across" | "up")[];
}

export interface PassSummary {
  readonly trajectory: string;
  readonly clouds: readonly string[];
  readonly outputs: readonly string[];
  readonly points: number;
  readonly start: number;
  readonly end: number;
  readonly distance_m: number;
  readonly crs: string | null;
  /** From the trajectory's datum to the cloud's, with its stated accuracy. Absent from the first release. */
  readonly transformation?: string | null;
  readonly time_bases: string;
  readonly time_offset_s: number;
  readonly geoid_separation_m: number;
  readonly sections: number;
  readonly ties: { readonly surface: number; readonly twin: number; readonly mark: number };
  readonly shift_m: ErrorStatistics;
  readonly turn_deg: ErrorStatistics;
  readonly steps: readonly { readonly time: number; readonly size_m: number }[];
  readonly cloud_to_cloud: {
    readonly samples: number;
    readonly overlap: number;
    readonly before: CloudDistances;
    readonly after: CloudDistances;
  } | null;
  readonly unconstrained: readonly LooseStretch[];
  readonly scanners_told_by: string | null;
  readonly scanner_bias: readonly { readonly range_m: number; readonly bias_m: number; readonly ties: number }[];
}

export interface MarkSummary {
  readonly id: string;
  readonly line: number;
  readonly pass: number;
  readonly is_control: boolean;
  readonly before_m: Vec3;
  readonly after_m: Vec3;
  readonly fits: boolean;
}

export interface AdjustmentSummary {
  readonly format: "fleetpose-adjustment";
  readonly version: 1;
  readonly software: string;
  readonly method: string;
  readonly reference_clouds: readonly string[];
  readonly histogram_edges_m: readonly number[];
  readonly passes: readonly PassSummary[];
  readonly marks: readonly MarkSummary[];
  readonly warnings: readonly { readonly code: string; readonly text: string }[];
}

/** What the report draws of a pass. Vectors are along the track, across it and up. */
export interface PassCurves {
  /** Seconds from the pass's start. */
  readonly times: readonly number[];
  /** In the cloud's coordinates, in metres. */
  readonly positions: readonly Vec3[];
  readonly shifts: readonly Vec3[];
  /** Degrees. */
  readonly turns: readonly Vec3[];
  readonly sigmas: readonly Vec3[] | null;
}
