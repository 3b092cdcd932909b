// Quantises points and turns them back. Kernels that take `isDouble` read float64 values if it is set, and else float32.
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

function findReturnsOf<T>(positions: usize, count: i32, stride: i32, maxRange: f64, returns: usize): i32 {
  const limit = f64x2.splat(maxRange);
  const zero = f64x2.splat(0);
  let largest = zero;
  let length = 0;
  for (let i = 0, at = positions; i < count; i++, at += stride * sizeof<T>()) {
    const xy = f64x2.abs(loadPair<T>(at));
    const yz = f64x2.abs(loadPair<T>(at + sizeof<T>()));
    const size = f64x2.pmax(xy, yz);
    // A NaN is not within the limit.
    const isWithin = i64x2.bitmask(v128.and(f64x2.le(xy, limit), f64x2.le(yz, limit))) === 3;
    const isReturn = i32(isWithin) & i32(v128.any_true(size));
    largest = f64x2.pmax(largest, v128.and(size, i32x4.splat(-isReturn)));
    store<i32>(returns + 4 * length, i);
    length += isReturn;
  }
  extent = max(f64x2.extract_lane(largest, 0), f64x2.extract_lane(largest, 1));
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
  for (let i = 0; i < count; i++) {
    if (isDouble ? load<f64>(values + 8 * i) > 1 : load<f32>(values + 4 * i) > 1) return true;
  }
  return false;
}
