import type { ErrorStatistics, EvaluationJson } from "@fleetpose/evaluation";
import type { CoordinateFigures } from "./coordinate-figures.ts";
import type { MapFigures } from "./map-figures.ts";
import type { ControlFigures, SbetFigures } from "./survey-figures.ts";

/** Raised when a key changes its meaning. Keys may be added without that. */
export const SUMMARY_VERSION = 1;

export interface SummaryWarning {
  readonly code: string;
  readonly sensor: string | null;
  /** Unix seconds. */
  readonly time: number | null;
  /** Only where a sensor disagreed with the others: the end of that, in Unix seconds. */
  readonly until?: number;
  readonly text: string;
}

export interface Spread {
  readonly median: number;
  readonly p95: number;
  readonly max: number;
}

export interface ReferenceErrors {
  /** After rigid alignment. */
  readonly aligned: EvaluationJson;
  /** Null unless both are tied to the Earth. */
  readonly unaligned: EvaluationJson | null;
}

export interface OutageErrors {
  /** The antenna's 3D error at the fixes that were withheld. */
  readonly withheld: ErrorStatistics | null;
  /** And at the others. */
  readonly other: ErrorStatistics | null;
}

export interface SummaryTiming {
  readonly count: number;
  readonly period_s: number;
  readonly mean_s: number;
  readonly mean_absolute_s: number;
  readonly std_s: number;
  readonly rms_s: number;
  readonly max_s: number;
}

/** summary.json. Lengths are metres. */
export interface RunSummary {
  readonly version: typeof SUMMARY_VERSION;
  readonly software: string;
  readonly vehicle: string;
  readonly drive: string;
  /** False if the drive was ended by a timeout. */
  readonly complete: boolean;
  readonly frames: number;
  /** Unix seconds of the first and the last frame. */
  readonly start: number;
  readonly end: number;
  readonly distance_m: number;
  /** Of the world frame, in degrees; null if the drive was never tied to the Earth. */
  readonly origin: { readonly latitude: number; readonly longitude: number; readonly height: number } | null;
  /** Null where the stages ran elsewhere. */
  readonly cpu_ms_per_frame: Readonly<Record<"sync" | "odometry" | "fusion" | "total", number>> | null;
  /** Frames of live.csv with each status. */
  readonly status: Readonly<Record<string, number>>;
  readonly gnss: {
    readonly fixes_used: number;
    readonly fixes_rejected: number;
    readonly longest_gap_s: number | null;
  };
  readonly lidar: { readonly frames_without_odometry: number; readonly degenerate_frames: number } | null;
  /** One sigma, of trajectory.csv. */
  readonly sigma: { readonly horizontal: Spread; readonly vertical: Spread };
  /** The 3D distance from each pose of live.csv to that of trajectory.csv. */
  readonly separation: ErrorStatistics | null;
  readonly errors: { readonly live: ReferenceErrors | null; readonly smoothed: ReferenceErrors } | null;
  readonly gnss_outage: {
    readonly spans: readonly (readonly [number, number])[];
    readonly withheld_fixes: number;
    readonly other_fixes: number;
    /** Those not good enough to judge by, which are in neither count. Absent from the first release. */
    readonly unfit_fixes?: number;
    readonly live: OutageErrors;
    readonly smoothed: OutageErrors;
  } | null;
  /** Null if the drive has no keyframe, as without a LiDAR. */
  readonly map: MapFigures | null;
  /** Null unless a cloud or a trajectory was put in a coordinate system. Absent from the first release. */
  readonly coordinates?: CoordinateFigures | null;
  /** Each is null unless it was asked for, and absent from the first release. */
  readonly control?: ControlFigures | null;
  readonly sbet?: SbetFigures | null;
  readonly clocks: Readonly<Record<string, { readonly offset_s: number; readonly drift_ppm: number }>>;
  readonly timing: Readonly<Record<string, SummaryTiming>>;
  readonly warnings: readonly SummaryWarning[];
  readonly rejected: readonly { readonly sensor: string; readonly reason: string; readonly count: number }[];
  /** What was wrong with the first few of each kind. */
  readonly rejected_examples: readonly { readonly sensor: string; readonly reason: string; readonly text: string }[];
}
