// Finds the motions that the scene does not hold. A small eigenvalue alone does not tell: the noise in thousands of
// ground normals adds up to as much as a real pole does. So each eigenvector is put to the points: a motion is held if
// enough of them face it.
import { dense, symmetricEigen } from "@fleetpose/geometry";
import type { Matches, NormalEquations } from "./matches.ts";

/** The trust that the facing points must add up to. */
const SUPPORT = 12;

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
    if (!matches.holds(motion, SUPPORT)) {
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
