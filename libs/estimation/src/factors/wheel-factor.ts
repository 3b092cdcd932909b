import { type Mat3, mat3 } from "@fleetpose/geometry";
import type { Shift } from "../kinematics.ts";
import { divideRows, type Linearization, mapRows } from "../linearization.ts";
import type { State } from "../state.ts";
import { vehicleVelocity } from "./no-slip-factor.ts";

/** The speed that the wheels give. */
export interface WheelFactor {
  readonly kind: "wheel";
  readonly measured: number;
  readonly vehicleFromBody: Mat3;
  /** Where the state keeps the wheels' scale error, then how far they are to the right of the body. */
  readonly index: number;
  readonly shift: Shift;
  readonly sigma: number;
}

/** u_forward + offset·ω_up − (1 + scale error)·z. The scale also takes up a small error of the forward axis. */
export function linearizeWheel(factor: WheelFactor, state: State): Linearization {
  const { index, measured } = factor;
  const yawRate = mat3.apply(factor.vehicleFromBody, factor.shift.rate)[2];
  const result = mapRows([1, 0, 0], vehicleVelocity(factor.vehicleFromBody, factor.shift, state));
  result.residual[0] += state.values[index + 1] * yawRate - (1 + state.values[index]) * measured;
  result.jacobian[index] = -measured;
  result.jacobian[index + 1] = yawRate;
  return divideRows(result, [factor.sigma]);
}
