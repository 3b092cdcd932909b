// Each component x of a trajectory's error is taken to wander as a Matérn process of order 3/2, which has a size σ and
// forgets at a rate λ. Its cost is ∫ (ẍ² + 2λ²ẋ² + λ⁴x²) / q dt, with q = 4λ³σ². The first term bridges the stretches
// between ties smoothly, and the others fade the correction where the ties end. σ and q are learnt from the solution, by
// MacKay's fixed-point rule: what the terms cost, over how many of them the ties decide.
import { DEGREE } from "@fleetpose/geometry";
import type { SparseCholesky } from "@fleetpose/sparse";
import { KNOT_SIZE } from "../correction.ts";
import type { Chain } from "./chain.ts";
import { type NormalEquations, Row } from "./normal-equations.ts";

interface Component {
  /** Where its axis starts among a knot's values. */
  readonly first: number;
  axis(heading: readonly [number, number]): readonly number[];
  /** Which stated accuracy applies. */
  readonly stated: 0 | 1 | null;
  /** σ: to start with, and the least that is learnt. */
  readonly start: number;
  readonly least: number;
  /** What the ties show by their own bias where there is no error, and so is not learnt as one. */
  readonly bias?: number;
}

const SHIFT = { start: 0.4, least: 0.005 };
const TURN = { stated: null, least: 0.002 * DEGREE };

/** Shifts along the track, across it and up; roll, pitch and heading. */
const COMPONENTS: readonly Component[] = [
  { ...SHIFT, first: 0, axis: ([x, y]) => [x, y], stated: 0, least: 0.0005, bias: 0.007 },
  { ...SHIFT, first: 0, axis: ([x, y]) => [-y, x], stated: 0 },
  { ...SHIFT, first: 2, axis: () => [1], stated: 1 },
  { ...TURN, first: 3, axis: ([x, y]) => [x, y], start: 0.1 * DEGREE },
  { ...TURN, first: 3, axis: ([x, y]) => [-y, x], start: 0.1 * DEGREE },
  { ...TURN, first: 5, axis: () => [1], start: 0.3 * DEGREE },
];

/** λ, per second. */
const [SLOWEST, FIRST_RATE, FASTEST] = [1 / 120, 0.15, 3];

/** Metres that a step may jump. */
const STEP_SIZE = 0.2;

/** Seconds of a pass that the ties must decide, before its σ is learnt. */
const LEAST_EVIDENCE = 1;

/** The most by which one round changes q. */
const MOST_CHANGE = 20;

/** One squared term: of a weighted sum of a component at some knots. */
type Visit = (knots: readonly number[], factors: readonly number[], weight: number, isCurvature: boolean) => void;

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function timeAround(times: Float64Array, knot: number): number {
  return (times[Math.min(knot + 1, times.length - 1)] - times[Math.max(knot - 1, 0)]) / 2;
}

/** The prior of one component, for passes that share its statistics. */
class Wander {
  readonly #component: Component;
  readonly #chains: readonly Chain[];
  readonly #isAnchored: boolean;
  /** σ where none is stated. For anchored passes, what is added to the stated one. */
  #size: number;
  /** Otherwise the stated σ is multiplied by this, which keeps the passes' ranks. */
  #inflation = 1;
  /** q, where σ is at its RMS. */
  roughness: number;

