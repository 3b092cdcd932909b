// Small dense matrices: row-major Float64Arrays, whose sizes the caller passes along.
import type { Mat3 } from "./mat3.ts";

/** A pivot is held at this share of its diagonal entry, where rounding would take it to zero or below. */
const PIVOT_FLOOR = 1e-15;

/** Doubles in a slab, and the most that one array may take of it. */
const SLAB = 8192;
const LARGEST_SHARE = 4096;

let slab = new ArrayBuffer(0);
let taken = SLAB;

/**
 * Zeros, cut from a shared slab, since a typed array with a buffer of its own costs a microsecond or two. It keeps the whole
 * slab alive, so `slice` what is to be stored. All functions here but `whitener` return such arrays.
 */
export function transient(length: number): Float64Array {
  if (length > LARGEST_SHARE) return new Float64Array(length);
  if (taken + length > SLAB) [slab, taken] = [new ArrayBuffer(8 * SLAB), 0];
  taken += length;
  return new Float64Array(slab, 8 * (taken - length), length);
}

/** Does some work, and takes back the transient arrays that it made. None of them may be used afterwards. */
export function briefly<Result>(work: () => Result): Result {
  const [slabBefore, takenBefore] = [slab, taken];
  const result = work();
  const first = slab === slabBefore ? takenBefore : 0;
  if (taken > first) new Float64Array(slab, 8 * first, taken - first).fill(0);
  taken = first;
  return result;
}

export function transientCopy(values: ArrayLike<number>): Float64Array {
  const copy = transient(values.length);
  for (let i = 0; i < copy.length; i++) copy[i] = values[i];
  return copy;
}

/** Spreading a typed array would box each number, and boxed numbers slow down all the code that they reach. */
export function toNumbers(values: Float64Array): number[] {
  const numbers: number[] = [];
  for (let i = 0; i < values.length; i++) numbers.push(values[i]);
  return numbers;
}

export function identity(size: number): Float64Array {
  const matrix = transient(size * size);
  for (let i = 0; i < size; i++) matrix[i * size + i] = 1;
  return matrix;
}

/** a·b, for a of rows × inner and b of inner × columns. Zeros in `a` cost nothing. */
export function multiply(a: Float64Array, b: Float64Array, rows: number, inner: number, columns: number): Float64Array {
  const product = transient(rows * columns);
  for (let i = 0; i < rows; i++) {
    for (let k = 0; k < inner; k++) {
      const entry = a[i * inner + k];
      if (entry === 0) continue;
      for (let j = 0; j < columns; j++) product[i * columns + j] += entry * b[k * columns + j];
    }
  }
  return product;
}

export function transpose(a: Float64Array, rows: number, columns: number): Float64Array {
  const transposed = transient(rows * columns);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) transposed[j * rows + i] = a[i * columns + j];
  return transposed;
}

/** a·m·aᵀ, for a of rows × size and a symmetric m. */
export function sandwich(a: Float64Array, m: Float64Array, rows: number, size: number): Float64Array {
  const product = multiply(a, transpose(multiply(a, m, rows, size, size), rows, size), rows, size, rows);
  mirrorLower(product, rows);
  return product;
}

/** Copies the lower triangle over the upper one. */
export function mirrorLower(m: Float64Array, size: number): void {
  for (let i = 0; i < size; i++) for (let j = 0; j < i; j++) m[j * size + i] = m[i * size + j];
}

/** Writes factor·block with its first entry at (row, column) of a matrix that has `columns` columns. */
export function setBlock(
  m: Float64Array,
  columns: number,
  row: number,
  column: number,
  block: Mat3,
  factor: number = 1,
): void {
  for (let i = 0; i < 3; i++) {
    for (let j = 0; j < 3; j++) m[(row + i) * columns + column + j] = factor * block[i * 3 + j];
  }
}

export function getBlock(m: ArrayLike<number>, columns: number, row: number, column: number): Mat3 {
  const a = row * columns + column;
  const b = a + columns;
  const c = b + columns;
  return [m[a], m[a + 1], m[a + 2], m[b], m[b + 1], m[b + 2], m[c], m[c + 1], m[c + 2]];
}

/** Replaces a positive definite matrix, of which it reads the lower triangle, with L such that m = L·Lᵀ. */
export function choleskyInPlace(m: Float64Array, size: number): Float64Array {
  for (let i = 0; i < size; i++) {
    const row = i * size;
    for (let j = 0; j <= i; j++) {
      const other = j * size;
      let sum = m[row + j];
      for (let k = 0; k < j; k++) sum -= m[row + k] * m[other + k];
      if (j < i) m[row + j] = sum / m[other + j];
      else m[row + i] = Math.sqrt(Math.max(sum, Math.abs(m[row + i]) * PIVOT_FLOOR, Number.MIN_VALUE));
    }
    for (let j = i + 1; j < size; j++) m[row + j] = 0;
  }
  return m;
}

export function cholesky(m: ArrayLike<number>, size: number): Float64Array {
  return choleskyInPlace(transientCopy(m), size);
}

/** Replaces the vector at `start` of `x` with L⁻¹ times it. Leading zeros cost nothing. */
export function solveLower(lower: Float64Array, size: number, x: Float64Array, start: number = 0): void {
  let first = 0;
  while (first < size && x[start + first] === 0) first++;
  for (let i = first; i < size; i++) {
    let sum = x[start + i];
    for (let k = first; k < i; k++) sum -= lower[i * size + k] * x[start + k];
    x[start + i] = sum / lower[i * size + i];
  }
}

/** Replaces the vector at `start` of `x` with L⁻ᵀ times it. */
export function solveLowerTransposed(lower: Float64Array, size: number, x: Float64Array, start: number = 0): void {
  for (let i = size - 1; i >= 0; i--) {
    const value = x[start + i] / lower[i * size + i];
    x[start + i] = value;
    for (let k = 0; k < i; k++) x[start + k] -= lower[i * size + k] * value;
  }
}

/** m⁻¹·b for a positive definite m. */
export function solve(m: ArrayLike<number>, size: number, b: ArrayLike<number>): Float64Array {
  const lower = cholesky(m, size);
  const x = transientCopy(b);
  solveLower(lower, size, x);
  solveLowerTransposed(lower, size, x);
  return x;
}

/** (L·Lᵀ)⁻¹ */
export function inverseFromCholesky(lower: Float64Array, size: number): Float64Array {
  const result = identity(size);
  for (let i = 0; i < size; i++) {
    solveLower(lower, size, result, i * size);
    solveLowerTransposed(lower, size, result, i * size);
  }
  mirrorLower(result, size);
  return result;
}

/** The inverse of a positive definite matrix. */
export function inverse(m: ArrayLike<number>, size: number): Float64Array {
  return inverseFromCholesky(cholesky(m, size), size);
}

/** The lower triangular W with Wᵀ·W = covariance⁻¹, which gives a residual unit variance. */
export function whitener(covariance: ArrayLike<number>, size: number): Float64Array {
  const lower = cholesky(covariance, size);
  const inverted = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    const scale = 1 / lower[i * size + i];
    for (let j = 0; j < i; j++) {
      let sum = 0;
      for (let k = j; k < i; k++) sum -= lower[i * size + k] * inverted[k * size + j];
      inverted[i * size + j] = sum * scale;
    }
    inverted[i * size + i] = scale;
  }
  return inverted;
}

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** target += factor·source */
export function addInPlace(target: Float64Array, source: ArrayLike<number>, factor: number = 1): Float64Array {
  for (let i = 0; i < target.length; i++) target[i] += factor * source[i];
  return target;
}
