import { type Message, makeGnssMount, makeImuMount, SHARED_CLOCK, type SyncStatus } from "@fleetpose/messages";
import { describe, expect, it } from "vitest";
import { stamps } from "../../../libs/evaluation/src/drives.testing.ts";
import { evaluatorStage } from "./index.ts";
import { type Plan, posesOf } from "./poses.testing.ts";

const QUIET: SyncStatus = { silent: [], clocks: [], timing: [], rejected: [], lidarCoverage: null };

/** For each trouble, the first and the last second of the drive in which it is reported. */
function spans(plan: Plan, rig = {}, restoring = false) {
  const [first, ...poses] = posesOf(plan);
  const sensors = { imu: makeImuMount(), gnss: [makeGnssMount(), makeGnssMount({ name: "gnss2" })], ...rig };
  let processor = evaluatorStage.create();
  const found: Record<string, number[]> = {};
  for (const message of [{ type: "Rig", value: { ...first.value, ...sensors } } as Message, ...poses]) {
    for (const { value } of processor.process(message).filter(({ type }) => type === "Quality")) {
      const second = Math.round(Number(value.time - first.value.time) / 1e9);
      for (const { reason, sensor, severe } of value.troubles) {
        const key = `${reason}${sensor ? ` ${sensor}` : ""}${severe ? "!" : ""}`;
        found[key] = [found[key]?.[0] ?? second, second];
      }
    }
    if (!restoring) continue;
    const snapshot = processor.snapshot();
    processor = evaluatorStage.create();
    processor.restore(snapshot);
  }
  return found;
}

function during(from: number, to: number, change: Plan["change"]): Plan {
  return { seconds: 40, change: (time) => (time > from - 0.01 && time < to + 0.01 ? change(time) : {}) };
}

/** Its error bound is 3·√3 times the sigma. */
const withSigma = (sigma: number) => ({
  covariance: Array.from({ length: 36 }, (_, i) => (i % 7 === 0 ? sigma ** 2 : 0)),
});

/** Sync's figures of a 100 Hz IMU, once a second, and what the motion adds to its clock. */
function imuFigures(time: number, { late = 0, synced = {}, total = {} }) {
  if (Math.abs(time - Math.round(time)) > 0.01) return {};
  const clock = { sensor: "imu", offset: 0, drift: 0, sigma: null, ...synced };
  const timing = [
    {
      sensor: "imu",
      count: 1 + Math.round(100 * time) - late,
      period: 0.01,
      rms: 0,
      largest: 0,
      mean: 0,
      meanAbsolute: 0,
      standardDeviation: 0,
    },
  ];
  const sync = { ...QUIET, clocks: [clock], timing, rejected: [{ sensor: "imu", reason: "late", count: late }] };
  return { health: { clocks: [{ ...clock, ...total }], sync } };
}

