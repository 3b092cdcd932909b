export * from "./adjustment/index.ts";
export { MapCloud } from "./map-cloud.ts";
export * from "./map-figures.ts";
export { renderReport } from "./report.ts";
export type * from "./report-input.ts";
export * from "./run-summary.ts";
