// A plan is a cloud seen from above, with only what stands upright: x, y of each such cell, in voxels.
import { type Pose, so3 } from "@fleetpose/geometry";

// All in voxels.
export const PLAN_CELL = 0.5;
export const PLAN_RANGE = 72;
/** A cell whose points span more height than this holds something upright. */
const UPRIGHT = 0.5;
/** Not every LiDAR sees higher than this. */
const CEILING = 8;

export const PLAN_SIDE = (2 * PLAN_RANGE) / PLAN_CELL;

export interface PlacedCloud {
  /** x, y, z, point after point, in the body frame. */
  readonly positions: Float32Array;
  readonly frameFromBody: Pose;
}

// Scratch space, which carries nothing from one call to the next.
const lows = new Float32Array(PLAN_SIDE * PLAN_SIDE);
const highs = new Float32Array(PLAN_SIDE * PLAN_SIDE);

function spanHeights({ positions, frameFromBody }: PlacedCloud, voxelSize: number): void {
  const [xx, xy, xz, yx, yy, yz, zx, zy, zz] = so3.toMatrix(frameFromBody.rotation).map((entry) => entry / voxelSize);
  const [tx, ty, tz] = frameFromBody.translation.map((entry) => entry / voxelSize);
  for (let i = 0; i < positions.length; i += 3) {
    const column = (xx * positions[i] + xy * positions[i + 1] + xz * positions[i + 2] + tx + PLAN_RANGE) / PLAN_CELL;
    const row = (yx * positions[i] + yy * positions[i + 1] + yz * positions[i + 2] + ty + PLAN_RANGE) / PLAN_CELL;
    const height = zx * positions[i] + zy * positions[i + 1] + zz * positions[i + 2] + tz;
    if (!(column >= 0 && column < PLAN_SIDE && row >= 0 && row < PLAN_SIDE && height < CEILING)) continue;
    const cell = (row | 0) * PLAN_SIDE + (column | 0);
    if (height < lows[cell]) lows[cell] = height;
    if (height > highs[cell]) highs[cell] = height;
  }
}

/** The frame's z axis must be up, and its origin near the ground. `range` is in voxels. */
export function planOf(clouds: readonly PlacedCloud[], voxelSize: number, range: number): Float32Array {
  lows.fill(Infinity);
  highs.fill(-Infinity);
  for (const cloud of clouds) spanHeights(cloud, voxelSize);
  const plan: number[] = [];
  for (let cell = 0; cell < lows.length; cell++) {
    if (!(highs[cell] - lows[cell] > UPRIGHT)) continue;
    const x = ((cell % PLAN_SIDE) + 0.5) * PLAN_CELL - PLAN_RANGE;
    const y = (Math.floor(cell / PLAN_SIDE) + 0.5) * PLAN_CELL - PLAN_RANGE;
    if (x * x + y * y < range * range) plan.push(x, y);
  }
  return Float32Array.from(plan);
}
