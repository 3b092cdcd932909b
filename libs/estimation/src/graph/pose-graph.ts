import { dense, type Pose } from "@fleetpose/geometry";
import { type Constraint, type LinearConstraint, linearizeConstraint, retractPose } from "./constraints.ts";
import { SIDE, SparseCholesky } from "./sparse-cholesky.ts";

const MAX_ITERATIONS = 50;
/** The search ends when a step gains less than this share of the cost, or less than this much in all. */
const SETTLED_SHARE = 1e-6;
const SETTLED_GAIN = 1e-9;
/** Levenberg's damping. The least keeps a graph that nothing holds in place solvable. */
const LEAST_DAMPING = 1e-8;
const DAMPING_GROWTH = 30;
const MOST_DAMPING = 1e9;
/** Sigmas from which a robust constraint pulls no harder. */
const HUBER_WIDTH = 4;

interface Linearized {
  /** Half the sum of the squared residuals, under the kernel. */
  readonly cost: number;
  readonly terms: readonly LinearConstraint[];
  readonly weights: readonly number[];
}

function linearizeAll(constraints: readonly Constraint[], poses: readonly Pose[]): Linearized {
  const terms = constraints.map((constraint) => linearizeConstraint(constraint, poses));
  let cost = 0;
  const weights = terms.map(({ residual }, i) => {
    const constraint = constraints[i];
    const size = Math.sqrt(dense.dot(residual, residual));
    const isCapped = constraint.kind === "relative" && constraint.robust && size > HUBER_WIDTH;
    cost += isCapped ? HUBER_WIDTH * (size - HUBER_WIDTH / 2) : (size * size) / 2;
    return isCapped ? HUBER_WIDTH / size : 1;
  });
  return { cost, terms, weights };
}

/** Poses and the constraints among them, solved together by Levenberg-Marquardt over a sparse Cholesky factor. */
export class PoseGraph {
  readonly #constraints: readonly Constraint[];
  readonly #matrix: SparseCholesky;
  #poses: readonly Pose[];
  #linearized: Linearized;
  /** Whether the matrix holds the undamped factor at the present poses. */
  #isFactored = false;

  constructor(poses: readonly Pose[], constraints: readonly Constraint[]) {
    this.#constraints = constraints;
    this.#poses = poses;
    this.#linearized = linearizeAll(constraints, poses);
    this.#matrix = new SparseCholesky(
      poses.length,
      constraints.map(({ nodes }) => nodes),
    );
  }

  get poses(): readonly Pose[] {
    return this.#poses;
  }

  get cost(): number {
    return this.#linearized.cost;
  }

  /** Yields the cost after each try, so that a caller can let other work in. */
  *optimizing(): Generator<number, void> {
    for (let i = 0, damping = LEAST_DAMPING; i < MAX_ITERATIONS && damping < MOST_DAMPING; i++) {
      if (this.cost < SETTLED_GAIN) return;
      const step = this.#matrix.solve(this.#factorize(damping));
      const poses = this.#poses.map((pose, node) => retractPose(pose, step, SIDE * node));
      const linearized = linearizeAll(this.#constraints, poses);
      const gain = this.cost - linearized.cost;
      const isSettled = Math.abs(gain) < SETTLED_SHARE * this.cost + SETTLED_GAIN;
      if (gain > 0) [this.#poses, this.#linearized] = [poses, linearized];
      if (isSettled) return;
      damping = gain > 0 ? Math.max(damping / DAMPING_GROWTH, LEAST_DAMPING) : damping * DAMPING_GROWTH;
      yield this.cost;
    }
  }

  optimize(): this {
    for (const _ of this.optimizing());
    return this;
  }

  /** The covariance that the graph gives to a linear function of some poses. */
  covarianceOf(nodes: readonly number[], jacobians: readonly Float64Array[]): Float64Array {
    if (!this.#isFactored) this.#factorize(LEAST_DAMPING);
    this.#isFactored = true;
    return this.#matrix.project(nodes, jacobians);
  }

  /**
   * The χ² of a constraint against what all the others predict for it, whether or not it is one of the graph's. A small
   * residual proves nothing, since a stiff false constraint bends the graph until it fits.
   */
  surpriseOf(constraint: Constraint, isIncluded: boolean): number {
    const { residual, jacobians } = linearizeConstraint(constraint, this.#poses);
    const rows = residual.length;
    const spread = this.covarianceOf(constraint.nodes, jacobians);
    // Where nothing else speaks, the difference is zero, and the floor keeps rounding from deciding.
    const expected = dense
      .identity(rows)
      .map((one, i) => (isIncluded ? one * (1 + 1e-6) - spread[i] : one + spread[i]));
    return dense.dot(residual, dense.solve(expected, rows, residual));
  }

  /** Factorizes the normal equations, and returns their right side. */
  #factorize(damping: number): Float64Array {
    const { terms, weights } = this.#linearized;
    const descent = new Float64Array(SIDE * this.#poses.length);
    this.#matrix.clear();
    for (const [index, { residual, jacobians }] of terms.entries()) {
      const { nodes } = this.#constraints[index];
      for (let a = 0; a < nodes.length; a++) {
        for (let b = 0; b <= a; b++)
          this.#matrix.addProduct(nodes[a], jacobians[a], nodes[b], jacobians[b], weights[index]);
        for (let i = 0; i < jacobians[a].length; i++)
          descent[SIDE * nodes[a] + (i % SIDE)] -= weights[index] * jacobians[a][i] * residual[(i / SIDE) | 0];
      }
    }
    this.#matrix.factorize(damping);
    this.#isFactored = false;
    return descent;
  }
}
