import { type PlacedSweep, selectPoints } from "./sweep-placer.ts";

/** A block is a cube of 8 × 8 × 8 cells, at a bit each. */
const BLOCK_WORDS = 16;
/** Blocks in a generation, at about 100 bytes each. Two generations are kept. */
const MOST_BLOCKS = 1 << 20;
/** Block indices wrap at this, which keeps three of them exact in one double. At 1 cm cells that is every 10 km. */
const WRAP = 1 << 17;

class Generation {
  readonly starts = new Map<number, number>();
  bits = new Uint32Array(1024 * BLOCK_WORDS);

  add(key: number): number {
    const start = BLOCK_WORDS * this.starts.size;
    if (start === this.bits.length) {
      const grown = new Uint32Array(2 * start);
      grown.set(this.bits);
      this.bits = grown;
    }
    this.starts.set(key, start);
    return start;
  }
}

/**
 * Keeps the first point in each cell of a grid, over a stream of sweeps. Memory is bounded: blocks that no point has
 * touched for a whole generation are forgotten, so a place that is reached again much later is sampled again.
 */
export class CloudThinner {
  readonly #scale: number;
  #young = new Generation();
  #old = new Generation();

  /** `spacing` is the cells' side, in metres. */
  constructor(spacing: number) {
    this.#scale = 1 / spacing;
  }

  thin(sweep: PlacedSweep): PlacedSweep {
    const { centre, offsets } = sweep;
    if (this.#young.starts.size > MOST_BLOCKS) [this.#old, this.#young] = [this.#young, new Generation()];
    const cellOf = (point: number, axis: number): number =>
      Math.floor((centre[axis] + offsets[3 * point + axis]) * this.#scale);
    return selectPoints(sweep, (point) => this.#claim(cellOf(point, 0), cellOf(point, 1), cellOf(point, 2)));
  }

  #claim(x: number, y: number, z: number): boolean {
    const key = (((x >> 3) & (WRAP - 1)) * WRAP + ((y >> 3) & (WRAP - 1))) * WRAP + ((z >> 3) & (WRAP - 1));
    const start = this.#young.starts.get(key) ?? this.#revive(key);
    const cell = ((x & 7) << 6) | ((y & 7) << 3) | (z & 7);
    const [word, bit] = [start + (cell >> 5), 1 << (cell & 31)];
    const isNew = (this.#young.bits[word] & bit) === 0;
    this.#young.bits[word] |= bit;
    return isNew;
  }

  #revive(key: number): number {
    const [start, before] = [this.#young.add(key), this.#old.starts.get(key)];
    if (before !== undefined) this.#young.bits.set(this.#old.bits.subarray(before, before + BLOCK_WORDS), start);
    return start;
  }
}
