import type { Vec3 } from "@fleetpose/geometry";

/** FNV-1a with a final avalanche, as an unsigned 32-bit number. */
export function hashText(text: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return scramble(hash);
}

/** MurmurHash3's finaliser: each input bit flips about half of the output bits. */
export function scramble(value: number): number {
  let hash = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

const WARM_UP_ROUNDS = 12;

/** A seeded generator (sfc32). Every user forks its own, so that changing one sensor leaves the others' noise alone. */
export class Random {
  readonly #key: string;
  readonly #state: Int32Array;
  #spareNormal = Number.NaN;

  constructor(key: string | number) {
    this.#key = String(key);
    this.#state = Int32Array.from(["a", "b", "c", "d"], (word) => hashText(`${word}:${key}`));
    for (let i = 0; i < WARM_UP_ROUNDS; i++) this.next();
  }

  /** An independent generator, the same however much of this one has been used. */
  fork(label: string | number): Random {
    return new Random(`${this.#key}/${label}`);
  }

  /** Uniform, above 0 and below 1. */
  next(): number {
    const state = this.#state;
    const sum = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + sum;
    return ((sum >>> 0) + 0.5) / 4294967296;
  }

  between(low: number, high: number): number {
    return low + (high - low) * this.next();
  }

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  sign(): number {
    return this.chance(0.5) ? 1 : -1;
  }

  /** With a mean of 1. */
  exponential(): number {
    return -Math.log(this.next());
  }

  /** Standard normal, by Marsaglia's polar method. */
  normal(): number {
    const spare = this.#spareNormal;
    if (!Number.isNaN(spare)) {
      this.#spareNormal = Number.NaN;
      return spare;
    }
    for (;;) {
      const u = 2 * this.next() - 1;
      const v = 2 * this.next() - 1;
      const square = u * u + v * v;
      if (square >= 1) continue;
      const factor = Math.sqrt((-2 * Math.log(square)) / square);
      this.#spareNormal = v * factor;
      return u * factor;
    }
  }

  normal3(sigma: number, verticalSigma: number = sigma): Vec3 {
    return [sigma * this.normal(), sigma * this.normal(), verticalSigma * this.normal()];
  }
}
