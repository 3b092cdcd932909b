import { symmetricEigen } from "@fleetpose/geometry";
import { CELL, Shape, VoxelTable } from "../voxel-table.ts";
import type { PlacedCloud } from "./plan.ts";

// In voxels.
const PATCH = 2;
const RANGE = 25;
/** A cell starts with its sums. */
const MOMENTS = CELL.mean;
/** Clouds that must each see a patch as a plane. */
const FEWEST_CLOUDS = 3;

/** RMS distances of points from their plane, in metres, a patch. */
export interface Thicknesses {
  readonly walls: number[];
  readonly ground: number[];
}

function within(positions: Float32Array, range: number): Float32Array {
  const near = new Float32Array(positions.length);
  let length = 0;
  for (let i = 0; i < positions.length; i += 3) {
    if (positions[i] ** 2 + positions[i + 1] ** 2 + positions[i + 2] ** 2 > range * range) continue;
    for (let axis = 0; axis < 3; axis++) near[length++] = positions[i + axis];
  }
  return near.subarray(0, length);
}

function thicknessOf(moments: Float64Array): number {
  const { sum, squares, products } = CELL;
  const count = moments[CELL.count];
  const covariance = [
    squares,
    products,
    products + 2,
    products,
    squares + 1,
    products + 1,
    products + 2,
    products + 1,
    squares + 2,
  ].map((at, i) => moments[at] / count - (moments[sum + (i % 3)] * moments[sum + Math.floor(i / 3)]) / count ** 2);
  return Math.sqrt((Math.max(symmetricEigen(covariance, 3).values[0], 0) * count) / (count - 3));
}

/**
 * How thick flat things come out when clouds are laid over each other. Each cloud alone decides what is flat, so a wall
 * that is doubled still counts as a wall, and foliage never does. The frame's z axis must be up.
 */
export function measureThickness(clouds: readonly PlacedCloud[], voxelSize: number): Thicknesses {
  const size = PATCH * voxelSize;
  const patches = new Map<number, { readonly moments: Float64Array; readonly shape: number; clouds: number }>();
  const table = new VoxelTable([{ voxelSize: size, shift: 0.25, fullAt: Infinity }]);
  for (const { positions, frameFromBody } of clouds) {
    table.clear();
    table.insert(0, within(positions, RANGE * voxelSize), frameFromBody, 0);
    table.fitAll();
    const { keys, cells } = table.contents;
    for (let cell = 0, at = 0; cell < keys.length; cell++, at += CELL.floats) {
      const shape = cells[at + CELL.shape];
      if (shape !== Shape.surface && shape !== Shape.ground) continue;
      const key = 4 * keys[cell] + shape;
      const patch = patches.get(key) ?? { moments: new Float64Array(MOMENTS), shape, clouds: 0 };
      patches.set(key, patch);
      patch.clouds++;
      for (let i = 0; i < MOMENTS; i++) patch.moments[i] += cells[at + i];
    }
  }
  const ofShape = (wanted: number): number[] =>
    [...patches.values()]
      .filter((patch) => patch.shape === wanted && patch.clouds >= FEWEST_CLOUDS)
      .map(({ moments }) => size * thicknessOf(moments));
  return { walls: ofShape(Shape.surface), ground: ofShape(Shape.ground) };
}
