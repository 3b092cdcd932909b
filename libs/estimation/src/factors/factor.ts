import type { Linearization } from "../linearization.ts";
import type { State } from "../state.ts";
import { type AttitudeFactor, linearizeAttitude } from "./attitude-factor.ts";
import { type ConstantVelocityFactor, linearizeConstantVelocity } from "./constant-velocity-factor.ts";
import { type DirectionFactor, linearizeDirection } from "./direction-factor.ts";
import { type GnssPositionFactor, linearizeGnssPosition } from "./gnss-position-factor.ts";
import { type GnssVelocityFactor, linearizeGnssVelocity } from "./gnss-velocity-factor.ts";
import { type ImuFactor, linearizeImu } from "./imu-factor.ts";
import { type LidarFactor, linearizeLidar } from "./lidar-factor.ts";
import { linearizeNoSlip, type NoSlipFactor } from "./no-slip-factor.ts";
import { linearizeRandomWalk, type RandomWalkFactor } from "./random-walk-factor.ts";
import { linearizeStandstill, type StandstillFactor } from "./standstill-factor.ts";
import { linearizeWheel, type WheelFactor } from "./wheel-factor.ts";

/** Factors are plain data, so that a snapshot can hold them. */
export type Factor =
  | AttitudeFactor
  | ConstantVelocityFactor
  | DirectionFactor
  | GnssPositionFactor
  | GnssVelocityFactor
  | ImuFactor
  | LidarFactor
  | NoSlipFactor
  | RandomWalkFactor
  | StandstillFactor
  | WheelFactor;

export function linearizeFactor(factor: Factor, state: State, next: State): Linearization {
  switch (factor.kind) {
    case "attitude":
      return linearizeAttitude(factor, state);
    case "constant-velocity":
      return linearizeConstantVelocity(factor, state, next);
    case "direction":
      return linearizeDirection(factor, state);
    case "gnss-position":
      return linearizeGnssPosition(factor, state);
    case "gnss-velocity":
      return linearizeGnssVelocity(factor, state);
    case "imu":
      return linearizeImu(factor, state, next);
    case "lidar":
      return linearizeLidar(factor, state, next);
    case "no-slip":
      return linearizeNoSlip(factor, state);
    case "random-walk":
      return linearizeRandomWalk(factor, state, next);
    case "standstill":
      return linearizeStandstill(factor, state, next);
    case "wheel":
      return linearizeWheel(factor, state);
  }
}
