// Finds the motions that the scene does not hold. A small eigenvalue alone does not tell: the noise in thousands of
// ground normals adds up to as much as a real pole does. So each eigenvector is put to the points: a motion is held if
// enough of them face it.
import { dense, symmetricEigen } from "@fleetpose/geometry";
import { ARM, type Matches, NORMAL, ROW_FLOATS, TRUST } from "./matches.ts";
import type { NormalEquations } from "./normal-equations.ts";

/** A point faces a motion if the cosine between its normal and its own displacement is above this. */
const FACING_COSINE = 0.45;
/** The trust that the facing points must add up to. */
const SUPPORT = 12;

function isHeld({ rows, count }: Matches, motion: Float64Array): boolean {
  const [rx, ry, rz, tx, ty, tz] = motion;
  let support = 0;
  for (let at = 0; at < count * ROW_FLOATS && support < SUPPORT; at += ROW_FLOATS) {
    const x = tx + ry * rows[at + ARM + 2] - rz * rows[at + ARM + 1];
    const y = ty + rz * rows[at + ARM] - rx * rows[at + ARM + 2];
    const z = tz + rx * rows[at + ARM + 1] - ry * rows[at + ARM];
    const along = x * rows[at + NORMAL] + y * rows[at + NORMAL + 1] + z * rows[at + NORMAL + 2];
    if (along * along > FACING_COSINE * FACING_COSINE * (x * x + y * y + z * z)) support += rows[at + TRUST];
  }
  return support >= SUPPORT;
}

/**
 * Takes the weak directions out of the equations, so that they say nothing about them, and returns how many there are.
 * `reach` is a typical range in metres, which makes turns and moves comparable.
 */
export function dropWeakDirections(equations: NormalEquations, matches: Matches, reach: number): number {
  const unit = [1 / reach, 1 / reach, 1 / reach, 1, 1, 1];
  const { values, vectors } = symmetricEigen(
    equations.hessian.map((entry, i) => entry * unit[i % 6] * unit[Math.floor(i / 6)]),
    6,
  );
  const hessian = new Float64Array(36);
  const gradient = new Float64Array(6);
  let weak = 0;
  for (let k = 0; k < 6; k++) {
    const vector = vectors.subarray(6 * k, 6 * k + 6);
    const motion = vector.map((entry, i) => entry * unit[i]);
    if (!isHeld(matches, motion)) {
      weak++;
      continue;
    }
    const dual = vector.map((entry, i) => entry / unit[i]);
    for (let i = 0; i < 36; i++) hessian[i] += values[k] * dual[i % 6] * dual[Math.floor(i / 6)];
    dense.addInPlace(gradient, dual, dense.dot(motion, equations.gradient));
  }
  if (weak > 0) Object.assign(equations, { hessian, gradient });
  return weak;
}
