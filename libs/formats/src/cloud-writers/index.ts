export type { CloudFrame, PointBatch } from "./cloud-format.ts";
export { type CloudKind, CloudWriter } from "./cloud-writer.ts";
export { isMeantFor, type NamedSystem, systemNamed, systemOfCode } from "./coordinate-systems.ts";
