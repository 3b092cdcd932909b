import type { Cloud } from "./thinning.ts";

/** Seconds: of a bin, and each way over which bins are averaged, which is several turns of any scanner. */
const [BIN, WINDOW] = [0.05, 0.5];

/**
 * A reference comes with no trajectory. But a scanner's points crowd around it, so the middle of those that were measured
 * at about one time tells where it was, with an error that another pass through the same scene shares.
 */
export function vantages({ positions, times, weights }: Cloud): (time: number) => readonly [number, number] {
  const bins = new Map<number, Float64Array>();
  let sums: Float64Array = new Float64Array(3);
  for (let i = 0, current = Number.NaN; i < times.length; i++) {
    const bin = Math.round(times[i] / BIN);
    if (bin !== current) {
      current = bin;
      sums = bins.get(bin) ?? new Float64Array(3);
      bins.set(bin, sums);
    }
    sums[0] += weights[i] * positions[3 * i];
    sums[1] += weights[i] * positions[3 * i + 1];
    sums[2] += weights[i];
  }
  return (time) => {
    let [x, y, total] = [0, 0, 0];
    for (let bin = Math.ceil((time - WINDOW) / BIN); bin * BIN < time + WINDOW; bin++) {
      const own = bins.get(bin);
      if (!own) continue;
      const weight = 1 - Math.abs(bin * BIN - time) / WINDOW;
      x += weight * own[0];
      y += weight * own[1];
      total += weight * own[2];
    }
    return total > 0 ? [x / total, y / total] : [0, 0];
  };
}
