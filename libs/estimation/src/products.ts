// Products of matrices that are as wide as a state, by the kernels. The results are transient.
import { takeResult, workspaceFor } from "./workspace.ts";

/** (RᵀR)⁻¹ for an upper triangular R. */
export function covarianceOfRoot(root: Float64Array, size: number): Float64Array {
  const space = workspaceFor(size);
  space.exchange.set(root);
  space.kernels.takeSquare(size);
  space.kernels.findCovariance(size);
  return takeResult(space, size * size);
}

/** A·M·Aᵀ + `base`, for rows A of `size` entries and a symmetric M. */
export function carryCovariance(
  rows: Float64Array,
  covariance: Float64Array,
  size: number,
  base?: Float64Array,
): Float64Array {
  const space = workspaceFor(size);
  const { kernels, exchange } = space;
  const count = rows.length / size;
  exchange.set(covariance);
  kernels.takeSquare(size);
  exchange.set(rows);
  kernels.takeRows(size, count, size);
  if (base) exchange.set(base);
  else exchange.fill(0, 0, count * count);
  kernels.addSandwich(size, count);
  return takeResult(space, count * count);
}

/** M + factor·AᵀA, for rows A of `size` entries and a symmetric M. */
export function addOuterProducts(matrix: Float64Array, rows: Float64Array, size: number, factor: number): Float64Array {
  const space = workspaceFor(size);
  const { kernels, exchange } = space;
  exchange.set(matrix);
  kernels.takeSquare(size);
  exchange.set(rows);
  kernels.addOuterProducts(size, rows.length / size, factor);
  return takeResult(space, size * size);
}

/** A·B, for B of `inner` rows that are at most as wide as two states. */
export function multiplyRows(a: ArrayLike<number>, b: Float64Array, inner: number): Float64Array {
  const columns = b.length / inner;
  const count = a.length / inner;
  const size = Math.ceil(columns / 2);
  const space = workspaceFor(Math.max(size, inner, count));
  const { kernels, exchange } = space;
  exchange.set(b);
  kernels.takeRows(size, inner, columns);
  for (let i = 0; i < a.length; i++) exchange[i] = a[i];
  kernels.multiplyRows(size, count, inner, columns);
  return takeResult(space, count * columns);
}
