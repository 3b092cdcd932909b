export { BLOCK, BLOCK_AREA } from "./blocks.ts";
export { orderByMinimumDegree } from "./ordering.ts";
export { SparseCholesky } from "./sparse-cholesky.ts";
