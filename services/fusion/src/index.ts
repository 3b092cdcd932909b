import type { Stage } from "@fleetpose/stream";
import { FusionProcessor } from "./processor.ts";

export { type Finding, isFaultCode } from "./checks/fault.ts";
export { SensorChecks } from "./checks/sensor-checks.ts";
export type { LoopClosure } from "./final/closures.ts";
export type { ControlOutcome, ControlSighting } from "./final/control.ts";
export { FinalSolution } from "./final/final-solution.ts";
export type { InertialPose } from "./final/inertial-poses.ts";
export type { SmoothedPose } from "./frame-pose.ts";

/** The codes of the warnings that advise a change of the rig. */
export const ADVICE_CODES: readonly string[] = ["clock-offset", "lever-arm", "lidar-rotation", "baseline-askew"];

export const fusionStage: Stage = { name: "fusion", create: () => new FusionProcessor() };
