// Block-tridiagonal Cholesky, one state at a time. Eliminating a state leaves a Gaussian on the next one, which is also
// what marginalising it leaves (the Schur complement).
import { dense } from "@fleetpose/geometry";
import type { Linearization } from "./linearization.ts";

/** The cost ½·δᵀ·H·δ + gᵀ·δ of a step δ of one state. Only the lower triangle of H is kept. */
export interface Quadratic {
  readonly hessian: Float64Array;
  readonly gradient: Float64Array;
}

/** A state given the next one: Lᵀ·δ = −(offset + coupling·δ_next), with unit noise. */
export interface Conditional {
  readonly lower: Float64Array;
  readonly offset: Float64Array;
  /** Stored transposed: row j belongs to entry j of the next state. Null for the newest state. */
  readonly coupling: Float64Array | null;
}

export interface Elimination {
  readonly conditional: Conditional;
  /** What this state and all before it say about the next. */
  readonly passed: Quadratic | null;
}

let nonzero = new Int32Array(0);

/** Adds JᵀJ and Jᵀr. Rows are mostly zeros, so each is first reduced to the columns that it touches. */
function accumulate(
  factor: Linearization,
  size: number,
  own: Quadratic,
  cross: Float64Array | null,
  next: Quadratic | null,
): void {
  const { rows, columns, residual, jacobian } = factor;
  if (nonzero.length < columns) nonzero = new Int32Array(columns);
  const touched = nonzero;
  for (let row = 0; row < rows; row++) {
    const start = row * columns;
    let count = 0;
    let ownCount = 0;
    for (let column = 0; column < columns; column++) {
      if (jacobian[start + column] === 0) continue;
      touched[count++] = column;
      if (column < size) ownCount = count;
    }
    for (let a = 0; a < ownCount; a++) {
      const i = touched[a];
      const entry = jacobian[start + i];
      own.gradient[i] += entry * residual[row];
      for (let b = 0; b <= a; b++) own.hessian[i * size + touched[b]] += entry * jacobian[start + touched[b]];
    }
    if (!cross || !next) continue;
    for (let a = ownCount; a < count; a++) {
      const i = touched[a] - size;
      const entry = jacobian[start + touched[a]];
      next.gradient[i] += entry * residual[row];
      for (let b = 0; b < ownCount; b++) cross[i * size + touched[b]] += entry * jacobian[start + touched[b]];
      for (let b = ownCount; b <= a; b++)
        next.hessian[i * size + touched[b] - size] += entry * jacobian[start + touched[b]];
    }
  }
}

/** next −= Wᵀ·(W, offset), for the transposed coupling W. */
function subtractSchurTerms(next: Quadratic, coupling: Float64Array, offset: Float64Array, size: number): void {
  for (let i = 0; i < size; i++) {
    const row = i * size;
    let first = 0;
    while (first < size && coupling[row + first] === 0) first++;
    let along = 0;
    for (let k = first; k < size; k++) along += coupling[row + k] * offset[k];
    next.gradient[i] -= along;
    for (let j = 0; j <= i; j++) {
      let sum = 0;
      for (let k = first; k < size; k++) sum += coupling[row + k] * coupling[j * size + k];
      next.hessian[row + j] -= sum;
    }
  }
}

export function eliminate(incoming: Quadratic, factors: readonly Linearization[], hasNext: boolean): Elimination {
  const size = incoming.gradient.length;
  const own = { hessian: incoming.hessian.slice(), gradient: incoming.gradient.slice() };
  const coupling = hasNext ? new Float64Array(size * size) : null;
  const passed = hasNext ? { hessian: new Float64Array(size * size), gradient: new Float64Array(size) } : null;
  for (const factor of factors) accumulate(factor, size, own, coupling, passed);
  const lower = dense.choleskyInPlace(own.hessian, size);
  dense.solveLower(lower, size, own.gradient);
  if (coupling && passed) {
    for (let j = 0; j < size; j++) dense.solveLower(lower, size, coupling, j * size);
    subtractSchurTerms(passed, coupling, own.gradient, size);
  }
  return { conditional: { lower, offset: own.gradient, coupling }, passed };
}

/** Writes a state's best step, given that of the next. */
export function backSubstitute(
  { lower, offset, coupling }: Conditional,
  nextStep: Float64Array | null,
  step: Float64Array,
): void {
  const size = offset.length;
  for (let i = 0; i < size; i++) step[i] = -offset[i];
  if (coupling && nextStep) {
    for (let j = 0; j < size; j++) {
      const entry = nextStep[j];
      for (let i = 0; i < size; i++) step[i] -= coupling[j * size + i] * entry;
    }
  }
  dense.solveLowerTransposed(lower, size, step);
}

/** G, with δ = const + G·δ_next. */
export function gainOf(lower: Float64Array, coupling: Float64Array, size: number): Float64Array {
  const columns = coupling.map((entry) => -entry);
  for (let j = 0; j < size; j++) dense.solveLowerTransposed(lower, size, columns, j * size);
  return dense.transpose(columns, size, size);
}
