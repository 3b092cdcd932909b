import { dense, mat3, so3, vec3 } from "@fleetpose/geometry";
import { type Quadratic, quadraticOf } from "./elimination.ts";
import { carryCovariance } from "./products.ts";
import { ATTITUDE, difference, POSITION, type State, VELOCITY } from "./state.ts";

/**
 * A prior about one state, as one about another nearby. A step is carried over so that a turn of the whole world stays one:
 * otherwise a heading that nothing has measured would gain a little certainty at each move.
 */
export function movePrior(prior: Quadratic, from: State, to: State): Quadratic {
  if (from === to) return prior;
  const size = from.values.length;
  const moved = difference(from, to);
  const hessian = dense.transient(size * size);
  for (let i = 0; i < size; i++) for (let j = 0; j <= i; j++) hessian[i * size + j] = prior[j * (size + 1) + i];
  dense.mirrorLower(hessian, size);
  const gradient = dense.multiply(moved, hessian, 1, size, size);
  for (let i = 0; i < size; i++) gradient[i] += prior[i * (size + 1) + size];
  const transport = dense.identity(size);
  dense.setBlock(transport, size, ATTITUDE, ATTITUDE, so3.toMatrix(so3.between(to.rotation, from.rotation)));
  for (const part of [POSITION, VELOCITY]) {
    const byTurn = mat3.multiply(mat3.skew(vec3.at(moved, part)), so3.toMatrix(to.rotation));
    dense.setBlock(transport, size, ATTITUDE, part, mat3.transpose(byTurn));
  }
  const result = quadraticOf(carryCovariance(transport, hessian, size), size);
  dense.multiply(transport, gradient, size, size, 1).forEach((entry, i) => {
    result[i * (size + 1) + size] = entry;
  });
  return result;
}
