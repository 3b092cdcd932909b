// A positive definite matrix of 6×6 blocks, factored as L·D·Lᵀ in minimum-degree order.
import { dense } from "@fleetpose/geometry";

export const BLOCK = 6;
export const BLOCK_AREA = BLOCK * BLOCK;

/** Which blocks the factor has. Nodes are numbered by their place in the order of elimination. */
export interface Pattern {
  readonly placeOf: Int32Array;
  /** Column c owns the blocks from starts[c] to starts[c + 1]: its diagonal, then those below in ascending rows. */
  readonly starts: Int32Array;
  readonly rows: Int32Array;
  /** Products of blocks that one factoring takes. */
  readonly work: number;
}

/** Uses up `neighbours`. Null as soon as the work passes `mostWork`. */
export function analyse(neighbours: Set<number>[], mostWork: number = Infinity): Pattern | null {
  const count = neighbours.length;
  const placeOf = new Int32Array(count).fill(-1);
  const byDegree: number[][] = [];
  const file = (node: number): void => {
    byDegree[neighbours[node].size] ??= [];
    byDegree[neighbours[node].size].push(node);
  };
  for (let node = 0; node < count; node++) file(node);
  const columns: number[][] = [];
  let work = 0;
  for (let degree = 0; columns.length < count; ) {
    const node = byDegree[degree]?.pop();
    if (node === undefined) degree++;
    if (node === undefined || placeOf[node] >= 0 || neighbours[node].size !== degree) continue;
    const clique = [...neighbours[node]];
    placeOf[node] = columns.push(clique) - 1;
    work += (degree * (degree + 3)) / 2;
    if (work > mostWork) return null;
    for (const member of clique) {
      const around = neighbours[member];
      around.delete(node);
      for (const other of clique) if (other !== member) around.add(other);
      file(member);
      degree = Math.min(degree, around.size);
    }
  }
  const starts = new Int32Array(count + 1);
  for (let c = 0; c < count; c++) starts[c + 1] = starts[c] + 1 + columns[c].length;
  const rows = new Int32Array(starts[count]);
  for (let c = 0; c < count; c++)
    rows.set(Int32Array.from([c, ...columns[c].map((node) => placeOf[node])]).sort(), starts[c]);
  return { placeOf, starts, rows, work };
}

/** out −= a·b, where the strides say how each block is read: (6, 1) as it is, and (1, 6) transposed. */
function subtractProduct(
  out: Float64Array,
  outAt: number,
  a: Float64Array,
  aAt: number,
  aRow: number,
  b: Float64Array,
  bAt: number,
  bRow: number,
): void {
  const aStep = 7 - aRow;
  const bStep = 7 - bRow;
  for (let i = 0; i < BLOCK; i++) {
    const p = aAt + i * aRow;
    const a0 = a[p];
    const a1 = a[p + aStep];
    const a2 = a[p + 2 * aStep];
    const a3 = a[p + 3 * aStep];
    const a4 = a[p + 4 * aStep];
    const a5 = a[p + 5 * aStep];
    for (let j = 0, q = bAt; j < BLOCK; j++, q += bStep) {
      out[outAt + BLOCK * i + j] -=
        a0 * b[q] +
        a1 * b[q + bRow] +
        a2 * b[q + 2 * bRow] +
        a3 * b[q + 3 * bRow] +
        a4 * b[q + 4 * bRow] +
        a5 * b[q + 5 * bRow];
    }
  }
}

const [PLAIN, TRANSPOSED] = [BLOCK, 1];

export class SparseCholesky {
  readonly #pattern: Pattern;
  /** The matrix; once factored, D⁻¹ on the diagonal and −L below it. */
  readonly #blocks: Float64Array;
  #inverse: Float64Array | null = null;

  constructor(pattern: Pattern) {
    this.#pattern = pattern;
    this.#blocks = new Float64Array(BLOCK_AREA * pattern.rows.length);
  }

  /** Sets the block at two nodes, and so its mirror image. */
  set(row: number, column: number, source: Float64Array, at: number): void {
    const { placeOf } = this.#pattern;
    const start = this.#find(placeOf[row], placeOf[column]);
    const [down, across] = placeOf[row] >= placeOf[column] ? [BLOCK, 1] : [1, BLOCK];
    for (let i = 0; i < BLOCK; i++) {
      for (let j = 0; j < BLOCK; j++) this.#blocks[start + i * down + j * across] = source[at + BLOCK * i + j];
    }
  }

