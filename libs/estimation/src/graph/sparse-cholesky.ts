import { dense } from "@fleetpose/geometry";
import { type Ordering, orderByMinimumDegree } from "./ordering.ts";

/** Rows and columns of a block. */
export const SIDE = 6;
const BLOCK = SIDE * SIDE;

/** target −= a·bᵀ, for three blocks of `values`. */
function subtractProduct(values: Float64Array, target: number, a: number, b: number): void {
  for (let i = 0; i < BLOCK; i += SIDE) {
    const a0 = values[a + i];
    const a1 = values[a + i + 1];
    const a2 = values[a + i + 2];
    const a3 = values[a + i + 3];
    const a4 = values[a + i + 4];
    const a5 = values[a + i + 5];
    for (let j = 0, at = b; j < SIDE; j++, at += SIDE) {
      const first = a0 * values[at] + a1 * values[at + 1] + a2 * values[at + 2];
      values[target + i + j] -= first + a3 * values[at + 3] + a4 * values[at + 4] + a5 * values[at + 5];
    }
  }
}

/** A symmetric positive definite matrix of 6 × 6 blocks, one row of them a node, and after `factorize` its factor L. */
export class SparseCholesky {
  readonly #ordering: Ordering;
  readonly #values: Float64Array;
  readonly #size: number;

  /** `pairs` names the nodes that blocks off the diagonal may couple. */
  constructor(size: number, pairs: Iterable<readonly number[]>) {
    this.#size = size;
    this.#ordering = orderByMinimumDegree(size, pairs);
    this.#values = new Float64Array(BLOCK * this.#ordering.rows.length);
  }

  /** Of the factor. Time and memory grow with it. */
  get blocks(): number {
    return this.#ordering.rows.length;
  }

  clear(): void {
    this.#values.fill(0);
  }

  /** Adds weight·aᵀ·b to the block of two nodes, and so its transpose to the mirrored one. Both have six columns. */
  addProduct(nodeA: number, a: Float64Array, nodeB: number, b: Float64Array, weight: number): void {
    const { columnOf, starts, rows } = this.#ordering;
    const isLower = columnOf[nodeA] >= columnOf[nodeB];
    const [left, right] = isLower ? [a, b] : [b, a];
    const row = Math.max(columnOf[nodeA], columnOf[nodeB]);
    const at = BLOCK * rows.indexOf(row, starts[Math.min(columnOf[nodeA], columnOf[nodeB])]);
    const values = this.#values;
    for (let k = 0; k < left.length; k += SIDE) {
      for (let i = 0; i < SIDE; i++) {
        const entry = weight * left[k + i];
        if (entry !== 0) for (let j = 0; j < SIDE; j++) values[at + SIDE * i + j] += entry * right[k + j];
      }
    }
  }

  /** Replaces the matrix, with `damping` added along its diagonal, by its factor. */
  factorize(damping: number): void {
    const { starts, rows } = this.#ordering;
    const values = this.#values;
    for (let column = 0; column < this.#size; column++) {
      const [first, end] = [starts[column], starts[column + 1]];
      const diagonal = this.#diagonal(column);
      for (let i = 0; i < BLOCK; i += SIDE + 1) diagonal[i] += damping;
      dense.choleskyInPlace(diagonal, SIDE);
      for (let at = BLOCK * (first + 1); at < BLOCK * end; at += SIDE) dense.solveLower(diagonal, SIDE, values, at);
      for (let b = first + 1; b < end; b++) {
        let target = starts[rows[b]];
        for (let a = b; a < end; a++) {
          while (rows[target] !== rows[a]) target++;
          subtractProduct(values, BLOCK * target, BLOCK * a, BLOCK * b);
        }
      }
    }
  }

  /** The matrix's inverse times a vector, which has six entries a node. */
  solve(vector: Float64Array): Float64Array {
    const { columnOf, starts, rows } = this.#ordering;
    const values = this.#values;
    const x = new Float64Array(vector.length);
    for (let i = 0; i < x.length; i++) x[SIDE * columnOf[(i / SIDE) | 0] + (i % SIDE)] = vector[i];
    for (let column = 0; column < this.#size; column++) {
      dense.solveLower(this.#diagonal(column), SIDE, x, SIDE * column);
      for (let block = starts[column] + 1; block < starts[column + 1]; block++)
        this.#subtractApplied(block, x, SIDE * column, x, SIDE * rows[block]);
    }
    for (let column = this.#size - 1; column >= 0; column--) {
      for (let block = starts[column] + 1; block < starts[column + 1]; block++) {
        for (let i = 0; i < SIDE; i++) {
          const entry = x[SIDE * rows[block] + i];
          for (let j = 0; j < SIDE; j++) x[SIDE * column + j] -= values[BLOCK * block + SIDE * i + j] * entry;
        }
      }
      dense.solveLowerTransposed(this.#diagonal(column), SIDE, x, SIDE * column);
    }
    return vector.map((_, i) => x[SIDE * columnOf[(i / SIDE) | 0] + (i % SIDE)]);
  }

  /**
   * J·M⁻¹·Jᵀ, for a J that is zero but for the given nodes. It is ‖L⁻¹·Jᵀ‖², and only the columns on the way from those
   * nodes to the root of the elimination tree take part.
   */
  project(nodes: readonly number[], jacobians: readonly Float64Array[]): Float64Array {
    const { columnOf, starts, rows } = this.#ordering;
    const count = jacobians[0].length / SIDE;
    const pending = new Map(nodes.map((node, i) => [columnOf[node], jacobians[i].slice()]));
    const result = new Float64Array(count * count);
    while (pending.size > 0) {
      const column = Math.min(...pending.keys());
      const part = pending.get(column) as Float64Array;
      pending.delete(column);
      for (let at = 0; at < part.length; at += SIDE) dense.solveLower(this.#diagonal(column), SIDE, part, at);
      dense.addInPlace(result, dense.multiply(part, dense.transpose(part, count, SIDE), count, SIDE, count));
      for (let block = starts[column] + 1; block < starts[column + 1]; block++) {
        const later = pending.get(rows[block]) ?? new Float64Array(part.length);
        pending.set(rows[block], later);
        for (let at = 0; at < part.length; at += SIDE) this.#subtractApplied(block, part, at, later, at);
      }
    }
    return result;
  }

  #diagonal(column: number): Float64Array {
    const at = BLOCK * this.#ordering.starts[column];
    return this.#values.subarray(at, at + BLOCK);
  }

  /** Six entries of `target` −= a block times six entries of `source`. */
  #subtractApplied(block: number, source: Float64Array, from: number, target: Float64Array, to: number): void {
    const values = this.#values;
    for (let i = 0, at = BLOCK * block; i < SIDE; i++) {
      let sum = 0;
      for (let j = 0; j < SIDE; j++) sum += values[at++] * source[from + j];
      target[to + i] -= sum;
    }
  }
}
