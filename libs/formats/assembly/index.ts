// Turns an Ouster's columns into the columns of a point block, four beams at a time. It keeps one sweep's settings between calls.

export const HEAP: usize = __heap_base;

/** For each choice of four float32 lanes, and of four uint16 lanes: the bytes that bring the chosen ones to the front. */
const FLOAT_PICKS = memory.data(16 * 16, 16);
const WORD_PICKS = memory.data(16 * 16, 16);

for (let choice = 0; choice < 16; choice++) {
  for (let lane = 0, kept = 0; lane < 4; lane++) {
    if (((choice >> lane) & 1) === 0) continue;
    store<u32>(FLOAT_PICKS + 16 * choice + 4 * kept, 0x03020100 + 0x04040404 * lane);
    // A reflectivity is the low byte of its lane. An index past 15 gives zero.
    store<u16>(WORD_PICKS + 16 * choice + 2 * kept, 0xff00 + 4 * lane);
    kept++;
  }
}

/** Adding this to a float32 of less than 2²² rounds it, and leaves it as an int32 in the sum's bits, less this one's. */
const INTEGER_BIAS: f32 = 12582912.0;

let beams = 0;
let pixelBytes: usize = 0;
let rangeMask = 0;
let metresPerUnit: f32 = 0;
let originDistance: f32 = 0;
let directions: usize = 0;

let coordinates: usize = 0;
let coordinateBytes: usize = 0;
let phases: usize = 0;
let intensities: usize = 0;
let count = 0;
let extent: v128 = f32x4.splat(0);

/** `beamDirections` has 12 float32 for each four beams: their forward parts, then their left, then their up. */
export function setSensor(
  beamCount: i32,
  bytesAPixel: i32,
  rangeBits: i32,
  unit: f32,
  beamOriginDistance: f32,
  beamDirections: usize,
): void {
  beams = beamCount;
  pixelBytes = bytesAPixel;
  rangeMask = (1 << rangeBits) - 1;
  metresPerUnit = unit;
  originDistance = beamOriginDistance;
  directions = beamDirections;
}

/** `xyz` has room for `capacity` float32 of x, then of y, then of z: eight more than there can be points. */
export function beginSweep(xyz: usize, capacity: i32, phaseColumn: usize, intensityColumn: usize): void {
  coordinates = xyz;
  coordinateBytes = 4 * capacity;
  phases = phaseColumn;
  intensities = intensityColumn;
  count = 0;
  extent = f32x4.splat(0);
}

export function pointCount(): i32 {
  return count;
}

/** The largest coordinate of the sweep so far, in metres. */
export function sweepExtent(): f32 {
  const pairs = f32x4.pmax(extent, v128.shuffle<f32>(extent, extent, 2, 3, 0, 1));
  return max(f32x4.extract_lane(pairs, 0), f32x4.extract_lane(pairs, 1));
}

function gather(at: usize, step: usize): v128 {
  const two = v128.load32_lane(at + step, v128.load32_zero(at), 1);
  return v128.load32_lane(at + 3 * step, v128.load32_lane(at + 2 * step, two, 2), 3);
}

/** One coordinate of four points. `row` has that coordinate of the forward, left and up axes, and of the origin. */
function coordinateOf(row: usize, forward: v128, left: v128, up: v128): v128 {
  const level = f32x4.add(f32x4.mul(forward, v128.load32_splat(row)), f32x4.mul(left, v128.load32_splat(row, 4)));
  return f32x4.add(level, f32x4.add(f32x4.mul(up, v128.load32_splat(row, 8)), v128.load32_splat(row, 12)));
}

/**
 * Adds the returns of one column. `ranges` and `reflectivities` are those of its first pixel, and `pose` is the encoder's in
 * the sensor frame, as three rows of four float32. A point is the pose's origin, plus its range less that origin's distance
 * along its beam.
 */
export function addColumn(ranges: usize, reflectivities: usize, pose: usize, phase: i32): void {
  const step = pixelBytes;
  const stride = coordinateBytes;
  const mask = i32x4.splat(rangeMask);
  const unit = f32x4.splat(metresPerUnit);
  const near = f32x4.splat(originDistance);
  const samePhase = i16x8.splat(i16(phase));
  let largest = extent;
  let next = count;
  for (let rest = beams, pixel: usize = 0, beam = directions; rest > 0; rest -= 4, pixel += 4 * step, beam += 48) {
    const units = v128.and(gather(ranges + pixel, step), mask);
    const returns = i32x4.bitmask(i32x4.gt_s(units, i32x4.splat(0)));
    const choice = rest < 4 ? returns & ((1 << rest) - 1) : returns;
    const picks = v128.load(FLOAT_PICKS + 16 * choice);
    const range = f32x4.sub(f32x4.mul(f32x4.convert_i32x4_s(units), unit), near);
    const forward = f32x4.mul(range, v128.load(beam));
    const left = f32x4.mul(range, v128.load(beam, 16));
    const up = f32x4.mul(range, v128.load(beam, 32));
    const x = coordinateOf(pose, forward, left, up);
    const y = coordinateOf(pose + 16, forward, left, up);
    const z = coordinateOf(pose + 32, forward, left, up);
    const to = coordinates + 4 * next;
    v128.store(to, i8x16.swizzle(x, picks));
    v128.store(to + stride, i8x16.swizzle(y, picks));
    v128.store(to + 2 * stride, i8x16.swizzle(z, picks));
    const strengths = i8x16.swizzle(gather(reflectivities + pixel, step), v128.load(WORD_PICKS + 16 * choice));
    v128.store64_lane(intensities + 2 * next, strengths, 0, 0);
    v128.store64_lane(phases + 2 * next, samePhase, 0, 0);
    // A beam with no return, or past the last, lies about at the origin.
    largest = f32x4.pmax(largest, f32x4.pmax(f32x4.abs(x), f32x4.pmax(f32x4.abs(y), f32x4.abs(z))));
    next += popcnt(choice);
  }
  extent = largest;
  count = next;
}

function wholeAt(at: usize, factor: v128): v128 {
  const bias = f32x4.splat(INTEGER_BIAS);
  return i32x4.sub(f32x4.add(f32x4.mul(v128.load(at), factor), bias), bias);
}

/** Rounds the coordinates in place: all x, then all y, then all z, as int32 if `isWide`, and else as int16. */
export function packSweep(unitsPerMetre: f32, isWide: bool): void {
  const factor = f32x4.splat(unitsPerMetre);
  for (let axis = 0; axis < 3; axis++) {
    const from = coordinates + axis * coordinateBytes;
    const end = from + 4 * count;
    if (isWide) {
      for (let at = from, to = coordinates + 4 * axis * count; at < end; at += 16, to += 16)
        v128.store(to, wholeAt(at, factor));
    } else {
      for (let at = from, to = coordinates + 2 * axis * count; at < end; at += 32, to += 16)
        v128.store(to, i16x8.narrow_i32x4_s(wholeAt(at, factor), wholeAt(at + 16, factor)));
    }
  }
}
