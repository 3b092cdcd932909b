export { renderAdjustmentReport } from "./report.ts";
export type * from "./summary.ts";
