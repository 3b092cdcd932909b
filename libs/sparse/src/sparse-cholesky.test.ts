import fc from "fast-check";
import { inverse, Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { orderByMinimumDegree } from "./ordering.ts";
import { SparseCholesky } from "./sparse-cholesky.ts";

/** Three rows of a Jacobian, by one node. */
function blockOf(seed: number) {
  return new Float64Array(18).map((_, i) => Math.sin(1000 * (seed + 1) * (i + 1) ** 2));
}

/** The identity plus JᵀJ, for a J with three rows a pair. */
function factorOf(size: number, pairs: number[][]) {
  const sparse = new SparseCholesky(orderByMinimumDegree(size, pairs));
  for (const [i, [a, b]] of pairs.entries()) {
    const [first, second] = [blockOf(2 * i), blockOf(2 * i + 1)];
    sparse.addProduct(a, first, a, first, 1);
    sparse.addProduct(a, first, b, second, 1);
    sparse.addProduct(b, second, b, second, 1);
  }
  sparse.factorize(1);
  return sparse;
}

/** A chain, with two more nodes that all of it is tied to. */
function withHubs(size: number) {
  return Array.from({ length: size - 3 }, (_, i) => [0, 1, i + 2].map((other) => [other, i + 3])).flat();
}

test("the sparse factor solves and inverts as a dense one does, on any graph", () => {
  const node = fc.integer({ min: 0, max: 9 });
  const agrees = fc.property(fc.array(fc.tuple(node, node), { maxLength: 25 }), (drawn) => {
    const pairs = drawn.filter(([a, b]) => a !== b);
    const rowsOf = (nodes: number[], seed: number) => {
      const rows = Matrix.zeros(3, 60);
      for (const [i, one] of nodes.entries())
        rows.setSubMatrix(Matrix.from1DArray(3, 6, [...blockOf(seed + i)]), 0, 6 * one);
      return rows;
    };
    const whole = Matrix.eye(60);
    for (const rows of pairs.map((pair, i) => rowsOf(pair, 2 * i))) whole.add(rows.transpose().mmul(rows));
    const [sparse, covariance, rows] = [factorOf(10, pairs), inverse(whole), rowsOf([2, 7], 90)];
    const vector = new Float64Array(60).map((_, i) => Math.cos(i * i));
    const expected = [
      ...covariance.mmul(Matrix.columnVector([...vector])).to1DArray(),
      ...rows.mmul(covariance).mmul(rows.transpose()).to1DArray(),
      ...pairs.map(([a, b]) => covariance.get(6 * a + 2, 6 * b + 3)),
    ];
    const found = [
      ...sparse.solve(vector),
      ...sparse.project([2, 7], [blockOf(90), blockOf(91)]),
      ...pairs.map(([a, b]) => sparse.covariance(a, b, 2, [1, 0], [0, 1])),
    ];
    expect(found).toEqual(expected.map((value) => expect.closeTo(value, 8)));
  });
  fc.assert(agrees, { seed: 2, numRuns: 25 });
});

test("hubs go last, and the solution still satisfies the equations", () => {
  const [size, pairs] = [300, withHubs(300)];
  expect([...orderByMinimumDegree(size, pairs).columnOf.subarray(0, 2)]).toEqual([298, 299]);
  const wanted = new Float64Array(6 * size).map((_, i) => Math.cos(i * i));
  const rightSide = wanted.slice();
  for (const [i, pair] of pairs.entries()) {
    for (let row = 0; row < 18; row += 6) {
      const entries = pair.flatMap((node, side) =>
        Array.from(blockOf(2 * i + side).subarray(row, row + 6), (slope, k) => [6 * node + k, slope]),
      );
      const residual = entries.reduce((sum, [at, slope]) => sum + slope * wanted[at], 0);
      for (const [at, slope] of entries) rightSide[at] += slope * residual;
    }
  }
  expect([...factorOf(size, pairs).solve(rightSide)]).toEqual([...wanted].map((value) => expect.closeTo(value, 8)));
});

test("an ordering that would take too much work is given up", () => {
  // Each of the chain's nodes has three or four neighbours left as it goes, and so takes 9 or 14 products.
  expect(orderByMinimumDegree(1000, withHubs(1000), 5000)).toBeNull();
  expect(orderByMinimumDegree(1000, withHubs(1000), 14_000)).not.toBeNull();
});
