import {
  blank,
  chain,
  kinematicsAt,
  type Linearization,
  mapRows,
  type Propagation,
  type State,
} from "@fleetpose/estimation";
import { mat3, so3, type Vec3, vec3 } from "@fleetpose/geometry";

/**
 * A vector of the body, measured in the world frame: the baseline between two antennas, or the body's up. With a whitener
 * of one row, across the measured direction, it is a heading.
 */
export interface DirectionFactor {
  readonly kind: "direction";
  readonly inBody: Vec3;
  readonly measured: Vec3;
  readonly propagation: Propagation;
  /** Where the state keeps the angle, about the vertical, from that vector to the one that is measured. */
  readonly askew: number | null;
  readonly whitener: Float64Array;
}

/** Rz(askew)·R·b − z */
export function linearizeDirection(factor: DirectionFactor, state: State): Linearization {
  const at = kinematicsAt(state, factor.propagation);
  const { askew, inBody } = factor;
  const rotation = askew === null ? at.rotation : so3.multiply(so3.exp([0, 0, state.values[askew]]), at.rotation);
  const expected = so3.rotate(rotation, inBody);
  const size = state.values.length;
  const result = blank(vec3.sub(expected, factor.measured), size);
  if (askew !== null) [result.jacobian[askew], result.jacobian[size + askew]] = [-expected[1], expected[0]];
  chain(result, 0, 0, at, {
    attitude: mat3.multiply(so3.toMatrix(rotation), mat3.skew(vec3.scale(inBody, -1))),
  });
  return mapRows(factor.whitener, result);
}
