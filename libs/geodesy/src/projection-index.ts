// The subpath "projection". It is apart from the index, so that only those who project pay for loading proj4.
export * from "./projection.ts";
export * from "./projection-patch.ts";
