import { dense } from "@fleetpose/geometry";
import type { Marginalised } from "./smoother.ts";
import { difference, retract, type State } from "./state.ts";

export interface Gaussian {
  readonly mean: State;
  readonly covariance: Float64Array;
}

/** One step of the backward pass: a marginalised state given all data, from the same for the state after it. */
export function stepBackward({ mean, lower, next }: Marginalised, later: Gaussian | null): Gaussian {
  const size = mean.values.length;
  const covariance = dense.inverseFromCholesky(lower, size);
  if (!next || !later) return { mean, covariance };
  return {
    mean: retract(mean, dense.multiply(next.gain, difference(next.mean, later.mean), size, size, 1)),
    covariance: dense.addInPlace(covariance, dense.sandwich(next.gain, later.covariance, size, size)),
  };
}

/**
 * A Gaussian after learning that some of its entries are zero to within `sigmas`. `weight`, from 0 to 1, blends between
 * the Gaussian as it was and the one that knows.
 */
export function conditionOnZero(
  { mean, covariance }: Gaussian,
  first: number,
  sigmas: readonly number[],
  weight: number,
): Gaussian {
  const size = mean.values.length;
  const count = sigmas.length;
  const rows = covariance.slice(first * size, (first + count) * size);
  const block = Float64Array.from({ length: count * count }, (_, i) => {
    const [row, column] = [Math.floor(i / count), i % count];
    return rows[row * size + first + column] + (row === column ? sigmas[row] ** 2 : 0);
  });
  const whitener = dense.whitener(block, count);
  const root = dense.multiply(whitener, rows, count, count, size);
  const rootTransposed = dense.transpose(root, count, size);
  const surprise = dense
    .multiply(whitener, mean.values.slice(first, first + count), count, count, 1)
    .map((entry) => -weight * entry);
  return {
    mean: retract(mean, dense.multiply(rootTransposed, surprise, size, count, 1)),
    covariance: dense.addInPlace(covariance.slice(), dense.multiply(rootTransposed, root, size, count, size), -weight),
  };
}
