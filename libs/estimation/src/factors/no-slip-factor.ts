import { type Mat3, mat3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { chain, kinematicsAt, type Shift } from "../kinematics.ts";
import { addColumn, blank, type Linearization, mapRows } from "../linearization.ts";
import type { State } from "../state.ts";

/** A wheeled vehicle's fixed axle moves along its forward axis: neither sideways nor up. */
export interface NoSlipFactor {
  readonly kind: "no-slip";
  /** Rows: a first guess of the vehicle's forward, left and up, in the body frame. */
  readonly vehicleFromBody: Mat3;
  /** Where the state keeps the true forward axis's slopes to the left and up, then how far the body is ahead of the axle. */
  readonly index: number;
  readonly shift: Shift;
  /** m/s, sideways and up. */
  readonly sigmas: readonly [number, number];
}

/** The body's velocity along the vehicle's guessed axes, as three unweighted rows. */
export function vehicleVelocity(vehicleFromBody: Mat3, shift: Shift, state: State): Linearization {
  const at = kinematicsAt(state, shift);
  const inBody = so3.unrotate(at.rotation, at.velocity);
  const result = blank(mat3.apply(vehicleFromBody, inBody), state.values.length);
  chain(result, 0, 0, at, {
    attitude: mat3.multiply(vehicleFromBody, mat3.skew(inBody)),
    velocity: mat3.multiply(vehicleFromBody, so3.toMatrix(so3.inverse(at.rotation))),
  });
  return result;
}

/** With u the velocity and d the distance ahead of the axle: u_left − slope·u_forward − d·ω_up, and u_up − slope·u_forward. */
export function linearizeNoSlip(factor: NoSlipFactor, state: State): Linearization {
  const { index, sigmas } = factor;
  const [left, up, ahead] = vec3.at(state.values, index);
  const rows = vehicleVelocity(factor.vehicleFromBody, factor.shift, state);
  const swing: Vec3 = [0, mat3.apply(factor.vehicleFromBody, factor.shift.rate)[2], 0];
  rows.residual[1] -= ahead * swing[1];
  addColumn(rows, 0, index, [0, -rows.residual[0], 0]);
  addColumn(rows, 0, index + 1, [0, 0, -rows.residual[0]]);
  addColumn(rows, 0, index + 2, swing, -1);
  return mapRows([-left / sigmas[0], 1 / sigmas[0], 0, -up / sigmas[1], 0, 1 / sigmas[1]], rows);
}
