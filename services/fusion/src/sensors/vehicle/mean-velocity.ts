import {
  ATTITUDE,
  addBlock,
  blank,
  type Linearization,
  POSITION,
  positionOf,
  type State,
  velocityOf,
} from "@fleetpose/estimation";
import { type Mat3, mat3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { MeanMotion, Track } from "../../track.ts";

/** The mean motion from one state to the next, along the vehicle's guessed axes: forward, left and up. */
export type VehicleMotion = MeanMotion;

export function inVehicleFrame(vehicleFromBody: Mat3, { velocityByMove, rate, force }: MeanMotion): VehicleMotion {
  return {
    velocityByMove: mat3.multiply(vehicleFromBody, velocityByMove),
    rate: mat3.apply(vehicleFromBody, rate),
    force: mat3.apply(vehicleFromBody, force),
  };
}

/** m/s, as estimated. */
export function forwardSpeedAt(track: Track, position: number, vehicleFromBody: Mat3): number {
  const state = track.estimate(position);
  return vec3.dot(vec3.at(vehicleFromBody, 0), so3.unrotate(state.rotation, velocityOf(state)));
}

/** The body's mean velocity between two states, as three unweighted rows. Vibration averages out of it. */
export function meanVelocity({ velocityByMove }: VehicleMotion, state: State, next: State): Linearization {
  const size = state.values.length;
  const bodyFromWorld = so3.toMatrix(so3.inverse(state.rotation));
  const move: Vec3 = mat3.apply(bodyFromWorld, vec3.sub(positionOf(next), positionOf(state)));
  const result = blank(mat3.apply(velocityByMove, move), 2 * size);
  const byPosition = mat3.multiply(velocityByMove, bodyFromWorld);
  addBlock(result, 0, ATTITUDE, mat3.multiply(velocityByMove, mat3.skew(move)));
  addBlock(result, 0, POSITION, byPosition, -1);
  addBlock(result, 0, size + POSITION, byPosition);
  return result;
}
