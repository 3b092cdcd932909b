export type Vec3 = readonly [number, number, number];

export const ZERO: Vec3 = [0, 0, 0];

export function add(a: Vec3, b: Vec3): Vec3 {
  return [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
}

export function sub(a: Vec3, b: Vec3): Vec3 {
  return [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
}

export function scale(a: Vec3, factor: number): Vec3 {
  return [a[0] * factor, a[1] * factor, a[2] * factor];
}

/** a + factor·b */
export function addScaled(a: Vec3, b: Vec3, factor: number): Vec3 {
  return [a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor];
}

export function dot(a: Vec3, b: Vec3): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

export function cross(a: Vec3, b: Vec3): Vec3 {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

export function norm(a: Vec3): number {
  return Math.sqrt(dot(a, a));
}

export function distance(a: Vec3, b: Vec3): number {
  return norm(sub(a, b));
}

/** The vector must not be zero. */
export function normalize(a: Vec3): Vec3 {
  return scale(a, 1 / norm(a));
}

export function lerp(a: Vec3, b: Vec3, fraction: number): Vec3 {
  return addScaled(a, sub(b, a), fraction);
}

/** Three consecutive numbers of an array. */
export function at(values: ArrayLike<number>, start: number): Vec3 {
  return [values[start], values[start + 1], values[start + 2]];
}

/** Two unit vectors that complete `axis`, itself of unit length, to a right-handed frame. */
export function perpendiculars(axis: Vec3): [Vec3, Vec3] {
  const first = normalize(cross(Math.abs(axis[2]) < 0.9 ? [0, 0, 1] : [1, 0, 0], axis));
  return [first, cross(axis, first)];
}
