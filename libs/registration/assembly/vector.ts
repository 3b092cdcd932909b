// A point is x, y, z in the first three lanes of a vector of float32. Points are stored 12 bytes apart, so a vector that
// is stored there spills into the next point, or into the spare room after the last.

export const POINT_BYTES: usize = 12;

/** A 3 × 3 matrix, stored as three vectors that are its columns, times the point at an address. */
export function multiply(columns: usize, point: usize): v128 {
  const x = f32x4.mul(v128.load(columns), v128.load32_splat(point));
  const y = f32x4.mul(v128.load(columns, 16), v128.load32_splat(point, 4));
  const z = f32x4.mul(v128.load(columns, 32), v128.load32_splat(point, 8));
  return f32x4.add(f32x4.add(x, y), z);
}

/** y, z, x, and the fourth lane as it was. */
export function cycled(a: v128): v128 {
  return v128.shuffle<f32>(a, a, 1, 2, 0, 3);
}

export function cross(a: v128, b: v128): v128 {
  return cycled(f32x4.sub(f32x4.mul(a, cycled(b)), f32x4.mul(cycled(a), b)));
}

export function dot(a: v128, b: v128): f32 {
  const products = f32x4.mul(a, b);
  return f32x4.extract_lane(products, 0) + f32x4.extract_lane(products, 1) + f32x4.extract_lane(products, 2);
}

export function scaled(a: v128, factor: f32): v128 {
  return f32x4.mul(a, f32x4.splat(factor));
}

/** sum + a·b, lane by lane. */
export function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f32x4.add(sum, f32x4.mul(a, b));
}
