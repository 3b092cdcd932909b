// A cell is five vectors of float32: sums over the points of one voxel, and the shape last fitted to them. Coordinates
// are in voxels, from the voxel's lower corner, which keeps float32 exact enough anywhere on Earth. `CELL` and
// `Shape` in ../src/voxel-table.ts repeat the places and the shapes' numbers.
import { addProduct, cycled } from "./vector";

/** x, y, z */
const SUM: usize = 0;
export const COUNT: usize = 12;
/** xx, yy, zz */
const SQUARES: usize = 16;
/** The map's insertion count when a point last fell here. */
export const LAST_SEEN: usize = 28;
/** xy, yz, zx */
const PRODUCTS: usize = 32;
/** The count at which the shape is fitted again. */
export const REFIT_AT: usize = 44;
export const MEAN: usize = 48;
/** Variance of the points' distance from the plane, or from the edge along each of the two directions across it. */
export const SPREAD: usize = 60;
/** A plane's normal, or an edge's direction. */
export const AXIS: usize = 64;
export const SHAPE: usize = 76;
export const CELL_BYTES: usize = 80;

export const NO_SHAPE: f32 = 0;
const GROUND: f32 = 1;
const SURFACE: f32 = 2;
export const EDGE: f32 = 3;

const MIN_POINTS: f64 = 6;
/** A plane's points must spread this far in its narrower direction, or they are one scan line, which fixes no normal. */
const MIN_WIDTH: f64 = 0.09;
/** Thickness over width, for a plane; width over length, for an edge. */
const MAX_FLATNESS: f64 = 0.25;
const MAX_SLENDERNESS: f64 = 0.45;
const MAX_THICKNESS: f64 = 0.06;
const MIN_EDGE_LENGTH: f64 = 0.15;
/** Cosine of the steepest slope that is ground. */
const GROUND_COSINE: f32 = 0.85;
/** Only upright edges count: a level line of points is nearly always a scan line, which moves with the sensor. */
const UPRIGHT_COSINE: f32 = 0.9;

export function clearCell(cell: usize): void {
  for (let at: usize = 0; at < CELL_BYTES; at += 16) v128.store(cell + at, f32x4.splat(0));
}

/** Adds a point, whose fourth lane is 0, unless the cell has `fullAt` of them. */
export function accumulate(cell: usize, point: v128, fullAt: f32, stamp: f32): void {
  const hasRoom = f32x4.lt(v128.load32_splat(cell, COUNT), f32x4.splat(fullAt));
  const added = v128.and(point, hasRoom);
  const counted = v128.and(f32x4.replace_lane(point, 3, 1), hasRoom);
  v128.store(cell, f32x4.add(v128.load(cell, SUM), counted), SUM);
  v128.store(cell, f32x4.replace_lane(addProduct(v128.load(cell, SQUARES), added, added), 3, stamp), SQUARES);
  v128.store(cell, addProduct(v128.load(cell, PRODUCTS), added, cycled(added)), PRODUCTS);
}

// The covariance of the cell in hand, and its eigenvalues in ascending order.
let xx: f64 = 0;
let yy: f64 = 0;
let zz: f64 = 0;
let xy: f64 = 0;
let yz: f64 = 0;
let xz: f64 = 0;
let thickness: f64 = 0;
let width: f64 = 0;
let length: f64 = 0;

function square(value: f64): f64 {
  return value * value;
}

/** From the trigonometric solution of the characteristic cubic. */
function solveVariances(): void {
  const mean = (xx + yy + zz) / 3;
  const a = xx - mean;
  const b = yy - mean;
  const c = zz - mean;
  const radius = sqrt((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) / 6) + 1e-30;
  const determinant = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz);
  const cos = Math.cos(Math.acos(min(max(determinant / (2 * radius * radius * radius), -1), 1)) / 3);
  const sin = sqrt(3 * (1 - cos * cos));
  thickness = max(mean - radius * (cos + sin), 0);
  width = mean - radius * (cos - sin);
  length = mean + 2 * radius * cos;
}

function writeUnit(cell: usize, x: f64, y: f64, z: f64): void {
  const inverse = 1 / sqrt(x * x + y * y + z * z);
  v128.store(cell, f32x4(f32(x * inverse), f32(y * inverse), f32(z * inverse), NO_SHAPE), AXIS);
}

/** Writes the unit eigenvector of a simple eigenvalue: the largest column of the adjugate of (covariance − value·I). */
function writeAxis(cell: usize, value: f64): void {
  const a = xx - value;
  const b = yy - value;
  const c = zz - value;
  const first = b * c - yz * yz;
  const second = a * c - xz * xz;
  const third = a * b - xy * xy;
  if (first >= second && first >= third) writeUnit(cell, first, xz * yz - xy * c, xy * yz - xz * b);
  else if (second >= third) writeUnit(cell, xz * yz - xy * c, second, xy * xz - a * yz);
  else writeUnit(cell, xy * yz - xz * b, xy * xz - a * yz, third);
}

function classify(cell: usize, count: f64): f32 {
  const isPlane =
    width > square(MIN_WIDTH) && thickness < square(MAX_FLATNESS) * width && thickness < square(MAX_THICKNESS);
  const isLine = length > square(MIN_EDGE_LENGTH) && width < square(MAX_SLENDERNESS) * length;
  if (!isPlane && !isLine) return NO_SHAPE;
  writeAxis(cell, isPlane ? thickness : length);
  // A fit through few points is thinner than the surface is, and errs more away from its centre.
  store<f32>(cell, f32(((isPlane ? thickness : width) * (count + 3)) / (count - 3)), SPREAD);
  const upward = abs(load<f32>(cell, AXIS + 8));
  if (isPlane) return upward > GROUND_COSINE ? GROUND : SURFACE;
  return upward > UPRIGHT_COSINE ? EDGE : NO_SHAPE;
}

/** Fits the cell's shape to its sums. The map's z axis must point roughly up. */
export function fitCell(cell: usize): void {
  const count: f64 = load<f32>(cell, COUNT);
  store<f32>(cell, f32(max(max(count * 1.15, count + 1), MIN_POINTS)), REFIT_AT);
  if (count < MIN_POINTS) return;
  const each = 1 / count;
  const x = load<f32>(cell, SUM) * each;
  const y = load<f32>(cell, SUM + 4) * each;
  const z = load<f32>(cell, SUM + 8) * each;
  v128.store(cell, f32x4(f32(x), f32(y), f32(z), 0), MEAN);
  xx = load<f32>(cell, SQUARES) * each - x * x;
  yy = load<f32>(cell, SQUARES + 4) * each - y * y;
  zz = load<f32>(cell, SQUARES + 8) * each - z * z;
  xy = load<f32>(cell, PRODUCTS) * each - x * y;
  yz = load<f32>(cell, PRODUCTS + 4) * each - y * z;
  xz = load<f32>(cell, PRODUCTS + 8) * each - x * z;
  solveVariances();
  store<f32>(cell, classify(cell, count), SHAPE);
}
