export { detectSpin, phaseFromAzimuth, type Spin } from "./azimuth.ts";
export { deskew, type TimedPoints, transformInPlace } from "./deskew.ts";
export * from "./places/index.ts";
export * from "./register.ts";
export { searchMap, uprightSupport } from "./search.ts";
export { allIndices, selectPositions, thin, thinColumns, thinPositions, withinBudget } from "./thin.ts";
export * from "./voxel-map.ts";
