// The cells of a map's two grids, and the hash table that finds them. An instance of the module holds one map. A cell's
// key is its voxel's, with its grid's number in bit 30.
import { accumulate, CELL_BYTES, COUNT, clearCell, fitCell, LAST_SEEN, NO_SHAPE, REFIT_AT, SHAPE } from "./cell";
import { addProduct, multiply, POINT_BYTES } from "./vector";
import { lowBits, NO_KEY, probe, squaredDistance, voxelKey } from "./voxel-key";

/** A key, and the address of its cell. */
const SLOT_BYTES: usize = 8;

let cells: usize = 0;
let keys: usize = 0;
let table: usize = 0;
let tableBits = 0;
let capacity = 0;

// Where the body is in each grid. A whole voxel and a fraction keep float32 exact however far the vehicle has gone.
const BODY_VOXEL: usize = 0;
const BODY_FRACTION: usize = 16;
/** Voxels a metre, in three lanes. */
const SCALE: usize = 32;
const VOXEL_SIZE: usize = 48;
const GRID_BYTES: usize = 64;
const GRIDS = memory.data(128, 16);

function gridAt(grid: i32): usize {
  return GRIDS + grid * GRID_BYTES;
}

/** Sets a grid's voxel size in metres, and the body's position in its voxels. */
export function placeGrid(grid: i32, voxelSize: f64, x: f64, y: f64, z: f64): void {
  const at = gridAt(grid);
  const scale = f32(1 / voxelSize);
  v128.store(at, i32x4(i32(floor(x)), i32(floor(y)), i32(floor(z)), 0), BODY_VOXEL);
  v128.store(at, f32x4(f32(x - floor(x)), f32(y - floor(y)), f32(z - floor(z)), 0), BODY_FRACTION);
  v128.store(at, f32x4(scale, scale, scale, 0), SCALE);
  store<f32>(at, f32(voxelSize), VOXEL_SIZE);
}

export function voxelSizeOf(grid: i32): f32 {
  return load<f32>(gridAt(grid), VOXEL_SIZE);
}

/** A point's place: in voxels, from the corner of the body's voxel. `arm` is from the body, along the map's axes. */
export function placeIn(grid: i32, arm: v128): v128 {
  return addProduct(v128.load(gridAt(grid), BODY_FRACTION), arm, v128.load(gridAt(grid), SCALE));
}

/** A place, from the corner of its own voxel. */
export function withinVoxel(place: v128): v128 {
  return f32x4.sub(place, f32x4.floor(place));
}

function keyAt(grid: i32, place: v128): i32 {
  return voxelKey(i32x4.add(lowBits(f32x4.floor(place)), v128.load(gridAt(grid), BODY_VOXEL))) | (grid << 30);
}

function claim(slot: usize, key: i32, cell: i32): void {
  store<i32>(slot, key);
  store<usize>(slot, cells + cell * CELL_BYTES, 4);
}

function rebuildTable(count: i32): void {
  memory.fill(table, u8(NO_KEY), SLOT_BYTES << tableBits);
  for (let cell = 0; cell < count; cell++) {
    const key = load<i32>(keys + 4 * cell);
    claim(probe(table, tableBits, SLOT_BYTES, key), key, cell);
  }
}

/** There is room for `room` cells, a power of two, and for twice as many slots. The first `count` cells are in use. */
export function useStorage(cellsAt: usize, keysAt: usize, tableAt: usize, room: i32, count: i32): void {
  cells = cellsAt;
  keys = keysAt;
  table = tableAt;
  capacity = room;
  tableBits = ctz(room) + 1;
  rebuildTable(count);
}

/** The address of the cell at a place, if it holds a plane or an edge; else 0. Shapes are fitted on demand. */
export function findShape(grid: i32, place: v128): usize {
  const slot = probe(table, tableBits, SLOT_BYTES, keyAt(grid, place));
  if (load<i32>(slot) === NO_KEY) return 0;
  const cell = load<usize>(slot, 4);
  if (load<f32>(cell, COUNT) >= load<f32>(cell, REFIT_AT)) fitCell(cell);
  return load<f32>(cell, SHAPE) === NO_SHAPE ? 0 : cell;
}

/** Adds points to a grid of a map of `count` cells, and returns the new count. A point that finds no room is left out. */
export function insertPoints(
  grid: i32,
  positions: usize,
  points: i32,
  rotation: usize,
  fullAt: f32,
  stamp: f32,
  count: i32,
): i32 {
  for (let at = positions; at < positions + points * POINT_BYTES; at += POINT_BYTES) {
    const place = placeIn(grid, multiply(rotation, at));
    const key = keyAt(grid, place);
    const slot = probe(table, tableBits, SLOT_BYTES, key);
    if (load<i32>(slot) === NO_KEY) {
      if (count === capacity) continue;
      clearCell(cells + count * CELL_BYTES);
      store<i32>(keys + 4 * count, key);
      claim(slot, key, count++);
    }
    accumulate(load<usize>(slot, 4), withinVoxel(place), fullAt, stamp);
  }
  return count;
}

/** Drops the cells further than `radius` metres from the body, or last seen before `oldestStamp`. Returns the new count. */
export function prune(radius: f32, oldestStamp: f32, count: i32): i32 {
  for (let index = count - 1; index >= 0; index--) {
    const cell = cells + index * CELL_BYTES;
    const key = load<i32>(keys + 4 * index);
    const reach = radius / voxelSizeOf(key >> 30);
    const isNear = f32(squaredDistance(key, v128.load(gridAt(key >> 30), BODY_VOXEL))) <= reach * reach;
    if (isNear && load<f32>(cell, LAST_SEEN) >= oldestStamp) continue;
    const last = cells + --count * CELL_BYTES;
    store<i32>(keys + 4 * index, load<i32>(keys + 4 * count));
    for (let at: usize = 0; at < CELL_BYTES; at += 16) v128.store(cell + at, v128.load(last + at));
  }
  rebuildTable(count);
  return count;
}
