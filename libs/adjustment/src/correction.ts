import { type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { IntervalFinder, type Track } from "./track.ts";

/** A shift in x, y and z, then a rotation vector. */
export const KNOT_SIZE = 6;

/**
 * What is added to a trajectory, linear in time between knots. It turns the vehicle about its own position c and shifts
 * it, so a point p that was measured at that time moves to c + shift + Exp(turn)·(p − c).
 */
export class Correction {
  readonly track: Track;
  readonly times: Float64Array;
  readonly values: Float64Array;
  readonly #knots: IntervalFinder;
  readonly #poses: IntervalFinder;

  constructor(track: Track, times: Float64Array) {
    this.track = track;
    this.times = times;
    this.values = new Float64Array(KNOT_SIZE * times.length);
    this.#knots = new IntervalFinder(times);
    this.#poses = new IntervalFinder(track.times);
  }

  /** The knots around a time. The answer holds until this correction is next used. */
  locate(time: number): IntervalFinder {
    this.#knots.seek(time);
    return this.#knots;
  }

  shiftAt(time: number): Vec3 {
    return this.#triple(time, 0);
  }

  turnAt(time: number): Quat {
    return so3.exp(this.#triple(time, 3));
  }

  corrected(point: Vec3, time: number): Vec3 {
    const moved = Float64Array.from(point);
    this.move(moved, 0, time);
    return vec3.at(moved, 0);
  }

  /** Corrects, in place, the point that starts at `at`. */
  move(points: Float64Array, at: number, time: number): void {
    const knots = this.#knots;
    const poses = this.#poses;
    const { values } = this;
    const { positions } = this.track;
    knots.seek(time);
    poses.seek(time);
    const x = points[at] - poses.read(positions, 3, 0);
    const y = points[at + 1] - poses.read(positions, 3, 1);
    const z = points[at + 2] - poses.read(positions, 3, 2);
    const a = knots.read(values, KNOT_SIZE, 3);
    const b = knots.read(values, KNOT_SIZE, 4);
    const c = knots.read(values, KNOT_SIZE, 5);
    // Rodrigues' formula, by series that are good to 1e-9 at 10°.
    const square = a * a + b * b + c * c;
    const first = 1 - (square / 6) * (1 - square / 20);
    const second = 0.5 - (square / 24) * (1 - square / 30);
    const u = b * z - c * y;
    const v = c * x - a * z;
    const w = a * y - b * x;
    points[at] += knots.read(values, KNOT_SIZE, 0) + first * u + second * (b * w - c * v);
    points[at + 1] += knots.read(values, KNOT_SIZE, 1) + first * v + second * (c * u - a * w);
    points[at + 2] += knots.read(values, KNOT_SIZE, 2) + first * w + second * (a * v - b * u);
  }

  #triple(time: number, first: number): Vec3 {
    const knots = this.locate(time);
    const read = (column: number): number => knots.read(this.values, KNOT_SIZE, first + column);
    return [read(0), read(1), read(2)];
  }
}
