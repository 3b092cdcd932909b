// Sums over the rows that matching wrote.
import { ARM, DISTANCE, MOMENT, NORMAL, ROW_BYTES, TRUST, VARIANCE } from "./matches";
import { addProduct, cross, dot } from "./vector";

/** A distance of this many of its sigmas has a quarter of the weight. */
const KERNEL_SIGMAS: f32 = 3;
/** A row that the kernel trusts at least this much is an inlier. */
const INLIER_TRUST: f32 = 0.25;
/** A point faces a motion if the cosine between its normal and its own displacement is above this. */
const FACING_COSINE: f32 = 0.45;
/** The largest upward part of an upright shape's normal. */
const UPRIGHT_SINE: f32 = 0.7;
/** Rows that are summed in float32. The blocks' sums are float64, or a weakly held direction would drown in rounding. */
const BLOCK = 64;

/** Adds four float32 to four float64. */
function addTo(sums: usize, values: v128): void {
  const upper = v128.shuffle<f32>(values, values, 2, 3, 2, 3);
  v128.store(sums, f64x2.add(v128.load(sums), f64x2.promote_low_f32x4(values)));
  v128.store(sums, f64x2.add(v128.load(sums, 16), f64x2.promote_low_f32x4(upper)), 16);
}

function sumBlock(first: usize, end: usize, slack: f32, sums: usize): void {
  // Entry k of the weighted Jacobian, times [q × n, distance] in `turn` and times n in `move`.
  let turn0 = f32x4.splat(0);
  let turn1 = turn0;
  let turn2 = turn0;
  let turn3 = turn0;
  let turn4 = turn0;
  let turn5 = turn0;
  let move3 = turn0;
  let move4 = turn0;
  let move5 = turn0;
  let inliers = turn0;
  for (let row = first; row < end; row += ROW_BYTES) {
    const distance = load<f32>(row, DISTANCE);
    const variance = load<f32>(row, VARIANCE);
    const width = KERNEL_SIGMAS * KERNEL_SIGMAS * variance + slack * slack;
    const share = width / (width + distance * distance);
    const trust = share * share;
    store<f32>(row, trust, TRUST);
    const isInlier = f32x4.ge(f32x4.splat(trust), f32x4.splat(INLIER_TRUST));
    inliers = f32x4.add(inliers, v128.and(isInlier, f32x4.replace_lane(f32x4.splat(distance * distance), 0, 1)));
    const weight = f32x4.splat(trust / variance);
    const turn = f32x4.mul(weight, v128.load(row, MOMENT));
    const move = f32x4.mul(weight, v128.load(row, NORMAL));
    turn0 = addProduct(turn0, turn, v128.load32_splat(row, MOMENT));
    turn1 = addProduct(turn1, turn, v128.load32_splat(row, MOMENT + 4));
    turn2 = addProduct(turn2, turn, v128.load32_splat(row, MOMENT + 8));
    turn3 = addProduct(turn3, turn, v128.load32_splat(row, NORMAL));
    turn4 = addProduct(turn4, turn, v128.load32_splat(row, NORMAL + 4));
    turn5 = addProduct(turn5, turn, v128.load32_splat(row, NORMAL + 8));
    move3 = addProduct(move3, move, v128.load32_splat(row, NORMAL));
    move4 = addProduct(move4, move, v128.load32_splat(row, NORMAL + 4));
    move5 = addProduct(move5, move, v128.load32_splat(row, NORMAL + 8));
  }
  addTo(sums, turn0);
  addTo(sums + 32, turn1);
  addTo(sums + 64, turn2);
  addTo(sums + 96, turn3);
  addTo(sums + 128, turn4);
  addTo(sums + 160, turn5);
  addTo(sums + 192, move3);
  addTo(sums + 224, move4);
  addTo(sums + 256, move5);
  addTo(sums + 288, inliers);
}

/**
 * Sums JᵀWJ and JᵀWr under a Geman-McClure kernel, and writes each row's trust. `sums` gets ten groups of four float64:
 * for each row of the Hessian its first three entries and the gradient's; for its last three rows their last three
 * entries; and the count of inliers with the sum of their squared distances.
 */
export function sumNormalEquations(rows: usize, count: i32, slack: f32, sums: usize): void {
  memory.fill(sums, 0, 320);
  for (let first = 0; first < count; first += BLOCK) {
    sumBlock(rows + first * ROW_BYTES, rows + min(first + BLOCK, count) * ROW_BYTES, slack, sums);
  }
}

/** The trust of the points that face a motion, which is a turn and a move. The count stops at `enough`. */
export function facingSupport(rows: usize, count: i32, motion: usize, enough: f32): f32 {
  const turn = v128.load(motion);
  const move = v128.load(motion, 12);
  let support: f32 = 0;
  for (let row = rows; row < rows + count * ROW_BYTES && support < enough; row += ROW_BYTES) {
    const displacement = f32x4.add(move, cross(turn, v128.load(row, ARM)));
    const along = dot(displacement, v128.load(row, NORMAL));
    if (along * along > FACING_COSINE * FACING_COSINE * dot(displacement, displacement))
      support += load<f32>(row, TRUST);
  }
  return support;
}

/** The trust of the points on upright shapes. */
export function uprightSupport(rows: usize, count: i32): f32 {
  let support: f32 = 0;
  for (let row = rows; row < rows + count * ROW_BYTES; row += ROW_BYTES) {
    support += load<f32>(row, TRUST) * f32(abs(load<f32>(row, NORMAL + 8)) < UPRIGHT_SINE);
  }
  return support;
}
