import { dense } from "@fleetpose/geometry";
import { BLOCK, BLOCK_AREA, PLAIN, subtractProduct, TRANSPOSED } from "./blocks.ts";
import type { Ordering } from "./ordering.ts";

/** For each block B of a column, with the diagonal block P first: (B·P⁻¹)ᵀ. The first is left at zero. */
function multipliersOf(column: Float64Array): Float64Array {
  const multipliers = new Float64Array(column.length);
  for (let at = BLOCK_AREA; at < column.length; at += BLOCK_AREA) {
    const block = column.slice(at, at + BLOCK_AREA);
    for (let row = 0; row < BLOCK_AREA; row += BLOCK) dense.solveLowerTransposed(column, BLOCK, block, row);
    for (let i = 0; i < BLOCK; i++) {
      for (let j = 0; j < BLOCK; j++) multipliers[at + BLOCK * j + i] = block[BLOCK * i + j];
    }
  }
  return multipliers;
}

/** The blocks of (L·Lᵀ)⁻¹ that L has too, laid out as L is, by Takahashi's recursion. */
export function selectedInverse({ starts, rows }: Ordering, factor: Float64Array): Float64Array {
  const inverse = new Float64Array(factor.length);
  for (let c = starts.length - 2; c >= 0; c--) {
    const [first, end] = [starts[c], starts[c + 1]];
    const column = factor.subarray(BLOCK_AREA * first, BLOCK_AREA * end);
    const multipliers = multipliersOf(column);
    /** Block `target` of the inverse −= its block `known` times the multiplier of block `by`. */
    const subtract = (target: number, known: number, down: number, by: number): void =>
      subtractProduct(
        inverse,
        BLOCK_AREA * target,
        inverse,
        BLOCK_AREA * known,
        down,
        multipliers,
        BLOCK_AREA * (by - first),
      );
    for (let j = first + 1; j < end; j++) {
      for (let i = j, known = starts[rows[j]]; i < end; i++) {
        while (rows[known] !== rows[i]) known++;
        subtract(i, known, PLAIN, j);
        if (i > j) subtract(j, known, TRANSPOSED, i);
      }
    }
    inverse.set(dense.inverseFromCholesky(column, BLOCK), BLOCK_AREA * first);
    for (let i = first + 1; i < end; i++) subtract(first, i, TRANSPOSED, i);
    dense.mirrorLower(inverse.subarray(BLOCK_AREA * first, BLOCK_AREA * (first + 1)), BLOCK);
  }
  return inverse;
}
