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
  const scaled = dense.transient(36);
  for (let i = 0; i < 36; i++) scaled[i] = equations.hessian[i] * unit[i % 6] * unit[Math.floor(i / 6)];
  const { values, vectors } = symmetricEigen(scaled, 6);
  const motions = unit.map((_, k) => unit.map((factor, i) => factor * vectors[6 * k + i]));
  const held = [0, 1, 2, 3, 4, 5].filter((k) => matches.holds(motions[k], SUPPORT));
  if (held.length === 6) return 0;
  const hessian = dense.transient(36);
  const gradient = dense.transient(6);
  for (const k of held) {
    const dual = unit.map((factor, i) => vectors[6 * k + i] / factor);
    for (let i = 0; i < 36; i++) hessian[i] += values[k] * dual[i % 6] * dual[Math.floor(i / 6)];
    dense.addInPlace(gradient, dual, dense.dot(motions[k], equations.gradient));
  }
  Object.assign(equations, { hessian, gradient });
  return 6 - held.length;
}
