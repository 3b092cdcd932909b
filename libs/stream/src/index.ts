export * from "./embedded.ts";
export type * from "./processor.ts";
export * from "./sensor-time.ts";
export * from "./snapshot.ts";
