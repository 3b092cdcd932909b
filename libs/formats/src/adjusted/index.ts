// The subpath "adjusted": what `fleetpose adjust` reads beside its clouds, and what it writes back.
export { type Accuracy, accuracyOfTrajectory, readAccuracy } from "./accuracy.ts";
export { type LasSystem, systemOfLas } from "./las-system.ts";
export { type MarkRow, PICKED_SIGMA, readControl, readControlPoints, readTiePoints, SURVEYED_SIGMA } from "./marks.ts";
export { type MovePoints, rewriteLas } from "./rewrite-las.ts";
export { rewriteTrajectory } from "./rewrite-trajectory.ts";
