import type { GnssSolution, PointBlock, ReferenceSample } from "@fleetpose/messages";

export interface ThinnedSweep {
  readonly duration: number;
  readonly voxelSize: number;
  /** In the body frame, each with its phase. */
  readonly points: PointBlock;
}

export type Payload =
  | { readonly kind: "imu" | "wheel"; readonly values: readonly number[] }
  | { readonly kind: "gnss"; readonly solution: GnssSolution }
  | { readonly kind: "lidar"; readonly sweep: ThinnedSweep }
  | { readonly kind: "reference"; readonly sample: ReferenceSample };

export type SensorKind = Payload["kind"];

/** One measurement on its way to a frame. Times are seconds from the drive's epoch, and mark its end. */
export interface Measurement {
  /** On the drive's clock. */
  time: number;
  /** As it was stamped. */
  readonly stamp: number;
  readonly payload: Payload;
}

/** Something to count or to tell. It waits in its sensor's queue, so that it reaches the same frame in any interleaving. */
export interface Incident {
  /** The reason under which a measurement is counted as rejected. */
  readonly rejected?: string;
  readonly notice?: { readonly code: string; readonly text: string };
}
