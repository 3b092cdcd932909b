export type * from "./avro-schema.ts";
export * from "./codec.ts";
export type * from "./generated.ts";
export * from "./message.ts";
export * from "./point-block.ts";
export * from "./rig.ts";
export * from "./schemas.ts";
