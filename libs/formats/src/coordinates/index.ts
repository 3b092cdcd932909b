// The subpath "coordinates": coordinate systems and grids, from the files and names that users give.
export { Projector } from "./projector.ts";
export { systemNamed } from "./system-named.ts";
