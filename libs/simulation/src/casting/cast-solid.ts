import { so3 } from "@fleetpose/geometry";
import type { Random } from "../random.ts";
import type { Solid } from "../world/world.ts";
import type { Rays } from "./rays.ts";
import type { Silhouette } from "./silhouette.ts";

const MISS = Number.POSITIVE_INFINITY;

// The kernels take the ray o + t·d in the frame where the solid fills −1 to 1. There d is not of unit length, so t is
// still in metres. They read it from here, because numbers passed to a call that is not inlined are allocated.
const o = new Float64Array(3);
const d = new Float64Array(3);

function hitBox(ranges: Float64Array, ray: number): void {
  let enter = 0;
  let leave = ranges[ray];
  for (let axis = 0; axis < 3; axis++) {
    const inverse = 1 / d[axis];
    const middle = -o[axis] * inverse;
    const half = Math.abs(inverse);
    if (half === MISS && Math.abs(o[axis]) > 1) return;
    if (middle - half > enter) enter = middle - half;
    if (middle + half < leave) leave = middle + half;
    if (enter >= leave) return;
  }
  if (enter > 0) ranges[ray] = enter;
}

function hitTube(ranges: Float64Array, ray: number): void {
  const a = d[0] * d[0] + d[1] * d[1];
  const b = o[0] * d[0] + o[1] * d[1];
  const discriminant = b * b - a * (o[0] * o[0] + o[1] * o[1] - 1);
  if (discriminant <= 0) return;
  const root = Math.sqrt(discriminant);
  let range = (-b - root) / a;
  if (range <= 0 || Math.abs(o[2] + range * d[2]) > 1) range = (root - b) / a;
  if (range > 0 && range < ranges[ray] && Math.abs(o[2] + range * d[2]) <= 1) ranges[ray] = range;
}

/** Leaves stop a ray at a depth that follows the Beer-Lambert law, or let it through. */
function hitFoliage(ranges: Float64Array, ray: number, solid: Solid, random: Random): void {
  const a = d[0] * d[0] + d[1] * d[1] + d[2] * d[2];
  const b = o[0] * d[0] + o[1] * d[1] + o[2] * d[2];
  const discriminant = b * b - a * (o[0] * o[0] + o[1] * o[1] + o[2] * o[2] - 1);
  if (discriminant <= 0) return;
  const root = Math.sqrt(discriminant);
  const range = Math.max((-b - root) / a, 0) + solid.freePath * random.exponential();
  if (range < (root - b) / a && range < ranges[ray]) ranges[ray] = range;
}

/** Takes world directions to the solid's unit frame. */
const m = new Float64Array(9);

/** Shortens the rays that meet a solid. No part of it is nearer to the scanner than `nearest`. */
export function castSolid(solid: Solid, silhouette: Silhouette, nearest: number, rays: Rays, random: Random): void {
  const { shape, velocity, halfSize } = solid;
  const { origins, directions, ranges, beams, duration } = rays;
  const { columns } = rays.pattern;
  const { firstColumn, lastColumn, firstBeam, lastBeam } = silhouette;
  const centre = solid.pose.translation;
  const rotation = so3.toMatrix(solid.pose.rotation);
  for (let i = 0; i < 3; i++) for (let j = 0; j < 3; j++) m[3 * i + j] = rotation[3 * j + i] / halfSize[i];
  for (let turn = firstColumn; turn <= lastColumn; turn++) {
    const column = turn % columns;
    const fromMiddle = (column / columns - 0.5) * duration;
    const x = origins[3 * column] - centre[0] - velocity[0] * fromMiddle;
    const y = origins[3 * column + 1] - centre[1] - velocity[1] * fromMiddle;
    const z = origins[3 * column + 2] - centre[2] - velocity[2] * fromMiddle;
    o[0] = m[0] * x + m[1] * y + m[2] * z;
    o[1] = m[3] * x + m[4] * y + m[5] * z;
    o[2] = m[6] * x + m[7] * y + m[8] * z;
    for (let ray = column * beams + firstBeam, last = column * beams + lastBeam; ray <= last; ray++) {
      if (ranges[ray] <= nearest) continue;
      const east = directions[3 * ray];
      const north = directions[3 * ray + 1];
      const up = directions[3 * ray + 2];
      d[0] = m[0] * east + m[1] * north + m[2] * up;
      d[1] = m[3] * east + m[4] * north + m[5] * up;
      d[2] = m[6] * east + m[7] * north + m[8] * up;
      if (shape === "box") hitBox(ranges, ray);
      else if (shape === "tube") hitTube(ranges, ray);
      else hitFoliage(ranges, ray, solid, random);
    }
  }
}
