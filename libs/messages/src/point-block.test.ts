import fc from "fast-check";
import { expect, test } from "vitest";
import * as plain from "../../../test/support/plain/points.ts";
import { packPoints } from "./point-block.ts";

const odd = fc.constantFrom(0, -0, Number.NaN, Infinity, -Infinity, 1e4, 10_000.01, 0.0005, -0.0005);
const values = (most, length) =>
  fc.array(
    fc.oneof(
      { weight: 12, arbitrary: fc.double({ min: -most, max: most, noNaN: true }) },
      { weight: 12, arbitrary: fc.nat(1e6).map((n) => (most * (n - 2e5)) / 8e5) },
      { weight: 1, arbitrary: odd },
    ),
    {
      minLength: length,
      maxLength: length,
    },
  );
const floats = fc.constantFrom(Float32Array, Float64Array);
const column = (most, length) => fc.tuple(floats, values(most, length)).map(([Type, all]) => Type.from(all));

test("points are packed to the bytes that plain arithmetic gives, whatever their type, stride and faults", () => {
  const clouds = fc
    .tuple(fc.nat(9), fc.integer({ min: 3, max: 5 }), fc.constantFrom(30, 60, 130, 3000), fc.constantFrom(1, 1e5))
    .chain(([count, stride, range, strongest]) =>
      fc.record(
        {
          count: fc.constant(count),
          stride: fc.constant(stride),
          positions: column(range, count * stride),
          phases: column(1.1, count),
          intensities: column(strongest, count),
        },
        { requiredKeys: ["count", "stride", "positions"] },
      ),
    );
  fc.assert(
    fc.property(clouds, (points) => void expect(packPoints(points)).toEqual(plain.packPoints(points))),
    { seed: 1, numRuns: 500 },
  );
});
