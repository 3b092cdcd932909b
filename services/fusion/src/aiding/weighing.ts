import type { Innovation } from "@fleetpose/estimation";

/** A surprise of more than this many variances counts as this many, so that an outlier is not taken for noise. */
const LARGEST_SURPRISE = 9;

/** By how much a squared error, in units of its expected variance, is larger than expected. */
export function surpriseOf(ratio: number): number {
  return Math.min(ratio, LARGEST_SURPRISE) - 1;
}

/**
 * A variance, moved towards the one at which some rows of an innovation would be as large as expected. It moves only as
 * far as the measurement's own noise, and not the window's uncertainty, accounts for them.
 */
export function adaptVariance(
  variance: number,
  { residual, covariance }: Innovation,
  rows: readonly number[],
  gain: number,
): number {
  let change = 0;
  for (const row of rows) {
    const expected = covariance[row * residual.length + row];
    change += surpriseOf(residual[row] ** 2 / expected) / expected / rows.length;
  }
  return variance * (1 + gain * change);
}

/** The factor on a whitener that leaves an ordinary innovation alone, and lets one beyond `gate` pull less and less. */
export function robustWeight({ chiSquared }: Innovation, gate: number): number {
  return chiSquared <= gate ? 1 : gate / chiSquared;
}

export function clamp(value: number, low: number, high: number): number {
  return Math.min(Math.max(value, low), high);
}