describe("the diagnosis", () => {
  it("finds nothing in a good drive", () => {
    expect(spans({ seconds: 40, references: stamps(0, 40, 10), change: (time) => imuFigures(time, {}) })).toEqual({});
  });

  it("holds a trouble of one frame for ten seconds, also across restores", () => {
    const plan = during(5, 5, () => ({ status: "recovering" }));
    expect(spans(plan)).toEqual({ "recovering!": [5, 15] });
    expect(spans(plan, {}, true)).toEqual(spans(plan));
  });

  it("judges the bound by the drive's best, within one metre and thirty", () => {
    const growing = (best: number, later: number) =>
      spans({ seconds: 8, change: (time) => withSigma(time < 4.9 ? best : later) });
    expect(growing(0.01, 0.18)).toEqual({});
    expect(growing(0.01, 0.2)).toEqual({ "uncertain!": [5, 8] });
    expect(growing(0.5, 1.9)).toEqual({});
    expect(growing(0.5, 2.1)).toEqual({ "uncertain!": [5, 8] });
    expect(growing(6, 6)).toEqual({ "uncertain!": [0, 8] });
  });

  it("asks no fixes and no bound of a rig without GNSS", () => {
    const plan = {
      seconds: 20,
      localUntil: 99,
      change: (time) => ({ ...withSigma(time), health: { secondsSinceFix: null } }),
    };
    expect(spans(plan, { gnss: [] })).toEqual({});
    expect(spans(plan)).toEqual({ "gnss-outage": [11, 20] });
  });

  it("calls the silence of all antennas an outage, and that of one a fault", () => {
    const silence = (...silent: string[]) =>
      during(5, 20, (time) => ({
        health: { secondsSinceFix: silent.length > 1 ? time - 5 : 0, sync: { ...QUIET, silent } },
      }));
    expect(spans(silence("gnss", "gnss2"))).toEqual({ "gnss-outage": [16, 30] });
    expect(spans(silence("gnss2"))).toEqual({ "sensor-silent gnss2": [5, 30] });
  });

  it("sees no outage where the rig leaves fixes out", () => {
    expect(
      spans(
        during(5, 30, (time) => ({ health: { secondsSinceFix: time } })),
        { gnssThreshold: 0.5 },
      ),
    ).toEqual({});
  });

  it("takes three rejected fixes in a row for a jump, or one that is far off", () => {
    const rejected = () => ({ health: { fixesUsed: 0, fixesRejected: 1, innovation: 0.8, innovationRatio: 12 } });
    expect(spans(during(4.8, 4.9, rejected))).toEqual({});
    expect(spans(during(4.8, 5, rejected))).toEqual({ "gnss-jump": [5, 15] });
    expect(spans(during(5, 5, () => ({ health: { ...rejected().health, innovation: 3 } })))).toEqual({
      "gnss-jump": [5, 15],
    });
    expect(spans(during(5, 5, () => ({ health: { innovation: 8, innovationRatio: 5 } })))).toEqual({
      "gnss-jump": [5, 15],
    });
  });

  it("tells when the track leaves its reference by more than its bound", () => {
    const stuck = during(10, 40, () => ({ worldFromBody: { rotation: [0, 0, 0, 1], translation: [0, 0, 0] } }));
    expect(Object.keys(spans({ ...stuck, references: stamps(0, 40, 10) }))).toEqual(["off-reference!"]);
  });

  it("tells late records from lost ones", () => {
    expect(spans({ seconds: 30, change: (time) => imuFigures(time, { late: time > 9.5 ? 30 : 0 }) })).toEqual({
      "records-late imu": [10, 21],
    });
  });

  it("believes a clock's drift only where the motion or the arrival times show it", () => {
    const drifting = (figures: (time: number) => object, source = "shared") =>
      spans(
        { seconds: 125, change: (time) => imuFigures(time, figures(time)) },
        { imu: makeImuMount({ clock: { ...SHARED_CLOCK, source } }) },
      );
    const inMotion = (sigma: number) => (time: number) => ({ total: { offset: 7.5e-4 * time, drift: 7.5e-4, sigma } });
    expect(drifting(inMotion(0.002))).toEqual({ "clock-offset imu": [67, 125], "clock-drift imu": [120, 125] });
    expect(drifting(inMotion(0.05))).toEqual({});
    expect(drifting(() => ({ synced: { drift: 3e-4 } }), "free_running")).toEqual({ "clock-drift imu": [120, 125] });
    expect(drifting(() => ({ synced: { drift: 3e-4 } }), "arrival")).toEqual({});
  });
});

it("a view that narrows for three seconds is blocked, and one that was always narrow or dips briefly is not", () => {
  const viewing = (coverageAt: (second: number) => number): Plan => ({
    seconds: 40,
    change(time) {
      const isLook = Math.abs(time - Math.round(time)) < 0.01;
      return isLook ? { health: { sync: { ...QUIET, lidarCoverage: coverageAt(Math.round(time)) } } } : {};
    },
  });
  const covered = viewing((second) => (second >= 10 && second <= 15 ? 0.5 : 1));
  expect(spans(covered, {}, true)).toEqual({ "lidar-blocked": [12, 25] });
  expect(spans(viewing((second) => (second % 3 === 0 ? 1 : 0.5)))).toEqual({});
  expect(spans(viewing(() => 0.3))).toEqual({});
});

it("reports a sensor that disagrees for as long as fusion does, and ten seconds more", () => {
  const faults = [{ code: "imu-axis", sensor: "imu", time: null, text: "" }];
  expect(spans(during(10, 20, () => ({ health: { faults } })))).toEqual({ "sensor-disagrees imu": [10, 30] });
});
