// Pairs points with the planes and edges of the map. Each pairing gives a row: a distance along one direction. An edge
// gives two. A row's Jacobian is [q × n, n], for a turn about the body's origin and a move, both along the map's axes.
import { AXIS, EDGE, MEAN, SHAPE, SPREAD } from "./cell";
import { cross, dot, multiply, POINT_BYTES, scaled } from "./vector";
import { findShape, placeIn, voxelSizeOf, withinVoxel } from "./voxel-table";

/** q × n */
export const MOMENT: usize = 0;
export const DISTANCE: usize = 12;
/** n: the unit direction of the distance. */
export const NORMAL: usize = 16;
/** Of the distance, m². */
export const VARIANCE: usize = 28;
/** q: the point from the body's origin, along the map's axes. */
export const ARM: usize = 32;
/** The robust kernel's verdict, from 0 for an outlier to 1. */
export const TRUST: usize = 44;
export const ROW_BYTES: usize = 48;

/** The sigma that every distance has beyond its cell's own, in fine voxels. */
const NOISE_FLOOR: f32 = 0.015;
/**
 * Sine of the flattest angle at which a plane can be seen. One scan line across a bush or a corner also lies in a plane,
 * but in one through the sensor, which would hold the sensor's height and tilt where they were.
 */
const GRAZING: f32 = 0.035;

/** `offset` is the point from the shape's mean. Returns the address of the next row. */
function addRow(row: usize, arm: v128, normal: v128, offset: v128, variance: f32): usize {
  v128.store(row, f32x4.replace_lane(cross(arm, normal), 3, dot(normal, offset)), MOMENT);
  v128.store(row, f32x4.replace_lane(normal, 3, variance), NORMAL);
  v128.store(row, arm, ARM);
  return row + ROW_BYTES;
}

/** Adds the rows of a point against one grid, if it finds a shape there. Returns the address of the next row. */
function matchInGrid(row: usize, grid: i32, arm: v128, ray: v128, floor: f32): usize {
  const place = placeIn(grid, arm);
  const cell = findShape(grid, place);
  if (!cell) return row;
  const voxelSize = voxelSizeOf(grid);
  const offset = scaled(f32x4.sub(withinVoxel(place), v128.load(cell, MEAN)), voxelSize);
  const variance = load<f32>(cell, SPREAD) * voxelSize * voxelSize + floor;
  const axis = v128.load(cell, AXIS);
  if (load<f32>(cell, SHAPE) === EDGE) {
    // Two directions across an upright axis a: n along y × a, and a × n.
    const level = cross(f32x4(0, 1, 0, 0), axis);
    const normal = scaled(level, 1 / sqrt(dot(level, level)));
    return addRow(addRow(row, arm, normal, offset, variance), arm, cross(axis, normal), offset, variance);
  }
  const facing = dot(axis, ray);
  return facing * facing < GRAZING * GRAZING * dot(ray, ray) ? row : addRow(row, arm, axis, offset, variance);
}

/** Writes up to two rows a point, and returns how many there are. The points and `sensor` are in the body frame. */
export function matchPoints(positions: usize, count: i32, rotation: usize, sensor: usize, rows: usize): i32 {
  const origin = multiply(rotation, sensor);
  const noise = NOISE_FLOOR * voxelSizeOf(0);
  let row = rows;
  for (let at = positions; at < positions + count * POINT_BYTES; at += POINT_BYTES) {
    const arm = multiply(rotation, at);
    const ray = f32x4.sub(arm, origin);
    for (let grid = 0, first = row; grid < 2 && row === first; grid++)
      row = matchInGrid(row, grid, arm, ray, noise * noise);
  }
  return i32((row - rows) / ROW_BYTES);
}

/** Updates the distances for a small turn and move of the body, with no new look-up. `step` is those six numbers. */
export function moveMatches(rows: usize, count: i32, step: usize): void {
  const turn = v128.load(step);
  const move = v128.load(step, 12);
  for (let row = rows; row < rows + count * ROW_BYTES; row += ROW_BYTES) {
    const change = dot(turn, v128.load(row, MOMENT)) + dot(move, v128.load(row, NORMAL));
    store<f32>(row, load<f32>(row, DISTANCE) + change, DISTANCE);
  }
}
