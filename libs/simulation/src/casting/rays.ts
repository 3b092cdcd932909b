import { type Pose, so3 } from "@fleetpose/geometry";
import type { Trajectory } from "../motion/trajectory.ts";

/**
 * A scanner that spins clockwise about its z axis, from its −x axis, and fires all its beams once a column.
 * A 2D profiler is one with a single level beam.
 */
export interface ScanPattern {
  readonly columns: number;
  /** Radians, ascending. */
  readonly elevations: readonly number[];
  /** Metres. */
  readonly maxRange: number;
}

function azimuthOf(column: number, columns: number): number {
  return Math.PI - (2 * Math.PI * column) / columns;
}

/** Seconds between the poses that columns interpolate. At 5 m/s² that errs by 4 µm. */
const POSE_SPACING = 0.0025;

/** A row-major rotation, then a translation. */
const POSE_SIZE = 12;

/** The rays of one sweep. Ray number column·beams + beam starts at its column's origin. */
export class Rays {
  readonly pattern: ScanPattern;
  readonly beams: number;
  /** Unit vectors in the scanner's frame, three numbers a ray. */
  readonly local: Float64Array;
  /** The same in the world frame, each at its own time. */
  readonly directions: Float64Array;
  /** Three numbers a column. */
  readonly origins: Float64Array;
  /** Metres to the nearest hit so far. */
  readonly ranges: Float64Array;
  /** Of the sweep, seconds. */
  duration = 0;
  /** The scanner at the sweep's start, middle and end. */
  poses: readonly Pose[] = [];
  readonly #pose = new Float64Array(POSE_SIZE);

  constructor(pattern: ScanPattern) {
    const { columns, elevations } = pattern;
    this.pattern = pattern;
    this.beams = elevations.length;
    this.ranges = new Float64Array(columns * this.beams);
    this.origins = new Float64Array(3 * columns);
    this.directions = new Float64Array(3 * this.ranges.length);
    this.local = new Float64Array(3 * this.ranges.length);
    for (let ray = 0; ray < this.ranges.length; ray++) {
      const [azimuth, elevation] = [azimuthOf(Math.floor(ray / this.beams), columns), elevations[ray % this.beams]];
      const level = Math.cos(elevation);
      this.local.set([level * Math.cos(azimuth), level * Math.sin(azimuth), Math.sin(elevation)], 3 * ray);
    }
  }

  /** Column c fires at start + duration·c/columns. */
  aim(worldFromScanner: Trajectory, start: number, duration: number): void {
    const spans = 2 * Math.max(Math.ceil(duration / (2 * POSE_SPACING)), 1);
    const poses = Array.from({ length: spans + 1 }, (_, k) => worldFromScanner(start + (duration * k) / spans));
    const knots = new Float64Array(POSE_SIZE * poses.length);
    for (let k = 0; k <= spans; k++) {
      knots.set(so3.toMatrix(poses[k].rotation), POSE_SIZE * k);
      knots.set(poses[k].translation, POSE_SIZE * k + 9);
    }
    for (let column = 0; column < this.pattern.columns; column++) this.#aimColumn(column, knots, spans);
    this.duration = duration;
    this.poses = [poses[0], poses[spans / 2], poses[spans]];
    this.ranges.fill(this.pattern.maxRange);
  }

  #aimColumn(column: number, knots: Float64Array, spans: number): void {
    const { local, directions, origins, beams } = this;
    const m = this.#pose;
    const place = (column * spans) / this.pattern.columns;
    const knot = Math.floor(place);
    for (let i = 0, at = POSE_SIZE * knot; i < POSE_SIZE; i++, at++) {
      m[i] = knots[at] + (place - knot) * (knots[at + POSE_SIZE] - knots[at]);
    }
    for (let i = 0; i < 3; i++) origins[3 * column + i] = m[9 + i];
    for (let at = 3 * column * beams, end = at + 3 * beams; at < end; at += 3) {
      const x = local[at];
      const y = local[at + 1];
      const z = local[at + 2];
      directions[at] = m[0] * x + m[1] * y + m[2] * z;
      directions[at + 1] = m[3] * x + m[4] * y + m[5] * z;
      directions[at + 2] = m[6] * x + m[7] * y + m[8] * z;
    }
  }
}
