export { looksLikePos, type PosEpoch, readPos } from "./gnss/pos.ts";
export * from "./text/index.ts";
export * from "./trajectory/index.ts";
