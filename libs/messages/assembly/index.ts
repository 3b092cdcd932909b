// Quantises points. Kernels that take `isDouble` read float64 values if it is set, and else float32.
// `returns` lists the indices of the points to keep.

export const HEAP: usize = __heap_base;

/** Adding this to a whole double of less than 2³¹ leaves it, as an int32, in the low half of the sum. */
const INTEGER_BIAS: f64 = 6755399441055744.0;

let extent: f64 = 0;

/** The largest coordinate of the returns that were last found. */
export function lastExtent(): f64 {
  return extent;
}

function loadPair<T>(at: usize): v128 {
  return sizeof<T>() === 8 ? v128.load(at) : f64x2.promote_low_f32x4(v128.load64_zero(at));
}

/** The bits of a float's magnitude, which as whole numbers are in the order of the magnitudes, with NaN last. */
function magnitudeAt<T>(at: usize): u64 {
  return sizeof<T>() === 8 ? load<u64>(at) & i64.MAX_VALUE : load<u32>(at) & i32.MAX_VALUE;
}

function findReturnsOf<T>(positions: usize, count: i32, stride: i32, maxRange: f64, returns: usize): i32 {
  const limit: u64 = sizeof<T>() === 8 ? reinterpret<u64>(maxRange) : reinterpret<u32>(f32(maxRange));
  let largest: u64 = 0;
  let length = 0;
  for (let i = 0, at = positions; i < count; i++, at += stride * sizeof<T>()) {
    const x = magnitudeAt<T>(at);
    const y = magnitudeAt<T>(at + sizeof<T>());
    const z = magnitudeAt<T>(at + 2 * sizeof<T>());
    // Few points are beyond all before them, so this branch is seldom taken.
    if (i32(x > largest) | i32(y > largest) | i32(z > largest)) {
      const size = max(max(x, y), z);
      if (size > limit) continue;
      largest = size;
    }
    store<i32>(returns + 4 * length, i);
    length += i32((x | y | z) !== 0);
  }
  extent = sizeof<T>() === 8 ? reinterpret<f64>(largest) : reinterpret<f32>(u32(largest));
  return length;
}

/** Lists the points that are finite, in range and not at the origin, and returns how many there are. */
export function findReturns(
  positions: usize,
  isDouble: bool,
  count: i32,
  stride: i32,
  maxRange: f64,
  returns: usize,
): i32 {
  return isDouble
    ? findReturnsOf<f64>(positions, count, stride, maxRange, returns)
    : findReturnsOf<f32>(positions, count, stride, maxRange, returns);
}

/** ⌊value·factor + ½⌋ of both lanes, in lanes 0 and 2 of four int32. */
function rounded(values: v128, factor: v128): v128 {
  return f64x2.add(f64x2.floor(f64x2.add(f64x2.mul(values, factor), f64x2.splat(0.5))), f64x2.splat(INTEGER_BIAS));
}

function packCoordinatesOf<T, Whole>(
  positions: usize,
  stride: i32,
  returns: usize,
  count: i32,
  unitsPerMetre: f64,
  columns: usize,
): void {
  const factor = f64x2.splat(unitsPerMetre);
  const column = count * sizeof<Whole>();
  for (let i = 0, to = columns; i < count; i++, to += sizeof<Whole>()) {
    const at = positions + load<i32>(returns + 4 * i) * stride * sizeof<T>();
    const xy = rounded(loadPair<T>(at), factor);
    const z = rounded(loadPair<T>(at + 2 * sizeof<T>()), factor);
    store<Whole>(to, i32x4.extract_lane(xy, 0));
    store<Whole>(to + column, i32x4.extract_lane(xy, 2));
    store<Whole>(to + 2 * column, i32x4.extract_lane(z, 0));
  }
}

/** Writes all x, then all y, then all z, as int32 if `isWide`, and else as int16. */
export function packCoordinates(
  positions: usize,
  isDouble: bool,
  stride: i32,
  returns: usize,
  count: i32,
  unitsPerMetre: f64,
  columns: usize,
  isWide: bool,
): void {
  if (isDouble && isWide) packCoordinatesOf<f64, i32>(positions, stride, returns, count, unitsPerMetre, columns);
  else if (isDouble) packCoordinatesOf<f64, i16>(positions, stride, returns, count, unitsPerMetre, columns);
  else if (isWide) packCoordinatesOf<f32, i32>(positions, stride, returns, count, unitsPerMetre, columns);
  else packCoordinatesOf<f32, i16>(positions, stride, returns, count, unitsPerMetre, columns);
}

function packUint16Of<T>(values: usize, count: i32, factor: f64, returns: usize, kept: i32, column: usize): void {
  const scale = f64x2.splat(factor);
  const most = f64x2.splat(0xffff / factor);
  // Each value is first replaced by its rounding, in the low bytes of its own place. A NaN gives 0.
  for (let at = values; at < values + count * sizeof<T>(); at += 2 * sizeof<T>()) {
    const pair = rounded(f64x2.pmin(most, f64x2.pmax(f64x2.splat(0), loadPair<T>(at))), scale);
    v128.store16_lane(at, pair, 0, 0);
    v128.store16_lane(at + sizeof<T>(), pair, 4, 0);
  }
  for (let i = 0; i < kept; i++) {
    store<u16>(column + 2 * i, load<u16>(values + load<i32>(returns + 4 * i) * sizeof<T>()));
  }
}

/** Writes the returns' values times `factor`, rounded and clamped to uint16. It overwrites `values`. */
export function packUint16(
  values: usize,
  isDouble: bool,
  count: i32,
  factor: f64,
  returns: usize,
  kept: i32,
  column: usize,
): void {
  if (isDouble) packUint16Of<f64>(values, count, factor, returns, kept, column);
  else packUint16Of<f32>(values, count, factor, returns, kept, column);
}

export function exceedsOne(values: usize, isDouble: bool, count: i32): bool {
  let i = 0;
  if (isDouble) while (i < count && !(load<f64>(values + 8 * i) > 1)) i++;
  else while (i < count && !(load<f32>(values + 4 * i) > 1)) i++;
  return i < count;
}
