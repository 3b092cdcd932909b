import fc from "fast-check";
import { expect, test } from "vitest";
import { Spline } from "./spline.ts";

const samples = fc.array(fc.double({ min: -10, max: 10, noNaN: true }), { minLength: 6, maxLength: 20 });

test("the derivatives are those of the value, at knots, ends and a closed spline's seam too", () => {
  const property = fc.property(
    samples,
    fc.boolean(),
    fc.integer({ min: -20, max: 100 }),
    (values, closed, quarters) => {
      const spline = new Spline(values, { start: 1, spacing: 0.5, closed, smoothing: 0 });
      const [at, step] = [quarters / 8, 1e-5];
      for (const order of [0, 1]) {
        const numerical = (spline.at(at + step)[order] - spline.at(at - step)[order]) / (2 * step);
        expect(spline.at(at)[order + 1]).toBeCloseTo(numerical, 5);
      }
    },
  );
  fc.assert(property, { seed: 1 });
});

test("smoothing leaves a straight line where it is", () => {
  const line = Array.from({ length: 50 }, (_, i) => 3 + 2 * i);
  const [value, slope] = new Spline(line, { start: 0, spacing: 1, closed: false, smoothing: 3 }).at(20.3);
  expect(value).toBeCloseTo(43.6, 10);
  expect(slope).toBeCloseTo(2, 10);
});
