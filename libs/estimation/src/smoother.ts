import { dense } from "@fleetpose/geometry";
import { backSubstitute, type Elimination, eliminate, gainOf, type Quadratic } from "./elimination.ts";
import type { Linearization } from "./linearization.ts";
import { movePrior } from "./prior.ts";
import { retract, type State } from "./state.ts";

/** One state of the window, with the factors on it alone and those between it and the next. */
export interface WindowNode<Factor> {
  /** Where its factors are linearised. */
  anchor: State;
  /** The estimate is anchor ⊕ step. */
  readonly step: Float64Array;
  readonly factors: Factor[];
}

/** All of a smoother's state, as plain data. */
export interface Window<Factor> {
  /** On the oldest state, about `priorAt`: all that the marginalised states and their factors said. */
  prior: Quadratic;
  priorAt: State;
  readonly nodes: WindowNode<Factor>[];
}

export interface FactorModel<Factor> {
  /** With unit noise. `next` is absent for the newest state, which has no factor that needs it. */
  linearize(factor: Factor, state: State, next: State): Linearization;
  /** For each entry of the tangent vector: a step beyond this moves the anchor. */
  readonly tolerances: Float64Array;
}

/** A state that has left the window, given the next: x = mean ⊕ gain·(x_next ⊖ nextMean), with covariance (L·Lᵀ)⁻¹. */
export interface Marginalised {
  readonly mean: State;
  readonly lower: Float64Array;
  readonly next: { readonly mean: State; readonly gain: Float64Array } | null;
}

/** How a measurement compares with what the window expects of it. */
export interface Innovation {
  /** Squared Mahalanobis distance. */
  readonly chiSquared: number;
  /** In units of the measurement's own noise, as is the covariance: the window's, plus the identity. */
  readonly residual: Float64Array;
  readonly covariance: Float64Array;
}

export function createWindow<Factor>(first: State, information: Float64Array): Window<Factor> {
  const size = first.values.length;
  const prior = { hessian: information, gradient: new Float64Array(size) };
  return { prior, priorAt: first, nodes: [{ anchor: first, step: new Float64Array(size), factors: [] }] };
}

/**
 * A fixed-lag smoother over a chain of states. It is incremental: the factorisation is redone from the oldest state that
 * changed, and factors are linearised again only when a state has moved past its tolerance. So a frame costs about two
 * eliminations, however long the window is.
 */
export class FixedLagSmoother<Factor extends object> {
  readonly window: Window<Factor>;
  readonly #model: FactorModel<Factor>;
  readonly #size: number;
  // Both caches are functions of the window alone, so a smoother that starts without them gives the same bits.
  readonly #eliminations: Elimination[] = [];
  readonly #linearized = new WeakMap<Factor, { at: State; next: State; result: Linearization }>();

  constructor(window: Window<Factor>, model: FactorModel<Factor>) {
    this.window = window;
    this.#model = model;
    this.#size = window.priorAt.values.length;
  }

  get length(): number {
    return this.window.nodes.length;
  }

  /** As of the last `solve`. */
  estimate(position: number): State {
    const { anchor, step } = this.window.nodes[position];
    return retract(anchor, step);
  }

