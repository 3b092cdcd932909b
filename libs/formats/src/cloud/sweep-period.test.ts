import { DEGREE } from "@fleetpose/geometry";
import { describe, expect, test } from "vitest";
import { seededNoise } from "../../../../test/support/noise.testing.ts";
import { sweepPeriod } from "./sweep-period.ts";

const BEAMS = 8;

/** Sweeps 0.2 s apart, in a hall 120 m long, which start at the rear and turn clockwise. */
function sweeps({ period, columns = 360, byRing = false, standing = 0 }) {
  return function* () {
    const random = seededNoise(1);
    for (let sweep = 0; sweep < standing + 30; sweep++) {
      const positions = new Float32Array(3 * BEAMS * columns);
      for (let i = 0; i < BEAMS * columns; i++) {
        const [beam, column] = byRing
          ? [Math.floor(i / columns), (i + columns / 2) % columns]
          : [i % BEAMS, Math.floor(i / BEAMS)];
        const x = 10 * Math.max(0.2 * (sweep - standing) + (period * column) / columns, 0) - 40;
        const [azimuth, slope] = [Math.PI - (2 * Math.PI * (column + 0.5)) / columns, Math.tan(beam * DEGREE)];
        const [cos, sin] = [Math.cos(azimuth), Math.sin(azimuth)];
        const reach = Math.min((60 * Math.sign(cos) - x) / cos, 8 / Math.abs(sin)) + 0.06 * random.uniform();
        positions.set([reach * cos, reach * sin, reach * slope], 3 * i);
      }
      yield { cloud: { count: BEAMS * columns, positions, stride: 3 } };
    }
  };
}

describe.each([false, true])("sweeps at 5 Hz with no point times, stored ring by ring: %s", (byRing) => {
  test.each([0.2, 0.1])("last %d s if they were turned in that time, once the vehicle moves", (period) => {
    expect(sweepPeriod(0.2, sweeps({ period, byRing, standing: 20 }), Math.PI)).toBe(period);
  });

  test("last 0.2 s if their beams step by 0.1°, with no motion to tell", () => {
    const [first] = sweeps({ period: 0.2, columns: 3600, byRing, standing: 1 })();
    expect([0.2, 0.4].map((cadence) => sweepPeriod(cadence, () => [first], Math.PI))).toEqual([0.2, 0.2]);
  });
});

test("sweeps at 10 Hz are not read for it", () => {
  expect(sweepPeriod(0.1, () => expect.unreachable(), Math.PI)).toBe(0.1);
});
