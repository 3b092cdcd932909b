export * from "./map-model.ts";
export { isMapVersion, MapStore } from "./map-store.ts";
export { decodeClouds, encodeClouds } from "./tile.ts";
