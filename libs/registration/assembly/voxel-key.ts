// A key is a voxel's indices in 30 bits, 10 an axis. Indices wrap, so two voxels 1024 apart share a key; sweeps and local
// maps are smaller than that.

/** Marks a free slot of a hash table of keys. */
export const NO_KEY: i32 = -1;

/** Whole floats of less than 2²² as int32, exact in the low 22 bits. Adding 1.5·2²³ is faster than a conversion. */
export function lowBits(whole: v128): v128 {
  return f32x4.add(whole, f32x4.splat(12582912));
}

/** Of the voxel whose indices are in the first three lanes. */
export function voxelKey(indices: v128): i32 {
  const wrapped = v128.and(indices, i32x4.splat(1023));
  return (
    (i32x4.extract_lane(wrapped, 0) << 20) | (i32x4.extract_lane(wrapped, 1) << 10) | i32x4.extract_lane(wrapped, 2)
  );
}

/** Of four voxels, one a lane. */
export function voxelKeys(x: v128, y: v128, z: v128): v128 {
  const wrap = i32x4.splat(1023);
  return v128.or(v128.or(i32x4.shl(v128.and(x, wrap), 20), i32x4.shl(v128.and(y, wrap), 10)), v128.and(z, wrap));
}

/** The squared distance, in voxels, of a key's voxel from the one at some indices. */
export function squaredDistance(key: i32, indices: v128): i32 {
  const wrapped = i32x4.shr_s(i32x4.shl(i32x4.sub(i32x4(key >> 20, key >> 10, key, 0), indices), 22), 22);
  const squares = i32x4.mul(wrapped, wrapped);
  return i32x4.extract_lane(squares, 0) + i32x4.extract_lane(squares, 1) + i32x4.extract_lane(squares, 2);
}

/** The slot of a key, or the free one where it belongs, in a table of 2^bits slots that each start with their key. */
export function probe(table: usize, bits: i32, slotBytes: usize, key: i32): usize {
  // Fibonacci hashing.
  let slot = u32(key * 0x9e3779b1) >> (32 - bits);
  while (true) {
    const found = load<i32>(table + slot * slotBytes);
    // One branch, which is nearly always taken, where two would each be a toss-up.
    if (i32(found === key) | i32(found === NO_KEY)) return table + slot * slotBytes;
    slot = (slot + 1) & ((1 << bits) - 1);
  }
}
