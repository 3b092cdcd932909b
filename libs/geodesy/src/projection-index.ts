// The subpath "projection". It is apart from the index, so that only those who project pay for proj4 and the register.
export * from "./crs/coordinate-system.ts";
export { checkReachable } from "./crs/datum-choice.ts";
export { checkGeoids } from "./crs/geoid-choice.ts";
export { fileNameOf, type Grid, type GridEnd, interpolating, type Lattice } from "./crs/grid.ts";
export { type Datum, REGISTER_VERSION } from "./crs/register.ts";
export { accuracyOf } from "./crs/routes.ts";
export type { Setting } from "./crs/setting.ts";
export * from "./projection.ts";
export * from "./projection-patch.ts";