  constructor(component: Component, chains: readonly Chain[], isAnchored: boolean) {
    this.#component = component;
    this.#chains = chains;
    this.#isAnchored = isAnchored;
    this.#size = component.start;
    const worst = Math.max(...chains.map((chain) => this.#stated(chain)?.reduce((a, b) => Math.max(a, b)) ?? Infinity));
    this.#inflation = Math.max(component.start / worst, 1);
    this.roughness = 4 * FIRST_RATE ** 3 * this.#meanVariance();
  }

  addTo(equations: NormalEquations): void {
    const row = new Row();
    const { first } = this.#component;
    const rate = this.#rate();
    for (const chain of this.#chains) {
      this.#eachTerm(chain, rate, (knots, factors, weight) => {
        const axis = this.#axis(chain, knots);
        row.clear();
        knots.forEach((knot, i) => {
          const at = row.placeFor(chain.firstNode + knot) + first;
          for (let k = 0; k < axis.length; k++) row.slopes[at + k] += factors[i] * axis[k];
        });
        equations.add(row, this.#value(chain, knots, factors), weight);
      });
    }
  }

  /** While the ties are still coarse they show too little of the error, so the prior may only loosen. */
  learn(posterior: SparseCholesky, mayTighten: boolean): void {
    const limit = (ratio: number): number => Math.min(Math.max(ratio, mayTighten ? 1 / MOST_CHANGE : 1), MOST_CHANGE);
    const rate = this.#rate();
    let [cost, decided] = [0.5, 0.5];
    for (const chain of this.#chains) {
      this.#eachTerm(chain, rate, (knots, factors, weight, isCurvature) => {
        if (!isCurvature) return;
        cost += weight * this.#value(chain, knots, factors) ** 2;
        decided += this.#decidedShare(chain, knots, factors, weight, posterior, rate);
      });
    }
    const roughness = 4 * rate ** 3 * this.#meanVariance() * limit(cost / Math.max(decided, 0.5));
    this.#learnSize(posterior, limit);
    this.roughness = roughness;
  }

  /** The other terms take ¾·λ·dt of a curvature term's variance; whatever more is gone is the ties' doing. */
  #decidedShare(
    chain: Chain,
    knots: readonly number[],
    factors: readonly number[],
    weight: number,
    posterior: SparseCholesky,
    rate: number,
  ): number {
    const { times } = chain.correction;
    const length = (times[knots[3]] + times[knots[2]] - times[knots[1]] - times[knots[0]]) / 2;
    return rate * length > 0.25
      ? 0
      : 1 - weight * this.#variance(chain, knots, factors, posterior) - 0.75 * rate * length;
  }

  #learnSize(posterior: SparseCholesky, limit: (ratio: number) => number): void {
    const sums = [0, 1].map(() => ({ seen: 0, expected: 0, evidence: 0 }));
    for (const chain of this.#chains) {
      const { times } = chain.correction;
      const stated = this.#stated(chain);
      const isScaled = stated !== null && !this.#isAnchored;
      const sum = sums[Number(isScaled)];
      for (let knot = 0; knot < times.length; knot++) {
        const variance = this.#priorVariance(chain, knot);
        const known = 1 - this.#variance(chain, [knot], [1], posterior) / variance;
        if (known < 0.25) continue;
        const square = this.#value(chain, [knot], [1]) ** 2;
        const length = timeAround(times, knot);
        sum.seen +=
          length *
          (isScaled ? square : square - known * ((stated?.[knot] ?? 0) ** 2 + (this.#component.bias ?? 0) ** 2));
        sum.expected += length * known * (isScaled ? variance : this.#size ** 2);
        sum.evidence += length * known;
      }
    }
    const [plain, scaled] = sums.map(({ seen, expected, evidence }) =>
      evidence > LEAST_EVIDENCE ? Math.sqrt(limit(seen / expected)) : 1,
    );
    this.#size = Math.max(this.#size * plain, this.#component.least);
    this.#inflation = Math.max(this.#inflation * scaled, 1);
  }

  #eachTerm(chain: Chain, rate: number, visit: Visit): void {
    const { times } = chain.correction;
    const last = times.length - 1;
    const inverseQ = (knot: number): number => 1 / (4 * rate ** 3 * this.#priorVariance(chain, knot));
    const isStep = new Uint8Array(last);
    if (this.#component.stated !== null)
      for (const { from, to } of chain.steps) isStep.fill(Math.min(to - from, 255), from, to);
    // The terms at the two ends stand for the process beyond them.
    for (let k = 0; k <= last; k++) {
      visit([k], [1], inverseQ(k) * rate ** 3 * (rate * timeAround(times, k) + (k % last === 0 ? 2 : 0)), false);
    }
    for (let k = 0, previous = -1; k < last; k++) {
      if (isStep[k]) {
        visit([k, k + 1], [-1, 1], isStep[k] / STEP_SIZE ** 2, false);
        if (isStep[k - 1]) visit([k - 1, k, k + 1], [1, -2, 1], ((4 * isStep[k]) / STEP_SIZE) ** 2, false);
        continue;
      }
      const length = times[k + 1] - times[k];
      const ends = Number(k === 0) + Number(k === last - 1);
      visit([k, k + 1], [-1 / length, 1 / length], 2 * inverseQ(k) * rate * (rate * length + ends), false);
      if (previous >= 0) {
        const before = times[previous + 1] - times[previous];
        const between = times[k] - times[previous] + (length - before) / 2;
        visit(
          [previous, previous + 1, k, k + 1],
          [1 / before, -1 / before, -1 / length, 1 / length],
          inverseQ(k) / between,
          true,
        );
      }
      previous = k;
    }
  }

  #stated({ stated }: Chain): Float64Array | null {
    return stated && this.#component.stated !== null ? stated[this.#component.stated] : null;
  }

  #priorVariance(chain: Chain, knot: number): number {
    const stated = this.#stated(chain)?.[knot];
    if (stated === undefined) return this.#size ** 2;
    return this.#isAnchored ? stated ** 2 + this.#size ** 2 : (this.#inflation * stated) ** 2;
  }

  #meanVariance(): number {
    return mean(this.#chains.flatMap((chain) => chain.headings.map((_, knot) => this.#priorVariance(chain, knot))));
  }

  #rate(): number {
    return Math.min(Math.max(Math.cbrt(this.roughness / (4 * this.#meanVariance())), SLOWEST), FASTEST);
  }

  #axis(chain: Chain, knots: readonly number[]): readonly number[] {
    return this.#component.axis(chain.headings[knots[knots.length >> 1]]);
  }

  #value(chain: Chain, knots: readonly number[], factors: readonly number[]): number {
    const axis = this.#axis(chain, knots);
    let sum = 0;
    for (let i = 0; i < knots.length; i++) {
      const at = KNOT_SIZE * knots[i] + this.#component.first;
      for (let k = 0; k < axis.length; k++) sum += factors[i] * axis[k] * chain.correction.values[at + k];
    }
    return sum;
  }

  #variance(chain: Chain, knots: readonly number[], factors: readonly number[], posterior: SparseCholesky): number {
    const axis = this.#axis(chain, knots);
    let sum = 0;
    for (let i = 0; i < knots.length; i++) {
      for (let j = 0; j <= i; j++) {
        const covariance = posterior.covariance(
          chain.firstNode + knots[i],
          chain.firstNode + knots[j],
          this.#component.first,
          axis,
        );
        sum += (i === j ? 1 : 2) * factors[i] * factors[j] * covariance;
      }
    }
    return sum;
  }
}

/** What is believed of the passes' errors before any tie is seen. */
export class Prior {
  /** For each group of passes, its components. */
  readonly #groups: readonly (readonly Wander[])[];

  /**
   * Anchored passes are tied to something fixed, which shows each one's own error. Others show only their differences, so
   * they share their statistics: otherwise the one that moved least would be trusted most, and move less still.
   */
  constructor(chains: readonly Chain[], isAnchored: boolean) {
    const groups = isAnchored ? chains.map((chain) => [chain]) : [chains];
    this.#groups = groups.map((group) => COMPONENTS.map((component) => new Wander(component, group, isAnchored)));
  }

  addTo(equations: NormalEquations): void {
    for (const wander of this.#groups.flat()) wander.addTo(equations);
  }

  learn(posterior: SparseCholesky, mayTighten: boolean): void {
    for (const wander of this.#groups.flat()) wander.learn(posterior, mayTighten);
  }
}
