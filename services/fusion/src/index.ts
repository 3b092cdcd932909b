import type { Stage } from "@fleetpose/stream";
import { FusionProcessor } from "./fusion-processor.ts";

export { type SmoothedPose, smoothBackward } from "./smooth-backward.ts";

export const fusionStage: Stage = { name: "fusion", create: () => new FusionProcessor() };
