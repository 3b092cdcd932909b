import { NO_KEY, slotOf, voxelKey } from "./voxel-key.ts";

/** Points as columns of whole numbers, in units of `resolution` metres. */
export interface QuantisedColumns {
  readonly count: number;
  readonly resolution: number;
  readonly x: Int16Array | Int32Array;
  readonly y: Int16Array | Int32Array;
  readonly z: Int16Array | Int32Array;
}

/** Added to a voxel index so that truncation rounds down. A whole number of wraps, so that keys are unchanged. */
const INDEX_BIAS = 1 << 20;

// Scratch space that the kernels share. It carries nothing from one call to the next.
let table = new Int32Array(0);
let indices = new Uint32Array(0);

/** Empties a table with room for `count` keys, and returns its shift. */
function prepareScratch(count: number): number {
  const bits = Math.max(32 - Math.clz32(count + (count >> 4)), 4);
  if (table.length < 1 << bits) {
    table = new Int32Array(1 << bits);
    indices = new Uint32Array(1 << bits);
  }
  table.fill(NO_KEY, 0, 1 << bits);
  return 32 - bits;
}

/** Adds a key to the table, and returns whether it is new. */
function claim(keys: Int32Array, shift: number, key: number): boolean {
  const mask = -1 >>> shift;
  let slot = slotOf(key, shift);
  while (keys[slot] !== NO_KEY) {
    if (keys[slot] === key) return false;
    slot = (slot + 1) & mask;
  }
  keys[slot] = key;
  return true;
}

/** Indices of the first point in each voxel, among the points between two ranges. All lengths are in metres. */
export function thinColumns(
  columns: QuantisedColumns,
  voxelSize: number,
  minRange: number,
  maxRange: number,
): Uint32Array {
  const { count, resolution, x, y, z } = columns;
  const shift = prepareScratch(count);
  const [keys, kept] = [table, indices];
  const scale = resolution / voxelSize;
  const nearest = (minRange / voxelSize) ** 2;
  const farthest = (maxRange / voxelSize) ** 2;
  let length = 0;
  let previous = NO_KEY;
  for (let i = 0; i < count; i++) {
    const u = x[i] * scale;
    const v = y[i] * scale;
    const w = z[i] * scale;
    const key = voxelKey((u + INDEX_BIAS) | 0, (v + INDEX_BIAS) | 0, (w + INDEX_BIAS) | 0);
    // Neighbours along a scan line mostly share a voxel.
    if (key === previous) continue;
    previous = key;
    const range = u * u + v * v + w * w;
    if (range >= nearest && range <= farthest && claim(keys, shift, key)) kept[length++] = i;
  }
  return kept.slice(0, length);
}

/** Indices of the first point in each voxel. `positions` holds x, y, z, point after point. */
export function thinPositions(positions: Float32Array, voxelSize: number): Uint32Array {
  const count = positions.length / 3;
  const shift = prepareScratch(count);
  const [keys, kept] = [table, indices];
  const scale = 1 / voxelSize;
  let length = 0;
  for (let i = 0; i < count; i++) {
    const u = (positions[3 * i] * scale + INDEX_BIAS) | 0;
    const v = (positions[3 * i + 1] * scale + INDEX_BIAS) | 0;
    const w = (positions[3 * i + 2] * scale + INDEX_BIAS) | 0;
    if (claim(keys, shift, voxelKey(u, v, w))) kept[length++] = i;
  }
  return kept.slice(0, length);
}

export function selectPositions(positions: Float32Array, selected: Uint32Array): Float32Array {
  const result = new Float32Array(3 * selected.length);
  for (let i = 0; i < selected.length; i++) {
    const from = 3 * selected[i];
    result[3 * i] = positions[from];
    result[3 * i + 1] = positions[from + 1];
    result[3 * i + 2] = positions[from + 2];
  }
  return result;
}

export function thin(positions: Float32Array, voxelSize: number): Float32Array {
  return selectPositions(positions, thinPositions(positions, voxelSize));
}

/** The golden ratio's fraction, whose multiples fall evenly and in step with no pattern of a scan. */
const GOLDEN = 0.618033988749895;

/** At most about `budget` of some indices, evenly spread. Each `turn` picks other ones. */
export function withinBudget(all: Uint32Array, budget: number, turn: number): Uint32Array {
  const share = budget / all.length;
  if (share >= 1) return all;
  const kept = new Uint32Array(all.length);
  let length = 0;
  let place = (turn * share) % 1;
  for (let i = 0; i < all.length; i++) {
    place += place >= 1 - GOLDEN ? GOLDEN - 1 : GOLDEN;
    if (place < share) kept[length++] = all[i];
  }
  return kept.subarray(0, length);
}

export function allIndices(count: number): Uint32Array {
  const all = new Uint32Array(count);
  for (let i = 0; i < count; i++) all[i] = i;
  return all;
}
