import { type Pose, type Vec3, vec3 } from "@fleetpose/geometry";
import { createGrid, insertPoints, prune, reserve, trimmed, type VoxelGrid } from "./voxel-grid.ts";

/** The map's radius, in fine voxels. */
const RADIUS = 130;
/** Insertions between two prunings, and those for which a cell that is not seen again is kept. */
const PRUNE_EVERY = 20;
const KEPT_UNSEEN = 200;

/**
 * A bounded local map, whose z axis points roughly up. The coarse grid serves where the fine one has no shape: where scan
 * lines lie far apart, and where a point is still too far from its surface to fall in the same voxel.
 */
export interface VoxelMap {
  readonly fine: VoxelGrid;
  readonly coarse: VoxelGrid;
  insertions: number;
  prunedAt: Vec3;
}

export function createVoxelMap(voxelSize: number): VoxelMap {
  // No face of the coarse grid lies on one of the fine grid, so a surface is never split in both.
  return {
    fine: createGrid(voxelSize, 0, 100),
    coarse: createGrid(3 * voxelSize, 0.5, 400),
    insertions: 0,
    prunedAt: vec3.ZERO,
  };
}

/** `sparse` is `dense` thinned to about one point a fine voxel. Both are in the body frame. */
export function insertSweep(map: VoxelMap, dense: Float32Array, sparse: Float32Array, mapFromBody: Pose): void {
  const { voxelSize } = map.fine;
  const position = mapFromBody.translation;
  if (++map.insertions % PRUNE_EVERY === 0 || vec3.distance(position, map.prunedAt) > RADIUS * voxelSize) {
    for (const grid of [map.fine, map.coarse]) prune(grid, position, RADIUS * voxelSize, map.insertions - KEPT_UNSEEN);
    map.prunedAt = position;
  }
  insertPoints(map.fine, dense, mapFromBody, map.insertions);
  insertPoints(map.coarse, sparse, mapFromBody, map.insertions);
}

/** The map as a snapshot holds it. It shares memory with the map. */
export function packMap(map: VoxelMap): VoxelMap {
  return { ...map, fine: trimmed(map.fine), coarse: trimmed(map.coarse) };
}

export function unpackMap(packed: VoxelMap): VoxelMap {
  for (const grid of [packed.fine, packed.coarse]) reserve(grid, grid.count);
  return packed;
}
