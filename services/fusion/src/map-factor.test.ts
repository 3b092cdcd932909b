import { makeState, NO_SHIFT, retract } from "@fleetpose/estimation";
import { so3 } from "@fleetpose/geometry";
import { expect, test } from "vitest";
import { linearizeSegmentFactor, type MapFactor } from "./map-factor.ts";

test("the map factor's Jacobian matches a numerical one", () => {
  const size = 19;
  const pose = { rotation: so3.exp([0.3, -0.5, 1.1]), translation: [4, -2, 1] } as const;
  const state = retract(
    makeState(size, pose, [8, 1, 0.2]),
    Array.from({ length: size }, (_, i) => 0.05 * Math.sin(3 * i)),
  );
  const factor: MapFactor = {
    kind: "map",
    worldFromSweep: pose,
    shift: { ...NO_SHIFT, rate: [0.1, 0.2, -0.4], rest: 0.02, clocks: [[18, 1]] },
    mount: { index: 9, pivot: [0.8, -0.3, 1.2] },
    sweepError: 12,
    whitener: Float64Array.from({ length: 30 }, (_, i) => Math.cos(i * i)),
  };
  const { jacobian } = linearizeSegmentFactor(factor, state, state);
  for (let column = 0; column < size; column++) {
    const [ahead, behind] = [1e-6, -1e-6].map((step) => {
      const moved = retract(state, new Float64Array(size).fill(step, column, column + 1));
      return linearizeSegmentFactor(factor, moved, moved).residual;
    });
    for (const [row, value] of ahead.entries())
      expect(jacobian[row * size + column]).toBeCloseTo((value - behind[row]) / 2e-6, 6);
  }
});
