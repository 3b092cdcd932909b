export * from "./map-model.ts";
export { MapStore } from "./map-store.ts";
export { decodeClouds, encodeClouds } from "./tile.ts";
