import { symmetricEigen } from "@fleetpose/geometry";
import { CELL_FLOATS, COUNT, fitCell, SHAPE, Shape, SQUARES, SUM } from "../cell.ts";
import { createGrid, insertPoints } from "../voxel-grid.ts";
import type { PlacedCloud } from "./plan.ts";

// In voxels.
const PATCH = 2;
const RANGE = 25;
/** The count, the three sums and the six squares of a cell. */
const MOMENTS = 10;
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
  const count = moments[COUNT];
  const covariance = [0, 1, 2, 1, 3, 4, 2, 4, 5].map(
    (square, i) =>
      moments[SQUARES + square] / count - (moments[SUM + (i % 3)] * moments[SUM + Math.floor(i / 3)]) / count ** 2,
  );
  return Math.sqrt((Math.max(symmetricEigen(covariance, 3).values[0], 0) * count) / (count - 3));
}

/**
 * How thick flat things come out when clouds are laid over each other. Each cloud alone decides what is flat, so a wall
 * that is doubled still counts as a wall, and foliage never does. The frame's z axis must be up.
 */
export function measureThickness(clouds: readonly PlacedCloud[], voxelSize: number): Thicknesses {
  const size = PATCH * voxelSize;
  const patches = new Map<number, { readonly moments: Float64Array; readonly shape: number; clouds: number }>();
  for (const { positions, frameFromBody } of clouds) {
    const grid = createGrid(size, 0.25, Infinity);
    insertPoints(grid, within(positions, RANGE * voxelSize), frameFromBody, 0);
    for (let cell = 0, at = 0; cell < grid.count; cell++, at += CELL_FLOATS) {
      fitCell(grid.cells, at);
      const shape = grid.cells[at + SHAPE];
      if (shape !== Shape.surface && shape !== Shape.ground) continue;
      const key = 4 * grid.keys[cell] + shape;
      const patch = patches.get(key) ?? { moments: new Float64Array(MOMENTS), shape, clouds: 0 };
      patches.set(key, patch);
      patch.clouds++;
      for (let i = 0; i < MOMENTS; i++) patch.moments[i] += grid.cells[at + i];
    }
  }
  const ofShape = (wanted: number): number[] =>
    [...patches.values()]
      .filter((patch) => patch.shape === wanted && patch.clouds >= FEWEST_CLOUDS)
      .map(({ moments }) => size * thicknessOf(moments));
  return { walls: ofShape(Shape.surface), ground: ofShape(Shape.ground) };
}
