import { encodeMessage, makeGnssMount, SHARED_CLOCK } from "@fleetpose/messages";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { end, fixes, imu, interleave, range, rig, runSync, since, sweeps, syncDrive } from "./drive.testing.ts";

const IMU_TIMES = range(1000, (i) => 0.005 + i / 100);
const FIX_TIMES = range(10, (i) => 0.43 + i);
const SWEEP_TIMES = range(100, (i) => 0.02 + i / 10);
const streams = () => [imu(IMU_TIMES), fixes(FIX_TIMES), sweeps(SWEEP_TIMES)];
const clean = syncDrive(rig(), ...streams());
const contents = ({ frames }) =>
  frames.map(({ measurements: { time, imu, gnss }, sweep }) => ({ time, imu, gnss, sweep }));
const codes = ({ notices }) => notices.map(({ sensor, code }) => `${sensor} ${code}`);

describe("frames", () => {
  test("end with the sweeps, and hold each measurement of their interval once", () => {
    expect(clean.frames.map(({ measurements }) => since(measurements.time).toFixed(6))).toEqual(
      SWEEP_TIMES.map((start) => (start + 0.1).toFixed(6)),
    );
    expect(clean.imuRows.map(({ place }) => place)).toEqual(range(1000, (i) => i));
    expect(
      clean.frames
        .filter(({ measurements }) => measurements.gnss.length > 0)
        .map(({ measurements }) => measurements.index),
    ).toEqual(range(10, (i) => 4 + 10 * i));
    expect([clean.notices, clean.summary.rejected, clean.summary.complete]).toEqual([[], [], true]);
  });

  test("are cut at 10 Hz with no LiDAR", () => {
    const { frames } = syncDrive(rig({ lidar: [] }), imu(IMU_TIMES), fixes(FIX_TIMES));
    expect(frames.map(({ measurements }) => since(measurements.time))).toEqual(
      range(100, (i) => expect.closeTo((i + 1) / 10, 9)),
    );
  });

  test("do not wait for a 1 Hz receiver's next fix", () => {
    const { frames } = runSync([
      rig(),
      ...interleave([imu(IMU_TIMES.slice(0, 500)), fixes(FIX_TIMES.slice(0, 5)), sweeps(SWEEP_TIMES.slice(0, 50))]),
    ]);
    expect(since(frames.at(-1).measurements.time)).toBeGreaterThan(4.9);
  });

  test("have the same bytes in any interleaving, with repeats, the rig late and the end early", () => {
    const faulty = [
      imu(IMU_TIMES.filter((time) => time < 3 || time > 3.5)),
      fixes([0.43, 1.43, 1.6, 2.43, 3.43, 4.43, 5.43, 6.43, 7.43, 8.43, 9.43]),
      sweeps(SWEEP_TIMES.toSpliced(40, 6)),
    ];
    const start = rig({ maxDelay: 20 });
    const bytes = ({ outputs }) => Buffer.concat(outputs.map(encodeMessage)).toString("base64");
    const expected = bytes(syncDrive(start, ...faulty));
    const share = fc.double({ min: 0, max: 1, noNaN: true });
    fc.assert(
      fc.property(
        fc.tuple(share, share, share),
        fc.nat(190),
        fc.nat(190),
        fc.nat(190),
        (leads, rigAt, endAt, repeated) => {
          const records = interleave(faulty, (stream) => leads[stream]);
          const messages = records
            .toSpliced(repeated, 0, records[repeated])
            .toSpliced(rigAt, 0, start)
            .toSpliced(endAt, 0, end(...faulty));
          return bytes(runSync(messages)) === expected;
        },
      ),
      { seed: 1, numRuns: 25 },
    );
  });
});

describe("stamps", () => {
  test("that are out of order are sorted, and told", () => {
    const swap = (list, i) => list.toSpliced(i, 2, list[i + 1], list[i]);
    const [a, b, c] = streams();
    const result = syncDrive(rig({ maxDelay: 3 }), swap(a, 30), swap(b, 5), swap(c, 60));
    expect(contents(result)).toEqual(contents(clean));
    expect(codes(result)).toEqual(["imu out-of-order", "gnss out-of-order", "lidar out-of-order"]);
  });

  test("that repeat are dropped and counted, a whole repeated stretch too", () => {
    const [a, b, c] = streams();
    const renumber = (list) => list.map((record, sequence) => ({ ...record, value: { ...record.value, sequence } }));
    const result = syncDrive(
      rig(),
      renumber(a.toSpliced(50, 0, ...a.slice(45, 50))),
      b,
      renumber(c.toSpliced(20, 0, c[19])),
    );
    expect(contents(result)).toEqual(contents(clean));
    expect(result.summary.rejected).toEqual([
      { sensor: "imu", reason: "repeated-stamp", count: 50 },
      { sensor: "lidar", reason: "repeated-stamp", count: 1 },
    ]);
  });

  test("of a clock that steps back 1.3 s are re-based, for fast and slow sensors", () => {
    const step = (times) => times.map((time) => (time > 5 ? time - 1.3 : time));
    const result = syncDrive(
      rig({ maxDelay: 4 }),
      imu(step(IMU_TIMES)),
      fixes(step(FIX_TIMES)),
      sweeps(step(SWEEP_TIMES)),
    );
    expect(result.imuRows.map(({ time }) => time)).toEqual(IMU_TIMES.map((time) => expect.closeTo(time, 6)));
    expect(result.frames.flatMap(({ measurements }) => measurements.gnss.map(({ time }) => time))).toEqual(
      FIX_TIMES.map((time) => expect.closeTo(time, 6)),
    );
    expect(result.frames.filter(({ sweep }) => sweep).length).toBe(100);
    expect(codes(result).sort()).toEqual(["gnss clock-step", "imu clock-step", "lidar clock-step"]);
  });

  test("with one that is a year ahead lose only that one", () => {
    const result = syncDrive(rig(), imu(IMU_TIMES.with(400, 3e7)), ...streams().slice(1));
    expect([result.imuRows.length, result.frames.length]).toEqual([999, 100]);
    expect(result.summary.rejected).toEqual([{ sensor: "imu", reason: "stray-stamp", count: 1 }]);
  });

  test("in GPS time are brought to UTC, and the rig's offset is added", () => {
    const start = rig({ gnss: [makeGnssMount({ clock: { ...SHARED_CLOCK, scale: "gps", offset: -0.25 } })] });
    const { frames } = syncDrive(
      start,
      imu(IMU_TIMES),
      fixes(FIX_TIMES.map((time) => time + 18.25)),
      sweeps(SWEEP_TIMES),
    );
    expect(frames[4].measurements.gnss[0].time).toBeCloseTo(0.43, 9);
  });
});

