export * from "./backward.ts";
export type { Quadratic } from "./elimination.ts";
export * from "./factors/factor.ts";

export { type ImuBlocks, imuBiasOf } from "./factors/imu-factor.ts";
export { predictSlowEntries, type RandomWalkFactor } from "./factors/random-walk-factor.ts";
export * from "./graph/index.ts";
export * from "./heading-fit.ts";
export * from "./imu/noise-meter.ts";
export * from "./imu/preintegration.ts";
export * as imuSamples from "./imu/samples.ts";
export * from "./kinematics.ts";
export { blank, type Linearization, mapRows } from "./linearization.ts";
export { carryCovariance } from "./products.ts";
export * from "./smoother.ts";
export * from "./state.ts";
export * from "./wahba.ts";
