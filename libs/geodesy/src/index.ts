export * from "./time.ts";
export * from "./wgs84.ts";
export * from "./world-frame.ts";
