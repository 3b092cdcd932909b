import { type Pose, type Vec3, vec3 } from "@fleetpose/geometry";
import { type Cells, MAX_CELLS, VoxelTable } from "./voxel-table.ts";

/** The map's radius, in fine voxels. */
const RADIUS = 130;
/** Insertions between two prunings, and those for which a cell that is not seen again is kept. */
const PRUNE_EVERY = 20;
const KEPT_UNSEEN = 200;
/** A map with more cells keeps the unseen ones for less long, so that there is room for the next sweeps. */
const CROWDED = 0.75 * MAX_CELLS;

const FINE = 0;
const COARSE = 1;

/**
 * A bounded local map, whose z axis points roughly up. The coarse grid serves where the fine one has no shape: where scan
 * lines lie far apart, and where a point is still too far from its surface to fall in the same voxel.
 */
export interface VoxelMap {
  /** Of the fine grid, in metres. */
  readonly voxelSize: number;
  readonly table: VoxelTable;
  insertions: number;
  prunedAt: Vec3;
}

/** A map as plain data, for a snapshot. */
export type PackedMap = Omit<VoxelMap, "table"> & Cells;

function createTable(voxelSize: number, contents?: Cells): VoxelTable {
  // No face of the coarse grid lies on one of the fine grid, so a surface is never split in both.
  const fine = { voxelSize, shift: 0, fullAt: 100 };
  const coarse = { voxelSize: 3 * voxelSize, shift: 0.5, fullAt: 400 };
  return new VoxelTable([fine, coarse], contents);
}

export function createVoxelMap(voxelSize: number): VoxelMap {
  return { voxelSize, table: createTable(voxelSize), insertions: 0, prunedAt: vec3.ZERO };
}

/** Adds points, and drops nothing. `sparse` is `dense` thinned to about one point a fine voxel. Both are in the body frame. */
export function addPoints(map: VoxelMap, dense: Float32Array, sparse: Float32Array, mapFromBody: Pose): void {
  map.table.insert(FINE, dense, mapFromBody, map.insertions);
  map.table.insert(COARSE, sparse, mapFromBody, map.insertions);
}

function prune(map: VoxelMap, position: Vec3): void {
  let keptUnseen = KEPT_UNSEEN;
  do {
    map.table.prune(position, RADIUS * map.voxelSize, map.insertions - keptUnseen);
    keptUnseen >>= 1;
  } while (map.table.count > CROWDED && keptUnseen > 0);
  map.prunedAt = position;
}

/** Adds a sweep as `addPoints` does, and now and then drops what is far or has not been seen for long. */
export function insertSweep(map: VoxelMap, dense: Float32Array, sparse: Float32Array, mapFromBody: Pose): void {
  const position = mapFromBody.translation;
  const isDue = ++map.insertions % PRUNE_EVERY === 0 || map.table.count === MAX_CELLS;
  if (isDue || vec3.distance(position, map.prunedAt) > RADIUS * map.voxelSize) prune(map, position);
  addPoints(map, dense, sparse, mapFromBody);
}

/** It shares memory with the map, and lasts until that is next used. */
export function packMap({ voxelSize, insertions, prunedAt, table }: VoxelMap): PackedMap {
  return { voxelSize, insertions, prunedAt, ...table.contents };
}

export function unpackMap(packed: PackedMap): VoxelMap {
  const { voxelSize, insertions, prunedAt } = packed;
  return { voxelSize, table: createTable(voxelSize, packed), insertions, prunedAt };
}
