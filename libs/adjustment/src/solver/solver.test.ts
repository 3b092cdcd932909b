import fc from "fast-check";
import { inverse, Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { Correction } from "../correction.ts";
import { Track } from "../track.ts";
import { chainOf } from "./chain.ts";
import { NormalEquations, Row } from "./normal-equations.ts";
import { Prior } from "./prior.ts";
import { knotTimes } from "./sections.ts";
import { findSteps } from "./steps.ts";

const SEEDED = { seed: 8, numRuns: 30 };
const number = fc.integer({ min: -1000, max: 1000 }).map((value) => value / 500);
const straight = new Track(Float64Array.of(0, 100), Float64Array.of(0, 0, 0, 600, 800, 0));

test("the sparse solution and covariances are those of the dense inverse", () => {
  const node = fc.nat(8);
  const rows = fc.array(fc.tuple(node, node, fc.array(number, { minLength: 13, maxLength: 13 })), {
    minLength: 5,
    maxLength: 25,
  });
  const property = fc.property(rows, (ties) => {
    const units = Array.from(
      { length: 54 },
      (_, i) => [Math.floor(i / 6), 0, Array.from({ length: 13 }, (_, k) => Number(k === i % 6))] as const,
    );
    const [equations, row] = [new NormalEquations(9), new Row()];
    const all = [...ties, ...units];
    const jacobian = Matrix.zeros(all.length, 54);
    for (const [r, [a, b, values]] of all.entries()) {
      row.clear();
      for (let k = 0; k < 12; k++) {
        const own = k < 6 ? a : b;
        row.slopes[row.placeFor(own) + (k % 6)] += values[k];
        jacobian.set(r, 6 * own + (k % 6), jacobian.get(r, 6 * own + (k % 6)) + values[k]);
      }
      equations.add(row, values[12], 1);
    }
    const covariance = inverse(jacobian.transpose().mmul(jacobian));
    const expected = covariance
      .mmul(jacobian.transpose())
      .mmul(Matrix.columnVector(all.map(([, , values]) => -values[12])));
    const solution = equations.solve();
    expect([...(solution?.step ?? [])]).toEqual(expected.to1DArray().map((value) => expect.closeTo(value, 9)));
    for (const [a, b] of ties) {
      expect(solution?.factor.covariance(a, b, 2, [1, 0], [0, 1])).toBeCloseTo(covariance.get(6 * a + 2, 6 * b + 3), 9);
    }
  });
  fc.assert(property, SEEDED);
});

test.each([0.02, 0.5])("with knots %f s apart, the prior's variance is the stated one", (length) => {
  const correction = new Correction(straight, knotTimes([[0, 100]], length, 0, 100));
  const accuracy = { times: Float64Array.of(0), horizontal: Float64Array.of(0.5), vertical: Float64Array.of(0.7) };
  const equations = new NormalEquations(correction.times.length);
  new Prior([chainOf(correction, accuracy, 0)], false).addTo(equations);
  const middle = correction.times.length >> 1;
  const factor = equations.solve()?.factor;
  expect(factor?.covariance(middle, middle, 0, [1])).toBeCloseTo(0.25, 2);
  expect(factor?.covariance(middle, middle, 2, [1])).toBeCloseTo(0.49, 2);
});

test("knots rise from the trajectory's start to its end, and stay few over hours with no cloud", () => {
  const property = fc.property(fc.uniqueArray(fc.nat(200), { minLength: 4, maxLength: 4 }), (picks) => {
    const [a, b, c, d] = picks.sort((x, y) => x - y);
    const times = [
      ...knotTimes(
        [
          [a, b],
          [c + 9000, d + 9000],
        ],
        0.1,
        0,
        20_000,
      ),
    ];
    expect([times[0], times.at(-1)]).toEqual([0, 20_000]);
    expect(times.every((time, i) => i === 0 || time - times[i - 1] > 0.03)).toBe(true);
    expect(times.length).toBeLessThan(10 * (b - a + d - c) + 250);
  });
  fc.assert(property, SEEDED);
});

test("a step stands out from a fast but smooth wander", () => {
  const correction = new Correction(straight, knotTimes([[0, 100]], 0.1, 0, 100));
  for (const [knot, time] of correction.times.entries()) correction.values[6 * knot + 1] = 0.5 * Math.sin(time);
  expect(findSteps(correction)).toEqual([]);
  for (let knot = 401; knot < correction.times.length; knot++) correction.values[6 * knot + 2] += 0.15;
  expect(findSteps(correction)).toEqual([
    { from: 400, to: 401, jump: [0, expect.closeTo(0, 1), expect.closeTo(0.15)] },
  ]);
});

test("a corrected point is turned about the vehicle and shifted, at coordinates of millions of metres", () => {
  const far = new Track(
    straight.times,
    straight.positions.map((value) => value + 5e6),
  );
  const correction = new Correction(far, straight.times);
  correction.values.set([0, 0, 0, 0, 0, 0, 0.2, 0.4, 0.6, 0, 0, 0.2]);
  const moved = correction.corrected([5e6 + 310, 5e6 + 400, 5e6 + 1], 50).map((value) => value - 5e6);
  expect(moved).toEqual(
    [300.1 + 10 * Math.cos(0.1), 400.2 + 10 * Math.sin(0.1), 1.3].map((value) => expect.closeTo(value, 7)),
  );
});