  factor(): void {
    const { starts, rows } = this.#pattern;
    const blocks = this.#blocks;
    for (let c = 0; c + 1 < starts.length; c++) {
      const [diagonal, end] = [starts[c], starts[c + 1]];
      const pivot = dense.cholesky(blocks.subarray(BLOCK_AREA * diagonal, BLOCK_AREA * (diagonal + 1)), BLOCK);
      blocks.set(dense.inverseFromCholesky(pivot, BLOCK), BLOCK_AREA * diagonal);
      // With D = P·Pᵀ and W = A·P⁻ᵀ, the update is W·Wᵀ, which stays symmetric however stiff the prior is.
      const below = blocks.subarray(BLOCK_AREA * (diagonal + 1), BLOCK_AREA * end);
      for (let at = 0; at < below.length; at += BLOCK) dense.solveLower(pivot, BLOCK, below, at);
      for (let j = diagonal + 1; j < end; j++) {
        for (let i = j, target = starts[rows[j]]; i < end; i++) {
          while (rows[target] !== rows[i]) target++;
          subtractProduct(
            blocks,
            BLOCK_AREA * target,
            blocks,
            BLOCK_AREA * i,
            PLAIN,
            blocks,
            BLOCK_AREA * j,
            TRANSPOSED,
          );
        }
      }
      for (let at = 0; at < below.length; at += BLOCK) dense.solveLowerTransposed(pivot, BLOCK, below, at);
      for (let at = 0; at < below.length; at++) below[at] = -below[at];
    }
  }

  /** The inverse of the matrix times `rightSide`, both in the nodes' own order. */
  solve(rightSide: Float64Array): Float64Array {
    const { starts, rows, placeOf } = this.#pattern;
    const count = placeOf.length;
    const [y, x] = [new Float64Array(rightSide.length), new Float64Array(rightSide.length)];
    for (let i = 0; i < y.length; i++) y[BLOCK * placeOf[Math.floor(i / BLOCK)] + (i % BLOCK)] = rightSide[i];
    for (let c = 0; c < count; c++) {
      for (let k = starts[c] + 1; k < starts[c + 1]; k++) this.#addTimes(y, rows[k], k, PLAIN, y, c);
      this.#addTimes(x, c, starts[c], PLAIN, y, c);
    }
    for (let c = count - 1; c >= 0; c--) {
      for (let k = starts[c] + 1; k < starts[c + 1]; k++) this.#addTimes(x, c, k, TRANSPOSED, x, rows[k]);
    }
    return y.map((_, i) => x[BLOCK * placeOf[Math.floor(i / BLOCK)] + (i % BLOCK)]);
  }

  /** aᵀ·Σ·b, where Σ is the inverse's block at two nodes that the matrix joins, and a and b start at `first` in it. */
  covariance(row: number, column: number, first: number, a: readonly number[], b: readonly number[] = a): number {
    this.#inverse ??= this.#invert();
    const { placeOf } = this.#pattern;
    const start = this.#find(placeOf[row], placeOf[column]) + (BLOCK + 1) * first;
    const down = placeOf[row] >= placeOf[column] ? BLOCK : 1;
    let sum = 0;
    for (let i = 0; i < a.length; i++) {
      for (let j = 0; j < b.length; j++) sum += a[i] * b[j] * this.#inverse[start + i * down + j * (7 - down)];
    }
    return sum;
  }

  /** Takahashi's recursion, for the blocks of the inverse that the factor has. */
  #invert(): Float64Array {
    const { starts, rows } = this.#pattern;
    const blocks = this.#blocks;
    const inverse = new Float64Array(blocks.length);
    for (let c = starts.length - 2; c >= 0; c--) {
      const [diagonal, end] = [starts[c], starts[c + 1]];
      const lower = blocks.slice(BLOCK_AREA * diagonal, BLOCK_AREA * end);
      for (let at = BLOCK_AREA; at < lower.length; at++) lower[at] = -lower[at];
      for (let j = diagonal + 1; j < end; j++) {
        for (let i = j, known = starts[rows[j]]; i < end; i++) {
          while (rows[known] !== rows[i]) known++;
          const at = BLOCK_AREA * known;
          subtractProduct(inverse, BLOCK_AREA * i, inverse, at, PLAIN, lower, BLOCK_AREA * (j - diagonal), PLAIN);
          if (i > j)
            subtractProduct(
              inverse,
              BLOCK_AREA * j,
              inverse,
              at,
              TRANSPOSED,
              lower,
              BLOCK_AREA * (i - diagonal),
              PLAIN,
            );
        }
      }
      const at = BLOCK_AREA * diagonal;
      inverse.set(lower.subarray(0, BLOCK_AREA), at);
      for (let i = diagonal + 1; i < end; i++) {
        subtractProduct(inverse, at, inverse, BLOCK_AREA * i, TRANSPOSED, lower, BLOCK_AREA * (i - diagonal), PLAIN);
      }
      dense.mirrorLower(inverse.subarray(at, at + BLOCK_AREA), BLOCK);
    }
    return inverse;
  }

  #addTimes(out: Float64Array, outNode: number, block: number, down: number, vector: Float64Array, node: number): void {
    for (let i = 0; i < BLOCK; i++) {
      const at = BLOCK_AREA * block + i * down;
      for (let j = 0; j < BLOCK; j++)
        out[BLOCK * outNode + i] += this.#blocks[at + j * (7 - down)] * vector[BLOCK * node + j];
    }
  }

  #find(a: number, b: number): number {
    const { starts, rows } = this.#pattern;
    return BLOCK_AREA * rows.indexOf(Math.max(a, b), starts[Math.min(a, b)]);
  }
}