  /** Adds a state, with the factors that tie it to the one before. */
  extend(guess: State, ties: readonly Factor[]): void {
    this.window.nodes.push({ anchor: guess, step: new Float64Array(this.#size), factors: [] });
    for (const tie of ties) this.add(this.length - 2, tie);
  }

  add(position: number, factor: Factor): void {
    this.window.nodes[position].factors.push(factor);
    this.#invalidate(position);
  }

  replace(position: number, slot: number, factor: Factor): void {
    this.window.nodes[position].factors[slot] = factor;
    this.#invalidate(position);
  }

  /** Gauss-Newton, until no state is past its tolerance. */
  solve(maxIterations: number): void {
    for (let iteration = 0; iteration < maxIterations; iteration++) {
      this.#factorize();
      const { nodes } = this.window;
      for (let k = nodes.length - 1; k >= 0; k--) {
        backSubstitute(this.#eliminations[k].conditional, nodes[k + 1]?.step ?? null, nodes[k].step);
      }
      if (iteration + 1 < maxIterations && !this.#moveAnchors()) return;
    }
  }

  /** Of the newest state. */
  covariance(): Float64Array {
    this.#factorize();
    return dense.inverseFromCholesky(this.#eliminations[this.length - 1].conditional.lower, this.#size);
  }

  /** Tests a factor, without adding it, against the estimate of the last `solve`. */
  innovation(position: number, factor: Factor): Innovation {
    this.#factorize();
    const next = this.estimate(Math.min(position + 1, this.length - 1));
    const { rows, columns, residual, jacobian } = this.#model.linearize(factor, this.estimate(position), next);
    const roots = Array.from({ length: rows }, (_, row) =>
      this.#solveForward(position, jacobian.subarray(row * columns, (row + 1) * columns)),
    );
    const covariance = dense
      .identity(rows)
      .map((entry, i) => entry + dense.dot(roots[i % rows], roots[Math.floor(i / rows)]));
    return { chiSquared: dense.dot(residual, dense.solve(covariance, rows, residual)), residual, covariance };
  }

  /** Folds the oldest state into the prior on the next. */
  marginalizeOldest(): Marginalised {
    const leaving = this.conditional(0);
    const { window } = this;
    window.prior = (this.#eliminations.shift() as Elimination).passed as Quadratic;
    window.nodes.shift();
    window.priorAt = window.nodes[0].anchor;
    return leaving;
  }

  conditional(position: number): Marginalised {
    this.#factorize();
    const { lower, coupling } = this.#eliminations[position].conditional;
    const next = coupling && { mean: this.estimate(position + 1), gain: gainOf(lower, coupling, this.#size) };
    return { mean: this.estimate(position), lower, next };
  }

  #invalidate(position: number): void {
    this.#eliminations.length = Math.min(this.#eliminations.length, Math.max(position, 0));
  }

  #moveAnchors(): boolean {
    const { tolerances } = this.#model;
    let moved = false;
    this.window.nodes.forEach((node, position) => {
      if (!node.step.some((entry, i) => Math.abs(entry) > tolerances[i])) return;
      node.anchor = retract(node.anchor, node.step);
      node.step.fill(0);
      this.#invalidate(position - 1);
      moved = true;
    });
    return moved;
  }

  #linearize(factor: Factor, at: State, next: State): Linearization {
    const cached = this.#linearized.get(factor);
    if (cached?.at === at && (cached.next === next || cached.result.columns === this.#size)) return cached.result;
    const result = this.#model.linearize(factor, at, next);
    this.#linearized.set(factor, { at, next, result });
    return result;
  }

  #factorize(): void {
    const { nodes, prior, priorAt } = this.window;
    for (let k = this.#eliminations.length; k < nodes.length; k++) {
      const incoming =
        k === 0 ? movePrior(prior, priorAt, nodes[0].anchor) : (this.#eliminations[k - 1].passed as Quadratic);
      const next = nodes[k + 1] ?? nodes[k];
      const factors = nodes[k].factors.map((factor) => this.#linearize(factor, nodes[k].anchor, next.anchor));
      this.#eliminations.push(eliminate(incoming, factors, k + 1 < nodes.length));
    }
  }

  /** L⁻¹·row for the whole window's factor L, from the first state that the row touches. Its square is the row's variance. */
  #solveForward(position: number, row: Float64Array): Float64Array {
    const size = this.#size;
    const result = new Float64Array((this.length - position) * size);
    result.set(row);
    for (let k = position, at = 0; k < this.length; k++, at += size) {
      const { lower, coupling } = this.#eliminations[k].conditional;
      dense.solveLower(lower, size, result, at);
      if (!coupling) continue;
      for (let j = 0; j < size; j++) {
        let sum = 0;
        for (let i = 0; i < size; i++) sum += coupling[j * size + i] * result[at + i];
        result[at + size + j] -= sum;
      }
    }
    return result;
  }
}
