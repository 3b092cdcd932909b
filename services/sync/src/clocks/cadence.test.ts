import { expect, test } from "vitest";
import { seededNoise } from "../../../../test/support/noise.testing.ts";
import { createCadence, recoverCadence } from "./cadence.ts";

/** The RMS error of the recovered instant of one stamp, over many sensors whose stamps are 6 ms late on average. */
function errorAt(stamp, period) {
  const random = seededNoise(4);
  const squares = Array.from({ length: 100 }, () => {
    const cadence = createCadence();
    const times = Array.from({ length: stamp + 1 }, (_, i) => {
      const [x, y] = random.vector(1);
      // Half the square of a plane normal vector is exponential.
      return recoverCadence(cadence, [i * period + 0.003 * (x * x + y * y)])[0];
    });
    return (times[stamp] - stamp * period) ** 2;
  });
  return Math.sqrt(squares.reduce((sum, square) => sum + square) / squares.length);
}

test("a slow sensor at a usual rate has its instants within twenty stamps", () => {
  expect(errorAt(20, 0.1)).toBeLessThan(1e-3);
  expect(errorAt(20, 1)).toBeLessThan(1e-3);
});

test("one that runs a little off such a rate is not held to it", () => {
  for (const period of [0.1003, 0.1037, 0.0987]) expect(errorAt(100, period)).toBeLessThan(5e-4);
});
