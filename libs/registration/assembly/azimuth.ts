import { addProduct, POINT_BYTES, scaled } from "./vector";

/** A phase that is this far from the point's share of the order lies on the wrong side of the seam. */
const SEAM: f32 = 0.9;

/** One coordinate of four points in a row. */
function loadAxis(at: usize): v128 {
  return f32x4(load<f32>(at), load<f32>(at, 12), load<f32>(at, 24), load<f32>(at, 36));
}

/** atan2 in turns, good to 3·10⁻⁴ of a turn: 30 µs of a sweep, at a fraction of the cost. */
function azimuthInTurns(y: v128, x: v128): v128 {
  const zero = f32x4.splat(0);
  const across = f32x4.abs(y);
  const along = f32x4.abs(x);
  const ratio = f32x4.div(f32x4.pmin(across, along), f32x4.add(f32x4.pmax(across, along), f32x4.splat(1e-30)));
  const bend = addProduct(f32x4.splat(0.03895), f32x4.splat(0.01055), ratio);
  const octant = f32x4.mul(ratio, addProduct(f32x4.splat(0.125), f32x4.sub(f32x4.splat(1), ratio), bend));
  const quadrant = v128.bitselect(octant, f32x4.sub(f32x4.splat(0.25), octant), f32x4.lt(across, along));
  const half = v128.bitselect(f32x4.sub(f32x4.splat(0.5), quadrant), quadrant, f32x4.lt(x, zero));
  return v128.bitselect(f32x4.neg(half), half, f32x4.lt(y, zero));
}

/** `start` is in turns, and `direction` is 1 for counterclockwise or −1. */
export function phaseFromAzimuth(
  positions: usize,
  count: i32,
  start: f32,
  direction: f32,
  inOrder: bool,
  phases: usize,
): void {
  const seam = f32x4.splat(inOrder ? SEAM : Infinity);
  for (let i = 0; i < count; i += 4) {
    const at = positions + i * POINT_BYTES;
    const turns = scaled(f32x4.sub(azimuthInTurns(loadAxis(at + 4), loadAxis(at)), f32x4.splat(start)), direction);
    const phase = f32x4.sub(turns, f32x4.floor(turns));
    // The beams of one firing fan out across the seam, and then only the order tells the sweep's start from its end.
    const ahead = f32x4.sub(phase, f32x4.splat(f32(i) / f32(count)));
    const notEarly = v128.andnot(phase, f32x4.gt(ahead, seam));
    v128.store(phases + 4 * i, v128.bitselect(f32x4.splat(1), notEarly, f32x4.lt(ahead, f32x4.neg(seam))));
  }
}
