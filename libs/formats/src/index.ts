export { looksLikePos, type PosEpoch, readPos } from "./gnss/pos.ts";
export * from "./text/index.ts";
