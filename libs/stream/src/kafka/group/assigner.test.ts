import fc from "fast-check";
import { expect, test } from "vitest";
import { assignPartitions } from "./assigner.ts";

test("a newcomer gets nothing until the owner has let go", () => {
  const first = assignPartitions(
    new Map([
      ["a", [0, 1, 2, 3]],
      ["b", []],
    ]),
    4,
  );
  expect(Object.fromEntries(first)).toEqual({ a: [0, 1], b: [] });
  expect(Object.fromEntries(assignPartitions(first, 4))).toEqual({ a: [0, 1], b: [2, 3] });
});

test("from any claims, two rounds share out every partition evenly, and none passes straight between members", () => {
  const cases = fc
    .integer({ min: 1, max: 20 })
    .chain((count) =>
      fc.tuple(fc.constant(count), fc.array(fc.uniqueArray(fc.nat(count - 1)), { minLength: 1, maxLength: 7 })),
    );
  const property = fc.property(cases, ([count, claims]) => {
    const owned = new Map(claims.map((held, i) => [`m${i}`, held]));
    const first = assignPartitions(owned, count);
    for (const [member, share] of first) {
      const gained = share.filter((partition) => !owned.get(member).includes(partition));
      expect(gained.filter((partition) => claims.flat().includes(partition))).toEqual([]);
    }
    const second = assignPartitions(first, count);
    const sizes = [...second.values()].map((share) => share.length);
    expect([...second.values()].flat().sort((a, b) => a - b)).toEqual([...Array(count).keys()]);
    expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThanOrEqual(1);
    for (const [member, share] of first) expect(second.get(member)).toEqual(expect.arrayContaining(share));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
