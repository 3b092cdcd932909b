export { type Drive, type DriveOptions, openDrive, type SensorKind } from "./drive/open-drive.ts";
export { looksLikePos, type PosEpoch, readPos } from "./gnss/pos.ts";
export * from "./text/index.ts";
export * from "./trajectory/index.ts";
