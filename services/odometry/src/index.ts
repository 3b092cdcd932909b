import type { Stage } from "@fleetpose/stream";
import { OdometryProcessor } from "./odometry-processor.ts";

export const odometryStage: Stage = { name: "odometry", create: () => new OdometryProcessor() };
