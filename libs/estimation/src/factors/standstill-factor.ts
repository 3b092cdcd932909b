import { mat3, so3, vec3 } from "@fleetpose/geometry";
import { addBlock, blank, divideRows, type Linearization } from "../linearization.ts";
import { ATTITUDE, POSITION, positionOf, type State, VELOCITY, velocityOf } from "../state.ts";

/** The vehicle stands from one state to the next: it neither turns nor moves. */
export interface StandstillFactor {
  readonly kind: "standstill";
  /** Of the turn in radians, the move in metres, and the velocity in m/s. */
  readonly sigmas: readonly [number, number, number];
}

export function linearizeStandstill({ sigmas }: StandstillFactor, state: State, next: State): Linearization {
  const size = state.values.length;
  const turn = so3.log(so3.between(state.rotation, next.rotation));
  const result = blank([...turn, ...vec3.sub(positionOf(next), positionOf(state)), ...velocityOf(state)], 2 * size);
  const byNextTurn = so3.rightJacobianInverse(turn);
  addBlock(result, 0, ATTITUDE, mat3.transpose(byNextTurn), -1);
  addBlock(result, 0, size + ATTITUDE, byNextTurn);
  addBlock(result, 3, POSITION, mat3.IDENTITY, -1);
  addBlock(result, 3, size + POSITION, mat3.IDENTITY);
  addBlock(result, 6, VELOCITY, mat3.IDENTITY);
  return divideRows(
    result,
    sigmas.flatMap((sigma) => [sigma, sigma, sigma]),
  );
}
