import { type Pose, so3, type Vec3 } from "@fleetpose/geometry";
import { CELL_FLOATS, COUNT, fitCell, LAST_SEEN, REFIT_AT, SHAPE, Shape, SQUARES, SUM } from "./cell.ts";
import { NO_KEY, slotOf, voxelKey } from "./voxel-key.ts";

const INITIAL_CELLS = 1 << 10;

/** A hash of voxels on typed arrays. It is plain data, so a snapshot can hold it. */
export interface VoxelGrid {
  /** Metres. */
  readonly voxelSize: number;
  /** The grid's corners are this share of a voxel off the origin. */
  readonly shift: number;
  /** A full cell takes no more points: the map then stays where it was first seen, and a standing vehicle does not creep. */
  readonly fullAt: number;
  count: number;
  keys: Int32Array;
  cells: Float32Array;
  /** Open addressing, at most half full: pairs of a key and the place of its cell. */
  table: Int32Array;
}

export function createGrid(voxelSize: number, shift: number, fullAt: number): VoxelGrid {
  const grid = {
    voxelSize,
    shift,
    fullAt,
    count: 0,
    keys: new Int32Array(0),
    cells: new Float32Array(0),
    table: new Int32Array(0),
  };
  reserve(grid, INITIAL_CELLS);
  return grid;
}

/** The place in the table of a key, or of the free slot where it belongs. */
function probe(table: Int32Array, key: number): number {
  const mask = table.length - 1;
  let at = slotOf(key, Math.clz32(mask) + 1) << 1;
  while (table[at] !== key && table[at] !== NO_KEY) at = (at + 2) & mask;
  return at;
}

function rebuildTable({ table, keys, count }: VoxelGrid): void {
  table.fill(NO_KEY);
  for (let cell = 0; cell < count; cell++) {
    const at = probe(table, keys[cell]);
    table[at] = keys[cell];
    table[at + 1] = cell * CELL_FLOATS;
  }
}

/** Makes room for `cells` cells in all. */
export function reserve(grid: VoxelGrid, cells: number): void {
  if (cells <= grid.keys.length && grid.table.length > 0) return;
  const capacity = 1 << (32 - Math.clz32(Math.max(cells, INITIAL_CELLS) - 1));
  const [keys, values] = [new Int32Array(capacity), new Float32Array(capacity * CELL_FLOATS)];
  keys.set(grid.keys);
  values.set(grid.cells);
  Object.assign(grid, { keys, cells: values, table: new Int32Array(4 * capacity) });
  rebuildTable(grid);
}

/** The grid without its spare room or its table, for a snapshot. `reserve` makes it usable again. */
export function trimmed(grid: VoxelGrid): VoxelGrid {
  const { count, keys, cells } = grid;
  return {
    ...grid,
    keys: keys.subarray(0, count),
    cells: cells.subarray(0, count * CELL_FLOATS),
    table: new Int32Array(0),
  };
}

/** Where the cell of a voxel starts in `cells`, if it holds a plane or an edge; else −1. Shapes are fitted on demand. */
export function findShape({ table, cells }: VoxelGrid, x: number, y: number, z: number): number {
  const at = table[probe(table, voxelKey(x, y, z)) + 1];
  if (at < 0) return -1;
  if (cells[at + COUNT] >= cells[at + REFIT_AT]) fitCell(cells, at);
  return cells[at + SHAPE] === Shape.none ? -1 : at;
}

function accumulate(cells: Float32Array, at: number, x: number, y: number, z: number): void {
  cells[at + COUNT]++;
  cells[at + SUM] += x;
  cells[at + SUM + 1] += y;
  cells[at + SUM + 2] += z;
  cells[at + SQUARES] += x * x;
  cells[at + SQUARES + 1] += x * y;
  cells[at + SQUARES + 2] += x * z;
  cells[at + SQUARES + 3] += y * y;
  cells[at + SQUARES + 4] += y * z;
  cells[at + SQUARES + 5] += z * z;
}

/** Adds points, given in the body frame. `stamp` marks the cells that they touch. */
export function insertPoints(grid: VoxelGrid, positions: Float32Array, mapFromBody: Pose, stamp: number): void {
  reserve(grid, grid.count + positions.length / 3);
  const { table, keys, cells, fullAt } = grid;
  const scale = 1 / grid.voxelSize;
  const [xx, xy, xz, yx, yy, yz, zx, zy, zz] = so3.toMatrix(mapFromBody.rotation).map((entry) => entry * scale);
  const [tx, ty, tz] = mapFromBody.translation.map((entry) => entry * scale + grid.shift);
  let count = grid.count;
  for (let i = 0; i < positions.length; i += 3) {
    const u = xx * positions[i] + xy * positions[i + 1] + xz * positions[i + 2] + tx;
    const v = yx * positions[i] + yy * positions[i + 1] + yz * positions[i + 2] + ty;
    const w = zx * positions[i] + zy * positions[i + 1] + zz * positions[i + 2] + tz;
    const x = Math.floor(u);
    const y = Math.floor(v);
    const z = Math.floor(w);
    const key = voxelKey(x, y, z);
    const slot = probe(table, key);
    if (table[slot] === NO_KEY) {
      table[slot] = key;
      table[slot + 1] = count * CELL_FLOATS;
      keys[count++] = key;
    }
    const at = table[slot + 1];
    cells[at + LAST_SEEN] = stamp;
    if (cells[at + COUNT] < fullAt) accumulate(cells, at, u - x, v - y, w - z);
  }
  grid.count = count;
}

/** The difference of two wrapped voxel indices. */
function wrappedDifference(a: number, b: number): number {
  return ((a - b) << 22) >> 22;
}

/** Drops the cells that are further than `radius` metres from `centre`, or were last seen before `oldestStamp`. */
export function prune(grid: VoxelGrid, centre: Vec3, radius: number, oldestStamp: number): void {
  const { keys, cells } = grid;
  const [x, y, z] = centre.map((entry) => Math.floor(entry / grid.voxelSize + grid.shift));
  const reach = (radius / grid.voxelSize) ** 2;
  let count = grid.count;
  for (let cell = count - 1; cell >= 0; cell--) {
    const key = keys[cell];
    const distance =
      wrappedDifference(key >> 20, x) ** 2 + wrappedDifference(key >> 10, y) ** 2 + wrappedDifference(key, z) ** 2;
    if (distance <= reach && cells[cell * CELL_FLOATS + LAST_SEEN] >= oldestStamp) continue;
    count--;
    keys[cell] = keys[count];
    for (let i = 0; i < CELL_FLOATS; i++) cells[cell * CELL_FLOATS + i] = cells[count * CELL_FLOATS + i];
  }
  cells.fill(0, count * CELL_FLOATS, grid.count * CELL_FLOATS);
  grid.count = count;
  rebuildTable(grid);
}
