/** Of errors that are lengths or angles, and so never negative. The deviation is the population's, as in evo. */
export interface ErrorStatistics {
  readonly rmse: number;
  readonly mean: number;
  readonly median: number;
  readonly std: number;
  readonly max: number;
}

/** Of errors with a sign. `max` is the largest magnitude. */
export interface SignedStatistics {
  readonly mean: number;
  readonly meanAbsolute: number;
  readonly std: number;
  readonly rmse: number;
  readonly max: number;
}

/** Interpolates between ranks. NaN for no values. */
export function quantile(values: ArrayLike<number>, share: number): number {
  const sorted = Float64Array.from(values).sort();
  const rank = share * (sorted.length - 1);
  const below = Math.floor(rank);
  return sorted[below] + (rank - below) * (sorted[Math.ceil(rank)] - sorted[below]);
}

/** There must be a value. */
export function signedStatistics(values: ArrayLike<number>): SignedStatistics {
  const count = values.length;
  let [sum, sumAbsolute, max, spread] = [0, 0, 0, 0];
  for (let i = 0; i < count; i++) {
    sum += values[i];
    sumAbsolute += Math.abs(values[i]);
    max = Math.max(max, Math.abs(values[i]));
  }
  const mean = sum / count;
  for (let i = 0; i < count; i++) spread += (values[i] - mean) ** 2;
  const std = Math.sqrt(spread / count);
  return { mean, meanAbsolute: sumAbsolute / count, std, rmse: Math.hypot(mean, std), max };
}

/** Null for no values. */
export function errorStatistics(values: ArrayLike<number>): ErrorStatistics | null {
  if (values.length === 0) return null;
  const { rmse, mean, std, max } = signedStatistics(values);
  return { rmse, mean, median: quantile(values, 0.5), std, max };
}
