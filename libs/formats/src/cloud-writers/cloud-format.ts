import type { Geodetic } from "@fleetpose/geodesy";
import type { CoordinateSystem } from "@fleetpose/geodesy/projection";
import type { Vec3 } from "@fleetpose/geometry";

/** Some points of one sweep, in their final place. */
export interface PointBatch {
  /** x, y, z, point after point. */
  readonly positions: Float64Array;
  /** Unix UTC nanoseconds, and each point's seconds from then. */
  readonly start: bigint;
  readonly offsets: Float32Array;
  readonly intensities: Uint16Array;
  /** Counts the rig's LiDARs from 0. */
  readonly scanner: number;
}

export interface CloudFrame {
  /** Null: metres in a world frame. */
  readonly system: CoordinateSystem | null;
  /** Of that world frame, if it is tied to the Earth. */
  readonly origin: Geodetic | null;
  /** Somewhere near the points, in their coordinates. */
  readonly centre: Vec3;
  /** When the points were taken: Unix UTC nanoseconds. */
  readonly time: bigint;
  readonly software: string;
}

export interface CloudTotals {
  readonly count: number;
  readonly low: Vec3;
  readonly high: Vec3;
}

/** How one kind of file holds points. */
export interface CloudFormat {
  /** Its length does not depend on the totals, so that it can be written again once they are known. */
  header(totals: CloudTotals): Buffer;
  records(batch: PointBatch): Buffer;
}
