import type { Evaluation, Trajectory } from "@fleetpose/evaluation";
import type { PoseStatus, Rig } from "@fleetpose/messages";
import type { MapCloud } from "./map-cloud.ts";
import type { RunSummary } from "./run-summary.ts";

/** Times are seconds from the first frame, and ascend. NaN is a gap. */
export interface Series {
  readonly times: ArrayLike<number>;
  readonly values: ArrayLike<number>;
}

export interface StatusRun {
  readonly status: PoseStatus;
  readonly from: number;
  readonly to: number;
}

export interface LiveAndSmoothed<T> {
  readonly live: T;
  readonly smoothed: T;
}

export interface HorizontalAndVertical {
  readonly horizontal: Series;
  readonly vertical: Series;
}

export interface ReportInput {
  readonly summary: RunSummary;
  readonly rig: Rig;
  /** The smoothed poses. Their epoch is the first frame's time. */
  readonly track: Trajectory;
  readonly cloud: MapCloud;
  /** Of the live poses. */
  readonly statuses: readonly StatusRun[];
  readonly sigma: LiveAndSmoothed<HorizontalAndVertical>;
  readonly separation: HorizontalAndVertical;
  /** Unaligned where both are tied to the Earth, else aligned rigidly. */
  readonly reference: {
    readonly live: Evaluation | null;
    readonly smoothed: Evaluation;
    /** x, y, z a pose, in the track's frame. */
    readonly positions: Float64Array;
  } | null;
  /** The antenna's error at every fix, in a run with outages. */
  readonly outage: LiveAndSmoothed<Series> | null;
  /** Seconds added to each sensor's stamps. */
  readonly clocks: ReadonlyMap<string, Series>;
}
