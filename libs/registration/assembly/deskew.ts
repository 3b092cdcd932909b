import { multiply, POINT_BYTES, scaled } from "./vector";

/** A pose is four vectors: the columns of its rotation, and its translation. */
const POSE_BYTES: usize = 64;
const PHASES: f32 = 65536;

function apply(pose: usize, point: usize): v128 {
  return f32x4.add(multiply(pose, point), v128.load(pose, 48));
}

export function transform(positions: usize, count: i32, pose: usize, moved: usize): void {
  for (let i = 0; i < count; i++) v128.store(moved + i * POINT_BYTES, apply(pose, positions + i * POINT_BYTES));
}

/** Moves `count` points: those whose indices are listed at `selected`, or the first ones if that is 0. */
export function deskew(
  positions: usize,
  phases: usize,
  selected: usize,
  count: i32,
  path: usize,
  stretches: i32,
  moved: usize,
): void {
  for (let i = 0; i < count; i++) {
    const point = selected ? load<i32>(selected + 4 * i) : i;
    const along = (2 * i32(load<u16>(phases + 2 * point)) + 1) * stretches;
    const pose = path + (along >> 17) * POSE_BYTES;
    const before = apply(pose, positions + point * POINT_BYTES);
    const after = apply(pose + POSE_BYTES, positions + point * POINT_BYTES);
    const share = f32(along & 0x1ffff) * (0.5 / PHASES);
    v128.store(moved + i * POINT_BYTES, f32x4.add(before, scaled(f32x4.sub(after, before), share)));
  }
}
