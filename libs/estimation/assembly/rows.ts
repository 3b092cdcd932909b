// Row operations on matrices of doubles, two at a time. A matrix is row-major, and its rows are `stride` bytes apart. Rows
// are padded with zeros to whole tiles, so no loop needs a remainder.

/** Bytes in a double, and in a tile: as many doubles as four registers hold. */
export const DOUBLE: usize = 8;
export const TILE: usize = 64;
/** The most entries in a state. */
export const LARGEST: usize = 64;

/** The multiples that `addMultiples` is to add: each a coefficient, then the address of its row. */
const MULTIPLES = memory.data(16 * (LARGEST as i32), 16);

export function wholeTiles(bytes: usize): usize {
  return (bytes + TILE - 1) & ~(TILE - 1);
}

function plusMultiple(sum: v128, coefficient: v128, at: usize): v128 {
  return f64x2.add(sum, f64x2.mul(coefficient, v128.load(at)));
}

/**
 * target[from, to) += Σ sign·c[k]·row[k][from, to) over `count` rows, where the coefficients c are `step` bytes apart. Zero
 * coefficients cost nothing. The bounds are in bytes, and whole tiles.
 */
export function addMultiples(
  target: usize,
  from: usize,
  to: usize,
  rows: usize,
  stride: usize,
  count: usize,
  coefficients: usize,
  step: usize,
  sign: f64,
): void {
  let end = MULTIPLES;
  for (let k: usize = 0; k < count; k++) {
    const coefficient = load<f64>(coefficients + k * step);
    store<f64>(end, sign * coefficient);
    store<usize>(end, rows + k * stride, 8);
    end += coefficient !== 0 ? 16 : 0;
  }
  if (end === MULTIPLES) return;
  for (let tile = from; tile < to; tile += TILE) {
    let a = v128.load(target + tile);
    let b = v128.load(target + tile, 16);
    let c = v128.load(target + tile, 32);
    let d = v128.load(target + tile, 48);
    for (let multiple = MULTIPLES; multiple < end; multiple += 16) {
      const coefficient = v128.load64_splat(multiple);
      const row = load<usize>(multiple, 8) + tile;
      a = plusMultiple(a, coefficient, row);
      b = plusMultiple(b, coefficient, row + 16);
      c = plusMultiple(c, coefficient, row + 32);
      d = plusMultiple(d, coefficient, row + 48);
    }
    v128.store(target + tile, a);
    v128.store(target + tile, b, 16);
    v128.store(target + tile, c, 32);
    v128.store(target + tile, d, 48);
  }
}

/** The bounds are in bytes, and whole pairs of doubles. */
export function scaleRow(row: usize, from: usize, to: usize, factor: f64): void {
  const both = f64x2.splat(factor);
  for (let at = row + from; at < row + to; at += 16) v128.store(at, f64x2.mul(v128.load(at), both));
}

export function dot(a: usize, b: usize, from: usize, to: usize): f64 {
  let first = f64x2.splat(0);
  let second = first;
  for (let at = from; at < to; at += 32) {
    first = plusMultiple(first, v128.load(a + at), b + at);
    second = plusMultiple(second, v128.load(a + at, 16), b + at + 16);
  }
  const sum = f64x2.add(first, second);
  return f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1);
}

/** Copies `count` rows of `bytes` each. */
export function copyRows(to: usize, toStride: usize, from: usize, fromStride: usize, count: usize, bytes: usize): void {
  for (let row: usize = 0; row < count; row++) {
    const target = to + row * toStride;
    const source = from + row * fromStride;
    let at: usize = 0;
    for (; at + 16 <= bytes; at += 16) v128.store(target + at, v128.load(source + at));
    if (at < bytes) store<f64>(target + at, load<f64>(source + at));
  }
}
