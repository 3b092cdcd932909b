export type { CloudFrame, PointBatch } from "./cloud-format.ts";
export { type CloudKind, CloudWriter } from "./cloud-writer.ts";
export { adjustedGpsTime } from "./gps-time.ts";
