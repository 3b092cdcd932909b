import type { Vec3 } from "@fleetpose/geometry";

/** Along the track, across it, and up. */
export type Direction = 0 | 1 | 2;

export interface TieEnd {
  readonly pass: number;
  readonly time: number;
  /** From the vehicle to the point. */
  readonly arm: Vec3;
}

/** One constraint: that two measurements of one thing agree along a normal. */
export interface Tie {
  /** "twin" ties the two scanners of one vehicle on the road below it. */
  readonly kind: "surface" | "twin" | "mark";
  readonly from: TieEnd;
  /** Null if it is fixed. */
  readonly to: TieEnd | null;
  readonly normal: Vec3;
  /** The same, without the components that may be noise. They would seem to hold a pass in a smooth tunnel. */
  readonly firmNormal: Vec3;
  readonly direction: Direction;
  /** Metres by which `from` lies beyond `to` along the normal, as they are corrected now. */
  readonly gap: number;
  readonly variance: number;
  /** Ties that lean on the same patch share one vote. */
  readonly share: number;
}

/** Standard deviations at which a tie has a quarter of its weight left. */
const KERNEL_WIDTH = 3;

/** Geman and McClure's weight, from 1 down to 0. */
export function trust(residual: number, variance: number): number {
  return 1 / (1 + (residual * residual) / (KERNEL_WIDTH ** 2 * variance)) ** 2;
}
