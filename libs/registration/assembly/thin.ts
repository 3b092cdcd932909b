// Thinning writes each point's key into `kept`, and then replaces the keys by the indices of the first point of each.
// `scratch` has room for 16 bytes a point, and 64 more.
import { addProduct, POINT_BYTES, scaled } from "./vector";
import { lowBits, NO_KEY, probe, voxelKey, voxelKeys } from "./voxel-key";

/** Keeps the keys that differ from the one before, with their indices: neighbours along a scan line mostly share one. */
function startsOfRuns(keys: usize, count: i32, indices: usize): i32 {
  let length = 0;
  for (let i = 0, previous = NO_KEY; i < count; i++) {
    const key = load<i32>(keys + 4 * i);
    store<i32>(keys + 4 * length, key);
    store<i32>(indices + 4 * length, i);
    length += i32(key !== previous) & i32(key !== NO_KEY);
    previous = key;
  }
  return length;
}

function firstOfEachKey(keys: usize, count: i32, scratch: usize): i32 {
  const runs = startsOfRuns(keys, count, scratch);
  const table = scratch + 4 * count;
  const bits = max(32 - clz(runs + (runs >> 1)), 4);
  memory.fill(table, u8(NO_KEY), 4 << bits);
  let length = 0;
  for (let run = 0; run < runs; run++) {
    const key = load<i32>(keys + 4 * run);
    const slot = probe(table, bits, 4, key);
    store<i32>(keys + 4 * length, load<i32>(scratch + 4 * run));
    length += i32(load<i32>(slot) === NO_KEY);
    store<i32>(slot, key);
  }
  return length;
}

function loadFour(column: usize, isWide: bool, i: i32): v128 {
  return f32x4.convert_i32x4_s(isWide ? v128.load(column + 4 * i) : v128.load16x4_s(column + 2 * i));
}

/** The columns are int32 if `isWide`, and else int16. `scale` gives voxels, which the two ranges are in. */
export function thinColumns(
  x: usize,
  y: usize,
  z: usize,
  isWide: bool,
  count: i32,
  scale: f32,
  minRange: f32,
  maxRange: f32,
  kept: usize,
  scratch: usize,
): i32 {
  const nearest = f32x4.splat(minRange * minRange);
  const farthest = f32x4.splat(maxRange * maxRange);
  for (let i = 0; i < count; i += 4) {
    const u = scaled(loadFour(x, isWide, i), scale);
    const v = scaled(loadFour(y, isWide, i), scale);
    const w = scaled(loadFour(z, isWide, i), scale);
    const range = addProduct(addProduct(f32x4.mul(u, u), v, v), w, w);
    const keys = voxelKeys(lowBits(f32x4.floor(u)), lowBits(f32x4.floor(v)), lowBits(f32x4.floor(w)));
    // A comparison that holds sets all bits, as NO_KEY has them.
    v128.store(kept + 4 * i, v128.or(keys, v128.or(f32x4.lt(range, nearest), f32x4.gt(range, farthest))));
  }
  return firstOfEachKey(kept, count, scratch);
}

export function thinPositions(positions: usize, count: i32, scale: f32, kept: usize, scratch: usize): i32 {
  for (let i = 0; i < count; i++) {
    store<i32>(kept + 4 * i, voxelKey(lowBits(f32x4.floor(scaled(v128.load(positions + i * POINT_BYTES), scale)))));
  }
  return firstOfEachKey(kept, count, scratch);
}
