import { expect, it } from "vitest";
import { ClockSamples, clockFigures, totalClocks } from "./clock-history.ts";

function samples(times: number[], offsetAt: (time: number) => number) {
  const clocks = new ClockSamples();
  for (const time of times) clocks.add(time, [{ sensor: "imu", offset: offsetAt(time), drift: 0, sigma: null }]);
  return clocks;
}

const SECONDS = Array.from({ length: 201 }, (_, i) => i);

it("adds the motion's part, which comes newest first at every frame, to sync's", () => {
  const sync = samples(SECONDS, (time) => -0.125 + 20e-6 * time);
  const frames = Array.from({ length: 2001 }, (_, i) => 200 - i / 10);
  const { imu } = clockFigures(
    totalClocks(
      sync,
      samples(frames, (time) => -0.01 - 180e-6 * time),
    ),
    100,
  );
  expect(imu.offset_s).toBeCloseTo(-0.151, 9);
  expect(imu.drift_ppm).toBeCloseTo(-160, 6);
});

it("takes no step for drift, on a clock that counts from power-on", () => {
  const sync = samples(SECONDS, (time) => 1.75e9 + 50e-6 * time + (time > 100 ? 1.3 : 0));
  const { imu } = clockFigures(totalClocks(sync, new ClockSamples()), 100.5);
  expect(imu.offset_s - 1.75e9).toBeCloseTo(0.005, 5);
  expect(imu.drift_ppm).toBeCloseTo(50, 2);
});

it("gives no drift from one sample", () => {
  expect(clockFigures(samples([0], () => 0.2).series(), 0.3)).toEqual({ imu: { offset_s: 0.2, drift_ppm: 0 } });
});
