import { dense, mat3, so3, vec3 } from "@fleetpose/geometry";
import type { Quadratic } from "./elimination.ts";
import { ATTITUDE, difference, POSITION, type State, VELOCITY } from "./state.ts";

/**
 * A prior about one state, as one about another nearby. A step is carried over so that a turn of the whole world stays one:
 * otherwise a heading that nothing has measured would gain a little certainty at each move.
 */
export function movePrior(prior: Quadratic, from: State, to: State): Quadratic {
  if (from === to) return prior;
  const size = from.values.length;
  const moved = difference(from, to);
  const hessian = prior.hessian.slice();
  dense.mirrorLower(hessian, size);
  const gradient = dense.addInPlace(dense.multiply(moved, hessian, 1, size, size), prior.gradient);
  const transport = dense.identity(size);
  dense.setBlock(transport, size, ATTITUDE, ATTITUDE, so3.toMatrix(so3.between(to.rotation, from.rotation)));
  for (const part of [POSITION, VELOCITY]) {
    const byTurn = mat3.multiply(mat3.skew(vec3.at(moved, part)), so3.toMatrix(to.rotation));
    dense.setBlock(transport, size, ATTITUDE, part, mat3.transpose(byTurn));
  }
  return {
    hessian: dense.sandwich(transport, hessian, size, size),
    gradient: dense.multiply(transport, gradient, size, size, 1),
  };
}
