/** Points in metres with z up. Their times are seconds on the track's clock, or all zero if the cloud has none. */
export interface Cloud {
  readonly positions: Float64Array;
  readonly times: Float64Array;
  /** Which scanner measured each point, from 0. */
  readonly scanners: Uint8Array;
  /** How many of the measured points each stands for. */
  readonly weights: Float32Array;
}

/** Metres. */
const CELL = 0.5;

/** The most points that a cell keeps: about 200 on a square metre of wall. */
const FULL_QUOTA = 50;

/** Cells share counters by their hash. A clash only thins both a little more. */
const [LEAST_COUNTERS, MOST_COUNTERS] = [1 << 12, 1 << 24];

function emptyCloud(room: number): Cloud {
  return {
    positions: new Float64Array(3 * room),
    times: new Float64Array(room),
    scanners: new Uint8Array(room),
    weights: new Float32Array(room),
  };
}

function mix(value: number): number {
  let hash = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/**
 * Thins a cloud of any size to an even density, in two readings: `count` every point, `plan`, then `draw` for every point
 * and `keep` those that win. Sparse things such as poles keep all their points. A point's chance depends on the fullest of
 * the eight cells around it, and so not on its noise: a quota for each cell would pull a surface to the nearest border.
 */
export class Thinner {
  readonly #counts: Uint32Array;
  #ordinal = 0;
  #quota = FULL_QUOTA;
  #kept = 0;
  /** Points in the cell of the last draw. */
  #crowd = 0;
  #cloud = emptyCloud(0);

  constructor(points: number) {
    const counters = 2 ** Math.ceil(Math.log2(Math.min(Math.max(points, LEAST_COUNTERS), MOST_COUNTERS)));
    this.#counts = new Uint32Array(counters);
  }

  count(x: number, y: number, z: number): void {
    this.#counts[this.#counterOf(x / CELL, y / CELL, z / CELL)]++;
  }

  /** Returns the share of the full density that `budget` points allow. */
  plan(budget: number): number {
    const cellsWith = new Float64Array(FULL_QUOTA + 1);
    const counts = this.#counts;
    for (let i = 0; i < counts.length; i++) cellsWith[Math.min(counts[i], FULL_QUOTA)]++;
    const expected = (): number =>
      cellsWith.reduce((sum, cells, count) => sum + cells * Math.min(count, this.#quota), 0);
    while (expected() > budget) this.#quota *= 0.95;
    const room = Math.ceil(expected() + 6 * Math.sqrt(expected()));
    this.#cloud = emptyCloud(room);
    return this.#quota / FULL_QUOTA;
  }

  draw(x: number, y: number, z: number): boolean {
    const lot = (mix(++this.#ordinal) >>> 8) / (1 << 24);
    let crowd = this.#counts[this.#counterOf(x / CELL, y / CELL, z / CELL)];
    for (let corner = 0; corner < 8 && lot * crowd < this.#quota; corner++) {
      const counter = this.#counterOf(
        x / CELL + (corner >> 2) - 0.5,
        y / CELL + ((corner >> 1) & 1) - 0.5,
        z / CELL + (corner & 1) - 0.5,
      );
      crowd = Math.max(crowd, this.#counts[counter]);
    }
    this.#crowd = crowd;
    return lot * crowd < this.#quota && this.#kept < this.#cloud.times.length;
  }

  /** The point that was last drawn. */
  keep(x: number, y: number, z: number, time: number, scanner: number): void {
    const { positions, times, scanners, weights } = this.#cloud;
    const index = this.#kept++;
    positions[3 * index] = x;
    positions[3 * index + 1] = y;
    positions[3 * index + 2] = z;
    times[index] = time;
    scanners[index] = scanner;
    weights[index] = Math.max(this.#crowd / this.#quota, 1);
  }

  get cloud(): Cloud {
    const { positions, times, scanners, weights } = this.#cloud;
    const kept = this.#kept;
    return {
      positions: positions.subarray(0, 3 * kept),
      times: times.subarray(0, kept),
      scanners: scanners.subarray(0, kept),
      weights: weights.subarray(0, kept),
    };
  }

  #counterOf(column: number, row: number, level: number): number {
    // Cells above one another have neighbouring counters, which spares the cache.
    return (
      (mix(Math.imul(Math.floor(column), 0x9e3779b1) ^ mix(Math.floor(row))) + Math.floor(level)) &
      (this.#counts.length - 1)
    );
  }
}
