/**
 * Packs a voxel's indices into a non-negative int32: 10 bits an axis. Indices wrap, so two voxels 1024 apart share a key;
 * sweeps and local maps are smaller than that.
 */
export function voxelKey(x: number, y: number, z: number): number {
  return ((x & 1023) << 20) | ((y & 1023) << 10) | (z & 1023);
}

/** Marks a free slot of a hash table of keys. */
export const NO_KEY = -1;

/** Fibonacci hashing into a table of 2^(32 − shift) slots. */
export function slotOf(key: number, shift: number): number {
  return Math.imul(key, 0x9e3779b1) >>> shift;
}
