// Lengths are in metres, and `positions` holds x, y, z, point after point.
import { sharedWorkspace } from "./workspace.ts";

/** Points as columns of whole numbers, in units of `resolution` metres. */
export interface QuantisedColumns {
  readonly count: number;
  readonly resolution: number;
  readonly x: Int16Array | Int32Array;
  readonly y: Int16Array | Int32Array;
  readonly z: Int16Array | Int32Array;
}

/** In voxels of the map. Nearer returns are mostly from the vehicle itself. */
export const MIN_RANGE = 2.5;

/** For the hash table and the list of points that are looked up in it. */
const SCRATCH_BYTES_A_POINT = 16;

/** Indices of the first point in each voxel, among the points between two ranges. */
export function thinColumns(
  { count, resolution, x, y, z }: QuantisedColumns,
  voxelSize: number,
  minRange: number,
  maxRange: number,
): Uint32Array {
  const workspace = sharedWorkspace();
  const isWide = x instanceof Int32Array;
  const put = (column: ArrayLike<number>): number =>
    isWide ? workspace.put(Int32Array, column) : workspace.put(Int16Array, column);
  const kept = workspace.reserve(4 * count);
  const length = workspace.kernels.thinColumns(
    put(x),
    put(y),
    put(z),
    isWide,
    count,
    resolution / voxelSize,
    minRange / voxelSize,
    maxRange / voxelSize,
    kept,
    workspace.reserve(SCRATCH_BYTES_A_POINT * count),
  );
  return workspace.copy(Uint32Array, kept, length);
}

/** Indices of the first point in each voxel. */
export function thinPositions(positions: Float32Array, voxelSize: number): Uint32Array {
  const workspace = sharedWorkspace();
  const count = positions.length / 3;
  const given = workspace.put(Float32Array, positions);
  const kept = workspace.reserve(4 * count);
  const scratch = workspace.reserve(SCRATCH_BYTES_A_POINT * count);
  return workspace.copy(Uint32Array, kept, workspace.kernels.thinPositions(given, count, 1 / voxelSize, kept, scratch));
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

/** The golden ratio's fraction, of 2³¹, whose multiples fall evenly and in step with no pattern of a scan. */
const GOLDEN = 0x4f1bbcdd;
const ONE = 0x7fffffff;
/** Those multiples fall so evenly that no budget is passed by this many. */
const SPARE = 32;

/** At most about `budget` of the indices below `count`, evenly spread. Each `turn` picks other ones. */
export function indicesWithin(budget: number, count: number, turn: number): Uint32Array {
  const share = count > budget ? budget / count : 1;
  const limit = (share * ONE) | 0;
  const kept = new Uint32Array(Math.min(count, Math.ceil(budget) + SPARE));
  let length = 0;
  for (let i = 0, place = (((turn * share) % 1) * ONE) | 0; i < count && length < kept.length; i++) {
    place = (place + GOLDEN) & ONE;
    if (place <= limit) kept[length++] = i;
  }
  return kept.subarray(0, length);
}

/** At most about `budget` of some indices, as `indicesWithin` picks them. */
export function withinBudget(all: Uint32Array, budget: number, turn: number): Uint32Array {
  if (all.length <= budget) return all;
  const kept = indicesWithin(budget, all.length, turn);
  for (let i = 0; i < kept.length; i++) kept[i] = all[kept[i]];
  return kept;
}
