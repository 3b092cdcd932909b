// Pairs points with the planes and edges of the map. Each pairing gives a row: a distance along one direction. An edge
// gives two. A row's Jacobian is [q × n, n], for a turn about the body's origin and a move, both along the map's axes.
import { type Pose, so3, type Vec3 } from "@fleetpose/geometry";
import { AXIS, MEAN, SHAPE, Shape, SPREAD } from "./cell.ts";
import { findShape, type VoxelGrid } from "./voxel-grid.ts";
import type { VoxelMap } from "./voxel-map.ts";

/** q: the point from the body's origin, along the map's axes. */
export const ARM = 0;
/** n: the unit direction of the distance. */
export const NORMAL = 3;
export const DISTANCE = 6;
/** Of the distance, m². */
export const VARIANCE = 7;
/** The robust kernel's verdict, from 0 for an outlier to 1. */
export const TRUST = 8;
export const ROW_FLOATS = 9;

/** Variance that every distance has beyond its cell's own, in fine voxels². */
const NOISE_FLOOR = 0.015 ** 2;
/**
 * Sine of the flattest angle at which a plane can be seen. One scan line across a bush or a corner also lies in a plane,
 * but in one through the sensor, which would hold the sensor's height and tilt where they were.
 */
const GRAZING = 0.035;

export interface Matches {
  count: number;
  rows: Float64Array;
}

export function createMatches(): Matches {
  return { count: 0, rows: new Float64Array(0) };
}

/** The point in hand: its arm, its ray from the sensor, and its place in the map. */
const point = new Float64Array(9);
const RAY = 3;
const PLACE = 6;

function addRow(matches: Matches, nx: number, ny: number, nz: number, distance: number, variance: number): void {
  const { rows } = matches;
  const at = matches.count++ * ROW_FLOATS;
  rows[at + ARM] = point[0];
  rows[at + ARM + 1] = point[1];
  rows[at + ARM + 2] = point[2];
  rows[at + NORMAL] = nx;
  rows[at + NORMAL + 1] = ny;
  rows[at + NORMAL + 2] = nz;
  rows[at + DISTANCE] = distance;
  rows[at + VARIANCE] = variance;
}

/** Adds the rows of the point in hand against one grid, and returns whether it found a shape there. */
function matchInGrid(matches: Matches, grid: VoxelGrid, floor: number): boolean {
  const { voxelSize, shift, cells } = grid;
  const scale = 1 / voxelSize;
  const u = point[PLACE] * scale + shift;
  const v = point[PLACE + 1] * scale + shift;
  const w = point[PLACE + 2] * scale + shift;
  const x = Math.floor(u);
  const y = Math.floor(v);
  const z = Math.floor(w);
  const at = findShape(grid, x, y, z);
  if (at < 0) return false;
  const dx = (u - x - cells[at + MEAN]) * voxelSize;
  const dy = (v - y - cells[at + MEAN + 1]) * voxelSize;
  const dz = (w - z - cells[at + MEAN + 2]) * voxelSize;
  const ax = cells[at + AXIS];
  const ay = cells[at + AXIS + 1];
  const az = cells[at + AXIS + 2];
  const variance = cells[at + SPREAD] * voxelSize * voxelSize + floor;
  if (cells[at + SHAPE] === Shape.edge) {
    // Two directions across an upright axis a: n = (az, 0, −ax) / length, and a × n.
    const length = Math.sqrt(ax * ax + az * az);
    const nx = az / length;
    const nz = -ax / length;
    addRow(matches, nx, 0, nz, nx * dx + nz * dz, variance);
    addRow(matches, ay * nz, length, -ay * nx, ay * nz * dx + length * dy - ay * nx * dz, variance);
    return true;
  }
  const facing = ax * point[RAY] + ay * point[RAY + 1] + az * point[RAY + 2];
  const range = point[RAY] * point[RAY] + point[RAY + 1] * point[RAY + 1] + point[RAY + 2] * point[RAY + 2];
  if (facing * facing < GRAZING * GRAZING * range) return false;
  addRow(matches, ax, ay, az, ax * dx + ay * dy + az * dz, variance);
  return true;
}

/** Fills `matches` for points at a pose. The points and `sensor`, where the rays start, are in the body frame. */
export function matchPoints(
  matches: Matches,
  map: VoxelMap,
  positions: Float32Array,
  sensor: Vec3,
  mapFromBody: Pose,
): void {
  const room = 2 * ROW_FLOATS * (positions.length / 3);
  if (matches.rows.length < room) matches.rows = new Float64Array(2 * room);
  matches.count = 0;
  const [xx, xy, xz, yx, yy, yz, zx, zy, zz] = so3.toMatrix(mapFromBody.rotation);
  const [tx, ty, tz] = mapFromBody.translation;
  const [sx, sy, sz] = so3.rotate(mapFromBody.rotation, sensor);
  const floor = NOISE_FLOOR * map.fine.voxelSize ** 2;
  for (let i = 0; i < positions.length; i += 3) {
    point[0] = xx * positions[i] + xy * positions[i + 1] + xz * positions[i + 2];
    point[1] = yx * positions[i] + yy * positions[i + 1] + yz * positions[i + 2];
    point[2] = zx * positions[i] + zy * positions[i + 1] + zz * positions[i + 2];
    point[RAY] = point[0] - sx;
    point[RAY + 1] = point[1] - sy;
    point[RAY + 2] = point[2] - sz;
    point[PLACE] = point[0] + tx;
    point[PLACE + 1] = point[1] + ty;
    point[PLACE + 2] = point[2] + tz;
    if (!matchInGrid(matches, map.fine, floor)) matchInGrid(matches, map.coarse, floor);
  }
}

/** Updates the distances for a small turn and move of the body, with no new look-up. */
export function moveMatches({ rows, count }: Matches, step: Float64Array): void {
  const [rx, ry, rz, tx, ty, tz] = step;
  for (let at = 0; at < count * ROW_FLOATS; at += ROW_FLOATS) {
    const x = tx + ry * rows[at + ARM + 2] - rz * rows[at + ARM + 1];
    const y = ty + rz * rows[at + ARM] - rx * rows[at + ARM + 2];
    const z = tz + rx * rows[at + ARM + 1] - ry * rows[at + ARM];
    rows[at + DISTANCE] += x * rows[at + NORMAL] + y * rows[at + NORMAL + 1] + z * rows[at + NORMAL + 2];
  }
}