describe("a sensor", () => {
  test("that never starts is named, and the others go on", () => {
    const { frames, notices } = runSync([rig(), ...interleave([imu(IMU_TIMES), sweeps(SWEEP_TIMES)])]);
    expect(frames.length).toBe(80);
    expect(frames.at(-1).measurements.status.silent).toEqual(["gnss"]);
    expect(notices.map(({ text }) => text)).toEqual(["gnss has not started. The other sensors go on."]);
  });

  test("that falls silent and returns is named both times, and frames go on meanwhile", () => {
    const [a, b] = streams();
    const c = sweeps(SWEEP_TIMES.toSpliced(30, 40));
    const result = runSync([
      rig(),
      ...[...a, ...b, ...c].sort((x, y) =>
        Number((x.value.time ?? x.value.samples[9].time) - (y.value.time ?? y.value.samples[9].time)),
      ),
      end(a, b, c),
    ]);
    expect(codes(result)).toEqual(["lidar sensor-silent", "lidar sensor-back"]);
    expect([result.frames.length, result.frames.filter(({ sweep }) => sweep).length, result.imuRows.length]).toEqual([
      100, 60, 1000,
    ]);
  });

  test("that comes after its frames have gone is counted as late, record by record", () => {
    const [a, b, c] = streams();
    const { summary, rejections } = runSync([rig(), ...interleave([a, c]), ...b, end(a, b, c)]);
    expect(summary.rejected).toEqual([{ sensor: "gnss", reason: "late", count: 8 }]);
    expect(rejections.map(({ reason }) => reason)).toEqual(Array(8).fill("late"));
  });
});

describe("a fix", () => {
  const solutionsOf = (solution) => syncDrive(rig({ imu: null, lidar: [] }), fixes(FIX_TIMES, solution));

  test.each([
    ["rtk_fixed", 0.02],
    ["rtk_float", 0.4],
    ["single", 2.5],
  ])("of type %s with zero covariance gets %f m", (quality, sigma) => {
    const { frames } = solutionsOf({ quality, covariance: Array(9).fill(0) });
    expect(Math.sqrt(frames[0].measurements.gnss[0].solution.covariance[0])).toBeCloseTo(sigma);
  });

  test.each([
    { quality: "none" },
    { position: { latitude: 0, longitude: 0, height: 0 } },
    { position: { latitude: Number.NaN, longitude: 1, height: 0 } },
  ])("such as %j is ignored and counted", (solution) => {
    const { frames, summary } = solutionsOf(solution);
    expect([frames, summary.rejected]).toEqual([[], [{ sensor: "gnss", reason: "no-fix", count: 10 }]]);
  });
});

describe("what cannot be used is rejected with its reason", () => {
  const [sweep] = sweeps([0]);
  const changed = (fields) => ({ ...sweep, value: { ...sweep.value, ...fields } });

  test.each([
    [[rig({ vehicle: "../x" })], "bad-rig", /need an id of/],
    [[rig({ gnss: [makeGnssMount({ leverArm: [Number.NaN, 0, 0] })] })], "bad-rig", /lever arms/],
    [[rig(), rig({ lidar: [] })], "bad-rig", /has a rig already/],
    [[rig(), changed({ sensor: "radar" })], "unknown-sensor", /Add it to the rig/],
    [[rig(), changed({ points: { ...sweep.value.points, count: 3e6 } })], "bad-sweep", /limit is 2000000/],
    [[rig(), changed({ duration: Number.NaN })], "bad-sweep", /must last/],
    [[rig(), changed({ time: 5n })], "foreign-clock", /arrival times/],
    [[sweep, end()], "no-rig", /1 records were not used/],
    [[rig(), end(), sweep], "late", /had ended/],
  ])("case %#", (messages, reason, text) => {
    expect(runSync(messages).rejections).toEqual([
      expect.objectContaining({ reason, text: expect.stringMatching(text) }),
    ]);
  });
});
