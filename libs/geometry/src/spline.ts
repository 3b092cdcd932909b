// A cumulative cubic B-spline on SE(3), with a knot at each pose's time:
//   T(t) = C[i−1] · Π exp(λ[j](t) · log(C[j−1]⁻¹·C[j])), for j from i to i + 2,
// where λ[j] is the sum of the basis functions from j on. It is twice differentiable, and exact for a constant twist.
import type { Pose, Twist } from "./se3.ts";
import * as se3 from "./se3.ts";
import * as so3 from "./so3.ts";
import * as vec3 from "./vec3.ts";

const MAX_ROUNDS = 30;
/** Metres and radians by which the fit may miss a pose. */
const TOLERANCE = 1e-8;

/** Solves a tridiagonal system in place. Row i holds the factors of entries i − 1, i and i + 1. */
function solveTridiagonal(rows: readonly (readonly number[])[], values: number[][]): void {
  const upper = new Float64Array(rows.length);
  for (const [i, [before, own, after]] of rows.entries()) {
    const pivot = i === 0 ? own : own - before * upper[i - 1];
    upper[i] = after / pivot;
    values[i] = values[i].map((value, k) => (i === 0 ? value : value - before * values[i - 1][k]) / pivot);
  }
  for (let i = rows.length - 2; i >= 0; i--)
    values[i] = values[i].map((value, k) => value - upper[i] * values[i + 1][k]);
}

/** A continuous trajectory through given poses. Beyond its ends it goes on at a constant twist. */
export class PoseSpline {
  /** The times, with three more before and after them. */
  readonly #knots: Float64Array;
  readonly #count: number;
  /** One a pose, with one more before and after them, and the twist from each to the next. */
  #controls: Pose[] = [];
  #steps: Twist[] = [];

  /** There must be at least two poses, and their times must strictly ascend. */
  constructor(times: ArrayLike<number>, poses: readonly Pose[]) {
    const last = poses.length - 1;
    const [early, late] = [times[1] - times[0], times[last] - times[last - 1]];
    this.#count = poses.length;
    this.#knots = Float64Array.from({ length: last + 7 }, (_, k) =>
      k < 3 ? times[0] + (k - 3) * early : k > last + 3 ? times[last] + (k - 3 - last) * late : times[k - 3],
    );
    this.#fit(poses);
  }

  at(time: number): Pose {
    const [start, end] = [this.#knots[3], this.#knots[this.#count + 2]];
    if (time < start) return se3.compose(this.at(start), se3.exp(this.#steps[0], (time - start) / this.#span(0)));
    if (time > end)
      return se3.compose(this.at(end), se3.exp(this.#steps[this.#count], (time - end) / this.#span(this.#count)));
    let [low, high] = [0, this.#count - 2];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.#knots[middle + 3] <= time) low = middle;
      else high = middle - 1;
    }
    const [, first, second, third] = this.#basis(low, time);
    return [first + second + third, second + third, third].reduce(
      (pose, share, j) => se3.compose(pose, se3.exp(this.#steps[low + j], share)),
      this.#controls[low],
    );
  }

  /** The time that a step between two control poses stands for. */
  #span(step: number): number {
    return (this.#knots[step + 4] - this.#knots[step + 1]) / 3;
  }

  /** The four basis functions that are not zero between the times of poses `segment` and `segment` + 1, by de Boor. */
  #basis(segment: number, time: number): number[] {
    const basis = [1, 0, 0, 0];
    for (let degree = 1; degree <= 3; degree++) {
      let carried = 0;
      for (let r = 0; r < degree; r++) {
        const right = this.#knots[segment + 4 + r] - time;
        const left = time - this.#knots[segment + 4 + r - degree];
        const share = basis[r] / (right + left);
        basis[r] = carried + right * share;
        carried = left * share;
      }
      basis[degree] = carried;
    }
    return basis;
  }

  /** The outer control poses carry the twist of the nearest step on, which leaves no acceleration at the ends. */
  #setControls(inner: readonly Pose[]): void {
    const last = inner.length - 1;
    const steps = inner.slice(1).map((pose, i) => se3.log(se3.between(inner[i], pose)));
    const scaled = ({ angular, linear }: Twist, factor: number): Twist => ({
      angular: vec3.scale(angular, factor),
      linear: vec3.scale(linear, factor),
    });
    const before = scaled(steps[0], this.#span(0) / this.#span(1));
    const after = scaled(steps[last - 1], this.#span(last + 1) / this.#span(last));
    this.#steps = [before, ...steps, after];
    this.#controls = [se3.compose(inner[0], se3.exp(before, -1)), ...inner, se3.compose(inner[last], se3.exp(after))];
  }

  /** A B-spline cuts the corners of its control poses. So they are moved, as in the flat case, until it meets the poses. */
  #fit(poses: readonly Pose[]): void {
    const last = poses.length - 1;
    const rows = poses.map((_, i) => {
      const [before, own, after] = this.#basis(i, this.#knots[i + 3]);
      const [early, late] = [this.#span(0) / this.#span(1), this.#span(last + 1) / this.#span(last)];
      if (i === 0) return [0, own + before * (1 + early), after - before * early];
      return i === last ? [before - after * late, own + after * (1 + late), 0] : [before, own, after];
    });
    let controls = poses;
    for (let round = 0; round < MAX_ROUNDS; round++) {
      this.#setControls(controls);
      const misses = poses.map(({ rotation, translation }, i) => {
        const reached = this.at(this.#knots[i + 3]);
        const turn = so3.log(so3.multiply(rotation, so3.inverse(reached.rotation)));
        return [...turn, ...vec3.sub(translation, reached.translation)];
      });
      if (misses.every((miss) => Math.hypot(...miss) < TOLERANCE)) return;
      solveTridiagonal(rows, misses);
      controls = controls.map(({ rotation, translation }, i) => ({
        rotation: so3.multiply(so3.exp(vec3.at(misses[i], 0)), rotation),
        translation: vec3.add(translation, vec3.at(misses[i], 3)),
      }));
    }
  }
}
