import { dense, type Mat3, type Vec3 } from "@fleetpose/geometry";
import { multiplyRows } from "./products.ts";

/** A factor's residual and Jacobian at a point. The columns are those of one state, or of a state and then the next. */
export interface Linearization {
  readonly rows: number;
  readonly columns: number;
  readonly residual: Float64Array;
  readonly jacobian: Float64Array;
}

export function blank(residual: ArrayLike<number>, columns: number): Linearization {
  return {
    rows: residual.length,
    columns,
    residual: dense.transientCopy(residual),
    jacobian: dense.transient(residual.length * columns),
  };
}

export function addBlock(target: Linearization, row: number, column: number, block: Mat3, factor: number = 1): void {
  const { jacobian, columns } = target;
  for (let i = 0; i < 3; i++) {
    for (let j = 0; j < 3; j++) jacobian[(row + i) * columns + column + j] += factor * block[3 * i + j];
  }
}

export function addColumn(target: Linearization, row: number, column: number, vector: Vec3, factor: number = 1): void {
  for (let i = 0; i < 3; i++) target.jacobian[(row + i) * target.columns + column] += factor * vector[i];
}

/** map·(residual, Jacobian), for a map with as many columns as there are rows. With a whitener, it gives unit variance. */
export function mapRows(map: ArrayLike<number>, { rows, columns, residual, jacobian }: Linearization): Linearization {
  const matrix = map instanceof Float64Array ? map : dense.transientCopy(map);
  const mapped = matrix.length / rows;
  return {
    rows: mapped,
    columns,
    residual: dense.multiply(matrix, residual, mapped, rows, 1),
    jacobian: multiplyRows(matrix, jacobian, rows),
  };
}

/** Divides each row by its sigma, in place. */
export function divideRows(target: Linearization, sigmas: ArrayLike<number>): Linearization {
  for (let row = 0; row < target.rows; row++) {
    target.residual[row] /= sigmas[row];
    for (let at = row * target.columns; at < (row + 1) * target.columns; at++) target.jacobian[at] /= sigmas[row];
  }
  return target;
}
