import type { Random } from "../random.ts";

/** The world frame's z of a surface, at its x and y. */
export type Relief = (x: number, y: number) => number;

const EARTH_RADIUS = 6_382_000;

/** Sea level, as the origin's tangent plane sees it: 7.8 m down at 10 km. */
function earthCurve(x: number, y: number): number {
  const square = x * x + y * y;
  return -square / (EARTH_RADIUS + Math.sqrt(EARTH_RADIUS * EARTH_RADIUS - square));
}

export interface Hills {
  /** Wavelengths, metres. */
  readonly shortest: number;
  readonly longest: number;
  /** RMS of the steepest slope. */
  readonly slope: number;
}

const RIDGES = 6;

/** Smooth random hills, of height 0 at the origin. Each wavelength adds the same slope. */
export function rollingHills(random: Random, { shortest, longest, slope }: Hills): Relief {
  const ridges = Array.from({ length: RIDGES }, (_, i) => {
    const rate = (2 * Math.PI) / (shortest * (longest / shortest) ** ((i + random.next()) / RIDGES));
    const [direction, phase] = [random.between(0, 2 * Math.PI), random.between(0, 2 * Math.PI)];
    const height = (slope * Math.sqrt(2 / RIDGES)) / rate;
    return { alongX: rate * Math.cos(direction), alongY: rate * Math.sin(direction), phase, height };
  });
  const sum: Relief = (x, y) => {
    let total = 0;
    for (const { alongX, alongY, phase, height } of ridges) total += height * Math.sin(alongX * x + alongY * y + phase);
    return total;
  };
  const atOrigin = sum(0, 0);
  return (x, y) => sum(x, y) - atOrigin;
}

/** Hills on the curved Earth. */
export function landscape(random: Random, hills: Hills): Relief {
  const height = rollingHills(random, hills);
  return (x, y) => height(x, y) + earthCurve(x, y);
}
