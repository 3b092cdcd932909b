import type { Random } from "../random.ts";

export interface Spectrum {
  readonly shortest: number;
  readonly longest: number;
  readonly count: number;
  readonly rms: number;
}

/** A smooth random signal: sines of equal height, with periods spread evenly on a log scale. */
export function randomWaves(random: Random, { shortest, longest, count, rms }: Spectrum): (argument: number) => number {
  const amplitude = rms * Math.sqrt(2 / count);
  const rates = Float64Array.from(
    { length: count },
    (_, i) => (2 * Math.PI) / (shortest * (longest / shortest) ** ((i + random.next()) / count)),
  );
  const phases = rates.map(() => random.between(0, 2 * Math.PI));
  return (argument) => {
    let sum = 0;
    for (let i = 0; i < count; i++) sum += Math.sin(rates[i] * argument + phases[i]);
    return amplitude * sum;
  };
}

/** Rises from 0 at `from` to 1 at `to`, with four continuous derivatives. */
export function smoothStep(value: number, from: number, to: number): number {
  const u = Math.min(Math.max((value - from) / (to - from), 0), 1);
  return u ** 5 * (126 + u * (-420 + u * (540 + u * (-315 + u * 70))));
}
