import { BLOCK, BLOCK_AREA, orderByMinimumDegree, SparseCholesky } from "@fleetpose/sparse";

const MOST_NODES_IN_A_ROW = 8;

/** The derivatives of one residual, by nodes of six unknowns. It is filled again for each residual. */
export class Row {
  count = 0;
  readonly nodes = new Int32Array(MOST_NODES_IN_A_ROW);
  readonly slopes = new Float64Array(BLOCK * MOST_NODES_IN_A_ROW);

  clear(): void {
    this.slopes.fill(0);
    this.count = 0;
  }

  /** Where a node's slopes start. */
  placeFor(node: number): number {
    for (let i = 0; i < this.count; i++) if (this.nodes[i] === node) return BLOCK * i;
    this.nodes[this.count] = node;
    return BLOCK * this.count++;
  }
}

/** Weighted least squares over nodes of six unknowns. */
export class NormalEquations {
  readonly #nodes: number;
  readonly #rightSide: Float64Array;
  /** For each node, where its blocks with itself and with earlier nodes start. */
  readonly #places: Map<number, number>[];
  #blocks: Float64Array;
  #used = 0;

  constructor(nodes: number) {
    this.#nodes = nodes;
    this.#rightSide = new Float64Array(BLOCK * nodes);
    this.#places = Array.from({ length: nodes }, () => new Map());
    this.#blocks = new Float64Array(4 * BLOCK_AREA * nodes);
  }

  add({ count, nodes, slopes }: Row, residual: number, weight: number): void {
    for (let a = 0; a < count; a++) {
      for (let i = 0; i < BLOCK; i++)
        this.#rightSide[BLOCK * nodes[a] + i] -= weight * residual * slopes[BLOCK * a + i];
      for (let b = 0; b < count; b++) {
        if (nodes[b] > nodes[a]) continue;
        const start = this.#blockAt(nodes[a], nodes[b]);
        const blocks = this.#blocks;
        for (let i = 0; i < BLOCK; i++) {
          const factor = weight * slopes[BLOCK * a + i];
          if (factor === 0) continue;
          for (let j = 0; j < BLOCK; j++) blocks[start + BLOCK * i + j] += factor * slopes[BLOCK * b + j];
        }
      }
    }
  }

  /** The step to the least squares. Null if it would take more than `mostWork` products of blocks. */
  solve(mostWork: number = Infinity): { step: Float64Array; factor: SparseCholesky } | null {
    const pairs = this.#places.flatMap((places, row) => Array.from(places.keys(), (column) => [row, column]));
    const ordering = orderByMinimumDegree(this.#nodes, pairs, mostWork);
    if (!ordering) return null;
    const factor = new SparseCholesky(ordering);
    this.#places.forEach((places, row) => {
      for (const [column, at] of places) factor.set(row, column, this.#blocks, at);
    });
    factor.factorize();
    return { step: factor.solve(this.#rightSide), factor };
  }

  #blockAt(row: number, column: number): number {
    const known = this.#places[row].get(column);
    if (known !== undefined) return known;
    if (this.#used === this.#blocks.length) {
      const grown = new Float64Array(2 * this.#used);
      grown.set(this.#blocks);
      this.#blocks = grown;
    }
    this.#places[row].set(column, this.#used);
    this.#used += BLOCK_AREA;
    return this.#used - BLOCK_AREA;
  }
}
