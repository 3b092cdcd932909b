export * from "./embedded.ts";
export type * from "./processor.ts";
export * from "./snapshot.ts";
