import { makeImuMount, makeLidarMount, SHARED_CLOCK, unpackPositions } from "@fleetpose/messages";
import { describe, expect, test } from "vitest";
import { seededNoise } from "../../../../test/support/noise.testing.ts";
import { imu, pulses, range, rig, since, sweeps, syncDrive } from "../drive.testing.ts";

const TRUE_TIMES = range(6000, (i) => 0.003 + i / 100);
const imuRig = (source) => rig({ gnss: [], lidar: [], imu: makeImuMount({ clock: { ...SHARED_CLOCK, source } }) });
const lidarRig = (source) =>
  rig({ gnss: [], imu: null, lidar: [makeLidarMount({ clock: { ...SHARED_CLOCK, source } })] });

/** Delays are one-sided, and no record overtakes another. */
function arrivals(times, meanDelay, spikeEvery = Infinity) {
  const random = seededNoise(7);
  let last = 0;
  return times.map((time, i) => {
    last = Math.max(last, time - meanDelay * Math.log(random.uniform()) + (i % spikeEvery === 77 ? 0.022 : 0));
    return last;
  });
}

/** The largest distance of the samples' times from the true ones, after the first ten seconds. */
function worst({ imuRows }, truth) {
  expect(imuRows.length).toBe(truth.length);
  return Math.max(...imuRows.slice(1000).map(({ time, place }) => Math.abs(time - truth[place])));
}

describe("a clock that counts from power-on", () => {
  const own = (time) => -1_750_000_000 + 1622 + time * (1 + 300e-6);
  const delivered = arrivals(TRUE_TIMES, 0.005, 500);

  test("is aligned to the fastest deliveries, not the mean one, with its drift", () => {
    const result = syncDrive(imuRig("free_running"), imu(TRUE_TIMES.map((time, i) => [own(time), delivered[i]])));
    expect(worst(result, TRUE_TIMES)).toBeLessThan(3e-4);
    expect(
      result.frames.findLast(({ measurements }) => measurements.status.clocks.length > 0).measurements.status.clocks[0]
        .drift * 1e6,
    ).toBeCloseTo(-300, -1.3);
  });

  test("is recognised in a rig that calls it shared, and survives a restart of the sensor", () => {
    const result = syncDrive(
      imuRig("shared"),
      imu(TRUE_TIMES.map((time, i) => [own(time) - (time > 30.05 ? 1650 : 0), delivered[i]])),
    );
    expect(worst(result, TRUE_TIMES)).toBeLessThan(0.005);
    expect(result.notices.map(({ code }) => code)).toEqual(["foreign-clock", "clock-step"]);
  });
});

describe("host stamps get their cadence back", () => {
  test("through spikes and lost samples", () => {
    const truth = TRUE_TIMES.filter((_, i) => i % 1500 < 1480);
    expect(worst(syncDrive(imuRig("arrival"), imu(arrivals(truth, 2e-4, 500))), truth)).toBeLessThan(5e-4);
  });

  test("when they come in bursts of five", () => {
    const { imuRows } = syncDrive(
      imuRig("arrival"),
      imu(TRUE_TIMES.map((_, i) => TRUE_TIMES[i - (i % 5) + 4] + (i % 5) * 1e-5)),
    );
    const intervals = imuRows.slice(1000).map(({ time }, i) => time - imuRows[999 + i].time);
    expect(imuRows.length).toBe(6000);
    expect(Math.max(...intervals.map((interval) => Math.abs(interval - 0.01)))).toBeLessThan(2e-4);
  });

  test("and the summary tells how they jittered", () => {
    const stamps = TRUE_TIMES.map((time, i) => time + (i % 2) * 0.001);
    const [timing] = syncDrive(imuRig("arrival"), imu(stamps)).summary.timing;
    const near = (value) => expect.closeTo(value, 6);
    expect(timing).toEqual({
      sensor: "imu",
      count: 6000,
      period: 0.01,
      mean: near(0),
      meanAbsolute: near(0.001),
      standardDeviation: near(0.001),
      rms: near(0.001),
      largest: near(0.001),
    });
  });
});

test("a clock that restarts at each pulse per second gets its whole seconds from the arrivals", () => {
  const delivered = arrivals(TRUE_TIMES, 0.02);
  expect(
    worst(
      syncDrive(imuRig("pps"), imu(TRUE_TIMES.map((time, i) => [-1_750_000_000 + (time % 1), delivered[i]]))),
      TRUE_TIMES,
    ),
  ).toBeLessThan(1e-6);
});

test("triggered samples take their trigger's time, with spikes longer than a period and lost pulses", () => {
  const result = syncDrive(
    imuRig("trigger"),
    imu(arrivals(TRUE_TIMES, 0.001, 500)),
    pulses(
      "imu",
      TRUE_TIMES.filter((_, i) => i % 37 !== 5),
    ),
  );
  expect(worst(result, TRUE_TIMES)).toBeLessThan(2e-4);
});

test("a sweep takes the pulse of its start, a period before it arrives, whatever sweeps and pulses are lost", () => {
  const starts = range(600, (i) => 0.037 + i * 0.10002);
  const sent = range(600, (i) => i).filter((i) => i % 23 !== 11 && (i < 300 || i > 304));
  const stamps = arrivals(
    sent.map((i) => starts[i]),
    0.006,
  );
  const { frames } = syncDrive(
    lidarRig("validity_pulse"),
    sweeps(stamps, sent),
    pulses(
      "lidar",
      starts.filter((_, i) => i % 17 !== 9),
    ),
  );
  const errors = frames
    .filter(({ sweep }) => sweep)
    .map(({ sweep, measurements }) => {
      const label = Math.round(10 * (unpackPositions(sweep.points)[0] - 10));
      return { hadPulse: label % 17 !== 9, error: Math.abs(since(measurements.time) - 0.1 - starts[label]) };
    });
  expect(errors.length).toBe(sent.length);
  expect(Math.max(...errors.filter(({ hadPulse }) => hadPulse).map(({ error }) => error))).toBeLessThan(1e-6);
  expect(Math.max(...errors.map(({ error }) => error))).toBeLessThan(0.005);
});
