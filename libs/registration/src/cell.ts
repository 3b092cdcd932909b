// A cell is a run of floats: sums over the points of one voxel, and the shape last fitted to them. Coordinates are in
// voxels, from the voxel's lower corner, which keeps float32 exact enough anywhere on Earth.

export const COUNT = 0;
/** x, y, z */
export const SUM = 1;
/** xx, xy, xz, yy, yz, zz */
export const SQUARES = 4;
export const SHAPE = 10;
/** The count at which the shape is fitted again. */
export const REFIT_AT = 11;
export const MEAN = 12;
/** A plane's normal, or an edge's direction. */
export const AXIS = 15;
/** Variance of the points' distance from the plane, or from the edge along each of the two directions across it. */
export const SPREAD = 18;
/** The map's insertion count when a point last fell here. */
export const LAST_SEEN = 19;
export const CELL_FLOATS = 20;

export const Shape = { none: 0, ground: 1, surface: 2, edge: 3 } as const;

const MIN_POINTS = 6;
/** A plane's points must spread this far in its narrower direction, or they are one scan line, which fixes no normal. */
const MIN_WIDTH = 0.09;
/** Thickness over width, for a plane; width over length, for an edge. */
const MAX_FLATNESS = 0.25;
const MAX_SLENDERNESS = 0.45;
const MAX_THICKNESS = 0.06;
const MIN_EDGE_LENGTH = 0.15;
/** Cosine of the steepest slope that is ground. */
const GROUND_COSINE = 0.85;
/** Only upright edges count: a level line of points is nearly always a scan line, which moves with the sensor. */
const UPRIGHT_COSINE = 0.9;

const covariance = new Float64Array(6);
const variances = new Float64Array(3);

/** The eigenvalues of `covariance`, ascending, from the trigonometric solution of its characteristic cubic. */
function solveVariances(): void {
  const mean = (covariance[0] + covariance[3] + covariance[5]) / 3;
  const xx = covariance[0] - mean;
  const yy = covariance[3] - mean;
  const zz = covariance[5] - mean;
  const xy = covariance[1];
  const xz = covariance[2];
  const yz = covariance[4];
  const radius = Math.sqrt((xx * xx + yy * yy + zz * zz + 2 * (xy * xy + xz * xz + yz * yz)) / 6) + 1e-30;
  const determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz);
  const cos = Math.cos(Math.acos(Math.min(Math.max(determinant / (2 * radius * radius * radius), -1), 1)) / 3);
  const sin = Math.sqrt(3 * (1 - cos * cos));
  variances[0] = Math.max(mean - radius * (cos + sin), 0);
  variances[1] = mean - radius * (cos - sin);
  variances[2] = mean + 2 * radius * cos;
}

/** Writes the unit eigenvector of a simple eigenvalue: the largest column of the adjugate of (covariance − value·I). */
function writeAxis(cells: Float32Array, at: number, value: number): void {
  const xx = covariance[0] - value;
  const yy = covariance[3] - value;
  const zz = covariance[5] - value;
  const xy = covariance[1];
  const xz = covariance[2];
  const yz = covariance[4];
  const first = yy * zz - yz * yz;
  const second = xx * zz - xz * xz;
  const third = xx * yy - xy * xy;
  const column = first >= second && first >= third ? 0 : second >= third ? 1 : 2;
  const x = column === 0 ? first : column === 1 ? xz * yz - xy * zz : xy * yz - xz * yy;
  const y = column === 0 ? xz * yz - xy * zz : column === 1 ? second : xy * xz - xx * yz;
  const z = column === 0 ? xy * yz - xz * yy : column === 1 ? xy * xz - xx * yz : third;
  const inverse = 1 / Math.sqrt(x * x + y * y + z * z);
  cells[at + AXIS] = x * inverse;
  cells[at + AXIS + 1] = y * inverse;
  cells[at + AXIS + 2] = z * inverse;
}

function classify(cells: Float32Array, at: number, count: number): number {
  const thickness = variances[0];
  const width = variances[1];
  const length = variances[2];
  // A fit through few points is thinner than the surface is, and errs more away from its centre.
  const inflation = (count + 3) / (count - 3);
  if (width > MIN_WIDTH ** 2 && thickness < MAX_FLATNESS ** 2 * width && thickness < MAX_THICKNESS ** 2) {
    writeAxis(cells, at, thickness);
    cells[at + SPREAD] = thickness * inflation;
    return Math.abs(cells[at + AXIS + 2]) > GROUND_COSINE ? Shape.ground : Shape.surface;
  }
  if (length > MIN_EDGE_LENGTH ** 2 && width < MAX_SLENDERNESS ** 2 * length) {
    writeAxis(cells, at, length);
    cells[at + SPREAD] = width * inflation;
    if (Math.abs(cells[at + AXIS + 2]) > UPRIGHT_COSINE) return Shape.edge;
  }
  return Shape.none;
}

/** Fits the cell's shape to its sums. The map's z axis must point roughly up. */
export function fitCell(cells: Float32Array, at: number): void {
  const count = cells[at + COUNT];
  cells[at + REFIT_AT] = Math.max(count * 1.15, count + 1, MIN_POINTS);
  if (count < MIN_POINTS) return;
  const x = cells[at + SUM] / count;
  const y = cells[at + SUM + 1] / count;
  const z = cells[at + SUM + 2] / count;
  cells[at + MEAN] = x;
  cells[at + MEAN + 1] = y;
  cells[at + MEAN + 2] = z;
  covariance[0] = cells[at + SQUARES] / count - x * x;
  covariance[1] = cells[at + SQUARES + 1] / count - x * y;
  covariance[2] = cells[at + SQUARES + 2] / count - x * z;
  covariance[3] = cells[at + SQUARES + 3] / count - y * y;
  covariance[4] = cells[at + SQUARES + 4] / count - y * z;
  covariance[5] = cells[at + SQUARES + 5] / count - z * z;
  solveVariances();
  cells[at + SHAPE] = classify(cells, at, count);
}
