// Reckoned and measured velocities differ by a first velocity, by gravity on an unknown tilt, and by the tilt's drift. That is a
// polynomial in time, and what is left without it shows whether the two describe one motion.
import { dense } from "@fleetpose/geometry";
import type { Span } from "./legs.ts";

export class Trend {
  /** Of what is left of one series. */
  readonly freedom: number;
  readonly #weights: number[];
  /** Orthonormal, over the legs and one more place for the prior of the highest term. */
  readonly #basis: number[][] = [];

  /** The terms below `degree` are free, and that of `degree` has a prior with this sigma. */
  constructor(legs: readonly Span[], sigmas: readonly number[], degree: number, highestSigma: number) {
    const middle = (legs[0].from + legs[legs.length - 1].to) / 2;
    this.freedom = legs.length - degree;
    this.#weights = sigmas.map((sigma) => 1 / sigma);
    for (let power = 0; power <= degree; power++) {
      const term = legs.map(({ from, to }, i) => ((from + to) / 2 - middle) ** power * this.#weights[i]);
      const left = this.#orthogonal([...term, power === degree ? 1 / highestSigma : 0]);
      const length = Math.sqrt(dense.dot(left, left));
      this.#basis.push(left.map((entry) => entry / length));
    }
  }

  /** A value for each leg, in sigmas and without its trend. */
  remove(values: readonly number[]): number[] {
    const weighted = values.map((value, i) => value * this.#weights[i]);
    weighted.push(0);
    return this.#orthogonal(weighted);
  }

  /** The χ² of the same. */
  misfit(values: readonly number[]): number {
    const left = this.remove(values);
    return dense.dot(left, left);
  }

  #orthogonal(vector: number[]): number[] {
    for (const unit of this.#basis) {
      const along = dense.dot(unit, vector);
      for (let i = 0; i < vector.length; i++) vector[i] -= along * unit[i];
    }
    return vector;
  }
}
