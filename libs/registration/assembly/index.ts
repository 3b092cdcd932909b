// The per-point loops of thinning, deskewing and registration. Their callers in ../src say what each argument holds.
export { phaseFromAzimuth } from "./azimuth";
export { fitCell } from "./cell";
export { deskew, transform } from "./deskew";
export { matchPoints, moveMatches, ROW_BYTES } from "./matches";
export { facingSupport, sumNormalEquations, uprightSupport } from "./normal-equations";
export { thinColumns, thinPositions } from "./thin";
export { insertPoints, placeGrid, prune, useStorage } from "./voxel-table";

export const HEAP: usize = __heap_base;
