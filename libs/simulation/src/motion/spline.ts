/** A value with its first two derivatives. */
export type Derivatives = readonly [value: number, first: number, second: number];

const SMOOTHING_PASSES = 3;

export interface SplineLayout {
  /** The argument of the first sample. */
  readonly start: number;
  readonly spacing: number;
  /** Whether the first sample follows the last. Otherwise the end values go on for ever. */
  readonly closed: boolean;
  /** The samples are averaged over this many neighbours on each side, three times over. */
  readonly smoothing: number;
}

/**
 * A uniform quintic B-spline over smoothed samples. It has four continuous derivatives, and all are needed: a car's
 * body leans with the second, and an IMU away from the pivot feels the lean's own second.
 */
export class Spline {
  readonly #layout: SplineLayout;
  #points: Float64Array;

  constructor(samples: ArrayLike<number>, layout: SplineLayout) {
    this.#layout = layout;
    this.#points = Float64Array.from(samples);
    for (let pass = 0; pass < SMOOTHING_PASSES; pass++) this.#points = this.#averaged(layout.smoothing);
  }

  at(argument: number): Derivatives {
    const { start, spacing } = this.#layout;
    const place = (argument - start) / spacing;
    const i = Math.floor(place);
    const u = place - i;
    // Differences from the middle point keep their digits far from the origin, and are exactly zero at rest.
    const middle = this.#point(i);
    const a = this.#point(i - 2) - middle;
    const b = this.#point(i - 1) - middle;
    const d = this.#point(i + 1) - middle;
    const e = this.#point(i + 2) - middle;
    const f = this.#point(i + 3) - middle;
    const c0 = (a + 26 * (b + d) + e) / 120;
    const c1 = (e - a + 10 * (d - b)) / 24;
    const c2 = (a + 2 * (b + d) + e) / 12;
    const c3 = (e - a + 2 * (b - d)) / 12;
    const c4 = (a - 4 * (b + d) + e) / 24;
    const c5 = (f - a + 5 * (b - e) + 10 * d) / 120;
    return [
      middle + c0 + u * (c1 + u * (c2 + u * (c3 + u * (c4 + u * c5)))),
      (c1 + u * (2 * c2 + u * (3 * c3 + u * (4 * c4 + u * 5 * c5)))) / spacing,
      (2 * c2 + u * (6 * c3 + u * (12 * c4 + u * 20 * c5))) / (spacing * spacing),
    ];
  }

  #point(index: number): number {
    const points = this.#points;
    const count = points.length;
    if (index >= 0 && index < count) return points[index];
    if (this.#layout.closed) return points[((index % count) + count) % count];
    return points[index < 0 ? 0 : count - 1];
  }

  #averaged(reach: number): Float64Array {
    return this.#points.map((middle, i) => {
      let sum = 0;
      for (let k = -reach; k <= reach; k++) sum += this.#point(i + k) - middle;
      return middle + sum / (2 * reach + 1);
    });
  }
}
