import { dense, type Pose, symmetricEigen } from "@fleetpose/geometry";
import { BLOCK, orderByMinimumDegree, SparseCholesky } from "@fleetpose/sparse";
import { blankConstraint, type Constraint, linearizeConstraint, retractPose } from "./constraints.ts";

const MAX_ITERATIONS = 50;
/** The search ends when a step promises less than this share of the cost, or less than this much in all. */
const SETTLED_SHARE = 1e-5;
const SETTLED_GAIN = 1e-9;
/** Levenberg's damping. The least keeps a graph that nothing holds in place solvable. */
const LEAST_DAMPING = 1e-8;
const DAMPING_GROWTH = 30;
const MOST_DAMPING = 1e9;
/** Sigmas from which a robust constraint pulls no harder. */
const HUBER_WIDTH = 4;

/** The constraint in hand. It carries nothing from one to the next. */
const term = blankConstraint();

/** The share of its full weight that a constraint keeps. */
function weightOf(constraint: Constraint, residual: Float64Array): number {
  if (constraint.kind !== "relative" || !constraint.robust) return 1;
  return Math.min(HUBER_WIDTH / Math.sqrt(dense.dot(residual, residual)), 1);
}

/** Poses and the constraints among them, solved together by Levenberg-Marquardt over a sparse Cholesky factor. */
export class PoseGraph {
  readonly #constraints: readonly Constraint[];
  readonly #matrix: SparseCholesky;
  /** The right side of the normal equations. */
  readonly #descent: Float64Array;
  #poses: readonly Pose[];
  #cost: number;
  /** What the matrix holds at the present poses. */
  #holds: "equations" | "factor" | null = "equations";

  constructor(poses: readonly Pose[], constraints: readonly Constraint[]) {
    this.#constraints = constraints;
    const pairs = constraints.map(({ nodes }) => nodes);
    this.#matrix = new SparseCholesky(orderByMinimumDegree(poses.length, pairs));
    this.#descent = new Float64Array(BLOCK * poses.length);
    this.#poses = poses;
    this.#cost = this.#linearize(poses);
  }

  get poses(): readonly Pose[] {
    return this.#poses;
  }

  /** Half the sum of the squared residuals, under the kernel. */
  get cost(): number {
    return this.#cost;
  }

  /** Yields the cost after each try, so that a caller can let other work in. */
  *optimizing(): Generator<number, void> {
    for (let i = 0, damping = LEAST_DAMPING; i < MAX_ITERATIONS && damping < MOST_DAMPING; i++) {
      this.#factorize(damping);
      const step = this.#matrix.solve(this.#descent);
      if (dense.dot(step, this.#descent) / 2 < SETTLED_SHARE * this.#cost + SETTLED_GAIN) return;
      const poses = this.#poses.map((pose, node) => retractPose(pose, step, BLOCK * node));
      const cost = this.#linearize(poses);
      const isBetter = cost < this.#cost;
      if (isBetter) [this.#poses, this.#cost] = [poses, cost];
      this.#holds = isBetter ? "equations" : null;
      damping = isBetter ? Math.max(damping / DAMPING_GROWTH, LEAST_DAMPING) : damping * DAMPING_GROWTH;
      yield this.#cost;
    }
  }

  optimize(): this {
    for (const _ of this.optimizing());
    return this;
  }

  /** The covariance that the graph gives to a linear function of some poses. */
  covarianceOf(nodes: readonly number[], jacobians: readonly Float64Array[]): Float64Array {
    if (this.#holds !== "factor") this.#factorize(LEAST_DAMPING);
    return this.#matrix.project(nodes, jacobians);
  }

  /**
   * The χ² of a constraint against what all the others predict for it, whether or not it is one of the graph's. A small
   * residual proves nothing, since a stiff false constraint bends the graph until it fits.
   */
  surpriseOf(constraint: Constraint, isIncluded: boolean): number {
    const { residual, jacobians } = linearizeConstraint(constraint, this.#poses);
    const weight = isIncluded ? weightOf(constraint, residual) : 0;
    const { values, vectors } = symmetricEigen(this.covarianceOf(constraint.nodes, jacobians), BLOCK);
    // Along an axis of variance p, it has drawn the graph a share weight·p of the way to itself. Where nothing else
    // speaks that is all the way, and the floor keeps rounding from deciding.
    return values.reduce((sum, variance, i) => {
      const left = Math.max(1 - weight * variance, 1e-6);
      return sum + dense.dot(residual, vectors.subarray(BLOCK * i)) ** 2 / left / (left + variance);
    }, 0);
  }

  #factorize(damping: number): void {
    if (this.#holds !== "equations") this.#linearize(this.#poses);
    this.#matrix.factorize(damping);
    this.#holds = damping === LEAST_DAMPING ? "factor" : null;
  }

  /** Sums the normal equations at some poses, and returns the cost there. */
  #linearize(poses: readonly Pose[]): number {
    const descent = this.#descent.fill(0);
    let cost = 0;
    this.#matrix.clear();
    for (const constraint of this.#constraints) {
      const { residual, jacobians } = linearizeConstraint(constraint, poses, term);
      const { nodes } = constraint;
      const weight = weightOf(constraint, residual);
      cost += dense.dot(residual, residual) * weight * (1 - weight / 2);
      for (let a = 0; a < nodes.length; a++) {
        for (let b = 0; b <= a; b++) this.#matrix.addProduct(nodes[a], jacobians[a], nodes[b], jacobians[b], weight);
        for (let row = 0; row < BLOCK; row++) {
          for (let j = 0; j < BLOCK; j++)
            descent[BLOCK * nodes[a] + j] -= weight * jacobians[a][BLOCK * row + j] * residual[row];
        }
      }
    }
    return cost;
  }
}
