// Products of row-major 6 × 6 blocks, each given as an array and the place at which it starts.

/** Rows and columns of a block: the unknowns of one node. */
export const BLOCK = 6;
export const BLOCK_AREA: number = BLOCK * BLOCK;

/** The step from a row of `a` to the next, by which a block is read as it is or transposed. */
export const [PLAIN, TRANSPOSED] = [BLOCK, 1];

/** out −= a·bᵀ */
export function subtractProduct(
  out: Float64Array,
  outAt: number,
  a: Float64Array,
  aAt: number,
  down: number,
  b: Float64Array,
  bAt: number,
): void {
  const across = PLAIN + TRANSPOSED - down;
  for (let i = 0, from = aAt, to = outAt; i < BLOCK; i++, from += down) {
    const a0 = a[from];
    const a1 = a[from + across];
    const a2 = a[from + 2 * across];
    const a3 = a[from + 3 * across];
    const a4 = a[from + 4 * across];
    const a5 = a[from + 5 * across];
    for (let at = bAt; at < bAt + BLOCK_AREA; at += BLOCK) {
      out[to++] -= a0 * b[at] + a1 * b[at + 1] + a2 * b[at + 2] + a3 * b[at + 3] + a4 * b[at + 4] + a5 * b[at + 5];
    }
  }
}
