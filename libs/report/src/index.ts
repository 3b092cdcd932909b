export * from "./adjustment/index.ts";
export * from "./coordinate-figures.ts";
export { MapCloud } from "./map-cloud.ts";
export * from "./map-figures.ts";
export { renderReport } from "./report.ts";
export type * from "./report-input.ts";
export * from "./run-summary.ts";
export type * from "./survey-figures.ts";
