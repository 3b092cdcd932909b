import { mat3, type Quat, so3, vec3 } from "@fleetpose/geometry";
import { addBlock, blank, type Linearization, mapRows } from "../linearization.ts";
import { ATTITUDE, POSITION, positionOf, type State, VELOCITY, velocityOf } from "../state.ts";

/** Ties two states where there is no IMU: the velocity changes little, and the body turns about as expected. */
export interface ConstantVelocityFactor {
  readonly kind: "constant-velocity";
  readonly duration: number;
  readonly turn: Quat;
  readonly whitener: Float64Array;
}

/** Rows: rotation in the body frame, then position and velocity in the world frame. */
export function linearizeConstantVelocity(factor: ConstantVelocityFactor, state: State, next: State): Linearization {
  const size = state.values.length;
  const turn = so3.log(so3.between(so3.multiply(state.rotation, factor.turn), next.rotation));
  const position = vec3.sub(positionOf(next), vec3.addScaled(positionOf(state), velocityOf(state), factor.duration));
  const result = blank([...turn, ...position, ...vec3.sub(velocityOf(next), velocityOf(state))], 2 * size);
  const byNextTurn = so3.rightJacobianInverse(turn);
  addBlock(
    result,
    0,
    ATTITUDE,
    mat3.multiply(byNextTurn, so3.toMatrix(so3.between(next.rotation, state.rotation))),
    -1,
  );
  addBlock(result, 0, size + ATTITUDE, byNextTurn);
  for (const part of [POSITION, VELOCITY]) {
    addBlock(result, part, part, mat3.IDENTITY, -1);
    addBlock(result, part, size + part, mat3.IDENTITY);
  }
  addBlock(result, POSITION, VELOCITY, mat3.IDENTITY, -factor.duration);
  return mapRows(factor.whitener, result);
}
