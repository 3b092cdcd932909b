export { phaseFromAzimuth, type Spin, spinOf } from "./azimuth.ts";
export { deskew, type TimedPoints, transformInPlace } from "./deskew.ts";
export * from "./places/index.ts";
export { type PoseGuess, poseDifference, REACH, type Registration, registerToMap } from "./register.ts";
export { searchMap } from "./search.ts";
export { indicesWithin, MIN_RANGE, thin, thinColumns, thinPositions, withinBudget } from "./thin.ts";
export { createVoxelMap, insertSweep, type PackedMap, packMap, unpackMap, type VoxelMap } from "./voxel-map.ts";
