export { type AdjustedPass, type Adjustment, adjust, type Method, NoOverlap, type Settings } from "./adjust.ts";
export type { Correction } from "./correction.ts";
export { findPatches } from "./patches/find-patches.ts";
export { type Cloud, Thinner } from "./patches/thinning.ts";
export type { Mark, Pass, Sighting, Survey } from "./survey.ts";
export { type StatedAccuracy, Track } from "./track.ts";
