export { MapCloud } from "./map-cloud.ts";
export { renderReport } from "./report.ts";
export type * from "./report-input.ts";
export * from "./run-summary.ts";
