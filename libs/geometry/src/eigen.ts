import { identity } from "./dense.ts";

export interface Eigensystem {
  /** Ascending. */
  readonly values: Float64Array;
  /** Row i is the unit eigenvector of values[i]. */
  readonly vectors: Float64Array;
}

const MAX_SWEEPS = 30;

/** Rotates two vectors of `m`, which start at `p` and `q` and advance by `stride`. */
function rotatePair(
  m: Float64Array,
  size: number,
  p: number,
  q: number,
  stride: number,
  cos: number,
  sin: number,
): void {
  for (let k = 0; k < size * stride; k += stride) {
    const a = m[p + k];
    const b = m[q + k];
    m[p + k] = cos * a - sin * b;
    m[q + k] = sin * a + cos * b;
  }
}

/** The eigensystem of a small symmetric matrix, by cyclic Jacobi rotations. */
export function symmetricEigen(matrix: ArrayLike<number>, size: number): Eigensystem {
  const m = Float64Array.from(matrix);
  const basis = identity(size);
  for (let sweep = 0, rotated = true; rotated && sweep < MAX_SWEEPS; sweep++) {
    rotated = false;
    for (let p = 0; p < size; p++) {
      for (let q = p + 1; q < size; q++) {
        const coupling = m[p * size + q];
        const [first, second] = [m[p * size + p], m[q * size + q]];
        if (!(Math.abs(coupling) > 1e-15 * (Math.abs(first) + Math.abs(second)))) continue;
        const ratio = (second - first) / (2 * coupling);
        const tan = (ratio < 0 ? -1 : 1) / (Math.abs(ratio) + Math.sqrt(ratio * ratio + 1));
        const cos = 1 / Math.sqrt(tan * tan + 1);
        rotatePair(m, size, p, q, size, cos, tan * cos);
        rotatePair(m, size, p * size, q * size, 1, cos, tan * cos);
        rotatePair(basis, size, p * size, q * size, 1, cos, tan * cos);
        rotated = true;
      }
    }
  }
  const order = Array.from({ length: size }, (_, i) => i).sort((i, j) => m[i * size + i] - m[j * size + j]);
  const vectors = new Float64Array(size * size);
  for (let row = 0; row < size; row++)
    vectors.set(basis.subarray(order[row] * size, (order[row] + 1) * size), row * size);
  return { values: Float64Array.from(order, (i) => m[i * size + i]), vectors };
}
