// The voxel map and its normal equations in plain TypeScript: what the WebAssembly kernels are tested and timed against.
import { dense, type Pose, so3, symmetricEigen, type Vec3 } from "@fleetpose/geometry";
import { probe, voxelKey } from "./points.ts";

// A cell: the count, 3 sums and 6 squares; then its kind, mean, axis and spread.
const [SUM, SQUARES, KIND, MEAN, AXIS, SPREAD, CELL] = [1, 4, 10, 11, 14, 17, 18];
const [UNFITTED, NONE, PLANE, EDGE] = [0, 1, 2, 3];
// A row: the arm, then these.
const [NORMAL, DISTANCE, VARIANCE, ROW] = [3, 6, 7, 8];
const MAX_CELLS = 1 << 16;

class Grid {
  readonly #keys = new Int32Array(2 * MAX_CELLS).fill(-1);
  readonly #places = new Int32Array(2 * MAX_CELLS).fill(-1);
  readonly cells = new Float32Array(CELL * MAX_CELLS);
  readonly size: number;
  readonly shift: number;
  count = 0;

  constructor(size: number, shift: number) {
    this.size = size;
    this.shift = shift;
  }

  insert(positions: Float32Array, mapFromBody: Pose, fullAt: number): void {
    const { cells } = this;
    const [xx, xy, xz, yx, yy, yz, zx, zy, zz] = so3.toMatrix(mapFromBody.rotation).map((entry) => entry / this.size);
    const [tx, ty, tz] = mapFromBody.translation.map((entry) => entry / this.size + this.shift);
    for (let i = 0; i < positions.length; i += 3) {
      const u = xx * positions[i] + xy * positions[i + 1] + xz * positions[i + 2] + tx;
      const v = yx * positions[i] + yy * positions[i + 1] + yz * positions[i + 2] + ty;
      const w = zx * positions[i] + zy * positions[i + 1] + zz * positions[i + 2] + tz;
      const key = voxelKey(u, v, w);
      const slot = probe(this.#keys, key);
      this.#keys[slot] = key;
      if (this.#places[slot] < 0) this.#places[slot] = CELL * this.count++;
      const at = this.#places[slot];
      if (cells[at] < fullAt) accumulate(cells, at, u - Math.floor(u), v - Math.floor(v), w - Math.floor(w));
    }
  }

  /** Where the cell starts, if it has a shape; else −1. A cell is fitted once, when it is first looked up. */
  find(u: number, v: number, w: number): number {
    const at = this.#places[probe(this.#keys, voxelKey(u, v, w))];
    if (at >= 0 && this.cells[at + KIND] === UNFITTED) fit(this.cells.subarray(at, at + CELL));
    return at < 0 || this.cells[at + KIND] === NONE ? -1 : at;
  }
}

function accumulate(cells: Float32Array, at: number, x: number, y: number, z: number): void {
  cells[at]++;
  cells[at + SUM] += x;
  cells[at + SUM + 1] += y;
  cells[at + SUM + 2] += z;
  cells[at + SQUARES] += x * x;
  cells[at + SQUARES + 1] += x * y;
  cells[at + SQUARES + 2] += x * z;
  cells[at + SQUARES + 3] += y * y;
  cells[at + SQUARES + 4] += y * z;
  cells[at + SQUARES + 5] += z * z;
}

function fit(cell: Float32Array): void {
  const [count] = cell;
  cell[KIND] = NONE;
  if (count < 6) return;
  const mean = [0, 1, 2].map((axis) => cell[SUM + axis] / count);
  const covariance = [0, 1, 2, 1, 3, 4, 2, 4, 5].map(
    (at, i) => cell[SQUARES + at] / count - mean[i % 3] * mean[Math.floor(i / 3)],
  );
  const { values, vectors } = symmetricEigen(covariance, 3);
  const [thickness, width, length] = values.map((variance) => Math.sqrt(Math.max(variance, 0)));
  const inflation = (count + 3) / (count - 3);
  if (width > 0.09 && thickness < 0.25 * width && thickness < 0.06) {
    cell.set([PLANE, ...mean, ...vectors.subarray(0, 3), inflation * thickness ** 2], KIND);
  } else if (length > 0.15 && width < 0.45 * length && Math.abs(vectors[8]) > 0.9) {
    cell.set([EDGE, ...mean, ...vectors.subarray(6), inflation * width ** 2], KIND);
  }
}

/** Of 1 m voxels, with the sensor at the body's origin. */
export class PlainMap {
  readonly fine = new Grid(1, 0);
  readonly coarse = new Grid(3, 0.5);
  readonly #rows = new Float64Array(ROW * MAX_CELLS);
  readonly #arm = new Float64Array(3);
  rowCount = 0;

  add(dense: Float32Array, sparse: Float32Array, mapFromBody: Pose): void {
    this.fine.insert(dense, mapFromBody, 100);
    this.coarse.insert(sparse, mapFromBody, 400);
  }

  match(positions: Float32Array, { rotation, translation }: Pose): void {
    const [xx, xy, xz, yx, yy, yz, zx, zy, zz] = so3.toMatrix(rotation);
    const arm = this.#arm;
    this.rowCount = 0;
    for (let i = 0; i < positions.length; i += 3) {
      arm[0] = xx * positions[i] + xy * positions[i + 1] + xz * positions[i + 2];
      arm[1] = yx * positions[i] + yy * positions[i + 1] + yz * positions[i + 2];
      arm[2] = zx * positions[i] + zy * positions[i + 1] + zz * positions[i + 2];
      if (!this.#matchIn(this.fine, translation)) this.#matchIn(this.coarse, translation);
    }
  }

  #matchIn(grid: Grid, body: Vec3): boolean {
    const { size, shift, cells } = grid;
    const arm = this.#arm;
    const scale = 1 / size;
    const u = (arm[0] + body[0]) * scale + shift;
    const v = (arm[1] + body[1]) * scale + shift;
    const w = (arm[2] + body[2]) * scale + shift;
    const at = grid.find(u, v, w);
    if (at < 0) return false;
    const dx = (u - Math.floor(u) - cells[at + MEAN]) * size;
    const dy = (v - Math.floor(v) - cells[at + MEAN + 1]) * size;
    const dz = (w - Math.floor(w) - cells[at + MEAN + 2]) * size;
    const ax = cells[at + AXIS];
    const ay = cells[at + AXIS + 1];
    const az = cells[at + AXIS + 2];
    const variance = cells[at + SPREAD] * size * size + 0.015 ** 2;
    if (cells[at + KIND] === EDGE) {
      const length = Math.sqrt(ax * ax + az * az);
      const nx = az / length;
      const nz = -ax / length;
      this.#addRow(nx, 0, nz, nx * dx + nz * dz, variance);
      this.#addRow(ay * nz, length, -ay * nx, ay * nz * dx + length * dy - ay * nx * dz, variance);
      return true;
    }
    const facing = ax * arm[0] + ay * arm[1] + az * arm[2];
    if (facing * facing < 0.035 ** 2 * (arm[0] * arm[0] + arm[1] * arm[1] + arm[2] * arm[2])) return false;
    this.#addRow(ax, ay, az, ax * dx + ay * dy + az * dz, variance);
    return true;
  }

  #addRow(nx: number, ny: number, nz: number, distance: number, variance: number): void {
    const rows = this.#rows;
    const at = ROW * this.rowCount++;
    for (let axis = 0; axis < 3; axis++) rows[at + axis] = this.#arm[axis];
    rows[at + NORMAL] = nx;
    rows[at + NORMAL + 1] = ny;
    rows[at + NORMAL + 2] = nz;
    rows[at + DISTANCE] = distance;
    rows[at + VARIANCE] = variance;
  }

  /** The Hessian and the gradient, as the sum of w·[J r]ᵀ·[J r]: 7 × 7. */
  weigh(slack: number): Float64Array {
    const rows = this.#rows;
    const sums = new Float64Array(49);
    for (let at = 0; at < ROW * this.rowCount; at += ROW) {
      const distance = rows[at + DISTANCE];
      const width = 9 * rows[at + VARIANCE] + slack * slack;
      const share = width / (width + distance * distance);
      const weight = (share * share) / rows[at + VARIANCE];
      const nx = rows[at + NORMAL];
      const ny = rows[at + NORMAL + 1];
      const nz = rows[at + NORMAL + 2];
      const mx = rows[at + 1] * nz - rows[at + 2] * ny;
      const my = rows[at + 2] * nx - rows[at] * nz;
      const mz = rows[at] * ny - rows[at + 1] * nx;
      addThree(sums, 0, weight * mx, mx, my, mz);
      addThree(sums, 7, weight * my, mx, my, mz);
      addThree(sums, 14, weight * mz, mx, my, mz);
      addThree(sums, 21, weight * nx, mx, my, mz);
      addThree(sums, 24, weight * nx, nx, ny, nz);
      addThree(sums, 28, weight * ny, mx, my, mz);
      addThree(sums, 31, weight * ny, nx, ny, nz);
      addThree(sums, 35, weight * nz, mx, my, mz);
      addThree(sums, 38, weight * nz, nx, ny, nz);
      addThree(sums, 42, weight * distance, mx, my, mz);
      addThree(sums, 45, weight * distance, nx, ny, nz);
    }
    dense.mirrorLower(sums, 7);
    return sums;
  }
}

function addThree(sums: Float64Array, at: number, factor: number, x: number, y: number, z: number): void {
  sums[at] += factor * x;
  sums[at + 1] += factor * y;
  sums[at + 2] += factor * z;
}
