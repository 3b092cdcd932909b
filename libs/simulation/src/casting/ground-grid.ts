import type { Ground } from "../world/world.ts";
import type { Rays } from "./rays.ts";

/** Nodes, one a metre, along a side of the grid. It wraps round, so it serves ranges of up to 230 m. */
const SIZE = 512;
const WRAP = SIZE - 1;

/** Nodes along a side of the blocks in which the grid is filled. */
const BLOCK = 16;
const BLOCKS = SIZE / BLOCK;

/** Metres above or below the ground at which a ray has met it. */
const TOLERANCE = 2e-4;
const MAX_REFINEMENTS = 12;

/** A step along a ray is at least this many metres, and this share of the range so far. */
const LEAST_STEP = 1;
const LEAST_STEP_SHARE = 0.08;

/** The ground around a scanner, sampled as it comes into range. */
export class GroundGrid {
  readonly #ground: Ground;
  readonly #heights = new Float32Array(SIZE * SIZE);
  /** Which block of the world each block of the grid holds. */
  readonly #held = new Float64Array(BLOCKS * BLOCKS).fill(Number.NaN);

  constructor(ground: Ground) {
    this.#ground = ground;
  }

  /** Shortens the rays that meet the ground. One that meets water is given the scanner's full range, as a miss. */
  cast(rays: Rays): void {
    const [x, y] = rays.poses[1].translation;
    this.#cover(x, y, rays.pattern.maxRange + BLOCK / 2);
    for (let column = 0; column < rays.pattern.columns; column++) this.#castColumn(rays, column);
  }

  #cover(x: number, y: number, reach: number): void {
    for (let row = Math.floor((y - reach) / BLOCK); row * BLOCK <= y + reach; row++) {
      for (let column = Math.floor((x - reach) / BLOCK); column * BLOCK <= x + reach; column++) {
        const slot = (row & (BLOCKS - 1)) * BLOCKS + (column & (BLOCKS - 1));
        const block = row * 65_536 + column;
        if (this.#held[slot] !== block) this.#fill(column * BLOCK, row * BLOCK);
        this.#held[slot] = block;
      }
    }
  }

  #fill(west: number, south: number): void {
    for (let y = south; y < south + BLOCK; y++) {
      for (let x = west; x < west + BLOCK; x++)
        this.#heights[(y & WRAP) * SIZE + (x & WRAP)] = this.#ground.height(x, y);
    }
  }

  #heightAt(x: number, y: number): number {
    const heights = this.#heights;
    const west = Math.floor(x);
    const south = Math.floor(y);
    const left = west & WRAP;
    const right = (left + 1) & WRAP;
    const below = (south & WRAP) * SIZE;
    const above = (below + SIZE) & (SIZE * SIZE - 1);
    const lower = heights[below + left] + (x - west) * (heights[below + right] - heights[below + left]);
    const upper = heights[above + left] + (x - west) * (heights[above + right] - heights[above + left]);
    return lower + (y - south) * (upper - lower);
  }

  /** Steps along each ray as far as the steepest slope allows until it is underground, then closes in by false position. */
  #castColumn({ origins, directions, ranges, beams, pattern }: Rays, column: number): void {
    const { steepest, isWater } = this.#ground;
    const x = origins[3 * column];
    const y = origins[3 * column + 1];
    const z = origins[3 * column + 2];
    const clearance = z - this.#heightAt(x, y);
    for (let ray = column * beams; ray < (column + 1) * beams; ray++) {
      const east = directions[3 * ray];
      const north = directions[3 * ray + 1];
      const up = directions[3 * ray + 2];
      if (up >= steepest) continue;
      const limit = ranges[ray];
      const stride = 1 / (steepest - up);
      let near = 0;
      let nearGap = clearance;
      let far = 0;
      let gap = clearance;
      while (gap > 0 && far < limit) {
        near = far;
        nearGap = gap;
        far = Math.min(far + Math.max(gap * stride, LEAST_STEP + LEAST_STEP_SHARE * far), limit);
        gap = z + far * up - this.#heightAt(x + far * east, y + far * north);
      }
      if (gap > 0) continue;
      let farGap = gap;
      let range = far;
      for (let round = 0; round < MAX_REFINEMENTS && Math.abs(gap) > TOLERANCE; round++) {
        const lastGap = gap;
        range = near + ((far - near) * nearGap) / (nearGap - farGap);
        gap = z + range * up - this.#heightAt(x + range * east, y + range * north);
        // Halving the end that stays put twice running (the Illinois rule) keeps it from stalling.
        const damping = round > 0 && gap * lastGap > 0 ? 0.5 : 1;
        if (gap > 0) {
          near = range;
          nearGap = gap;
          farGap *= damping;
        } else {
          far = range;
          farGap = gap;
          nearGap *= damping;
        }
      }
      ranges[ray] = isWater?.(x + range * east, y + range * north) ? pattern.maxRange : range;
    }
  }
}
