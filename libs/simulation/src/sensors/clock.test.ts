import { SECOND, seconds } from "@fleetpose/geodesy";
import { expect, test } from "vitest";
import {
  driveWithOnly,
  elapsed,
  imuSamples,
  instantOf,
  largest,
  mean,
  range,
  rms,
  steps,
  valuesOf,
} from "../drive.testing.ts";
import { parseFault } from "../faults.ts";
import { Random } from "../random.ts";
import { Clock } from "./clock.ts";

const imuDrive = (...faults: string[]) => driveWithOnly("imu", "country", { duration: 10, faults });

test.each([
  ["imu", 0.005, 0.11e-3],
  ["gnss", 1, 11e-3],
  ["lidar", 0.1, 8.4e-3],
] as const)("host stamps of the %s are late, in order, and have the published jitter", (kind, period, published) => {
  const clock = new Clock(kind, kind, [parseFault(`host-stamps:sensor=${kind}`)], 0n, new Random(1));
  const stamps = range(kind === "imu" ? 400_000 : 20_000, period).map((time) => seconds(clock.stamp(time).time));
  const errors = steps(stamps).map((interval) => interval - period);
  expect(Math.abs(rms(errors) / published - 1)).toBeLessThan(0.1);
  expect(stamps.every((stamp, i) => stamp > i * period && (i === 0 || stamp > stamps[i - 1]))).toBe(true);
  if (kind === "imu") expect(largest(errors)).toBeCloseTo(6.6e-3, 3);
});

test("highway is stamped by the host throughout", () => {
  const { imu, gnss, lidar } = driveWithOnly("imu", "highway", { without: [] }).rig;
  expect([imu, ...gnss, ...lidar].map((mount) => mount?.clock.source)).toEqual(Array(5).fill("arrival"));
});

test("an offset and a step move the stamps, and the rig does not tell", () => {
  const drive = imuDrive("clock-offset:sensor=imu,seconds=0.2", "clock-step:sensor=imu,at=5,seconds=-1.3");
  const [faulty, clean] = [imuSamples(drive), imuSamples(imuDrive())];
  const shifts = faulty.map(({ time }, i) => seconds(time - clean[i].time).toFixed(6));
  expect(shifts).toEqual([...Array(1000).fill("0.200000"), ...Array(1000).fill("-1.100000")]);
  expect(faulty.map(({ gyro }) => gyro)).toEqual(clean.map(({ gyro }) => gyro));
  expect(drive.rig.imu?.clock).toEqual({ source: "shared", scale: "utc", offset: 0 });
  expect(drive.clockCorrectionAt("imu", instantOf(drive, 7))).toBeCloseTo(1.1, 9);
});

test("a fast clock stamps evenly, and takes more samples", () => {
  const samples = imuSamples(imuDrive("clock-drift:sensor=imu,ppm=5000"));
  expect(samples).toHaveLength(2010);
  expect(largest(steps(samples.map(({ time }) => Number(time - samples[0].time))).map((ns) => ns - 5e6))).toBeLessThan(
    2,
  );
});

test("stamps from power-on are tied to the true time by the quickest arrivals", () => {
  const drive = imuDrive("power-on:sensor=imu", "clock-drift:sensor=imu,ppm=300");
  const samples = imuSamples(drive);
  const delays = samples.map(
    ({ time, arrival }) => seconds((arrival ?? 0n) - time) - drive.clockCorrectionAt("imu", arrival ?? 0n),
  );
  expect(drive.rig.imu?.clock.source).toBe("free_running");
  expect(seconds(samples[0].time)).toBeLessThan(2001);
  expect(Math.min(...delays)).toBeCloseTo(0.0002, 5);
});

test("a clock that a pulse per second steers is right modulo one second", () => {
  const clean = imuSamples(imuDrive()).map(({ time }) => time % SECOND);
  const counting = imuSamples(imuDrive("pps:sensor=imu"));
  expect(counting.map(({ time }) => time % SECOND)).toEqual(clean);
  expect(counting.every(({ time, arrival }) => (arrival ?? 0n) - time > 1_000_000n * SECOND)).toBe(true);
  expect(imuSamples(imuDrive("pps:sensor=imu,restart=true")).map(({ time }) => time)).toEqual(clean);
});

test("a pulse marks the start of a sweep that arrives a period later, and either may be lost", () => {
  const faults = ["validity-pulse:sensor=lidar,lost=0.1,jitter=0.0002", "drop:sensor=lidar,share=0.2"];
  const drive = driveWithOnly("lidar", "harbour", { duration: 30, columns: 16, faults });
  const pulses = valuesOf(drive, "Pulse");
  const sweeps = valuesOf(drive, "LidarSweep");
  const leads = sweeps.map(({ time }) => Math.min(...pulses.map((pulse) => Math.abs(seconds(time - pulse.time)))));
  expect(new Set(pulses.map(({ sensor }) => sensor))).toEqual(new Set(["lidar.pulse"]));
  expect(pulses.length / 300).toBeCloseTo(0.9, 1);
  expect(sweeps.length / 300).toBeCloseTo(0.8, 1);
  expect(mean(leads.map((lead) => Number(lead < 0.003)))).toBeCloseTo(0.9, 1);
});

test("a silent sensor returns, and its trigger never stopped", () => {
  const drive = imuDrive("trigger:sensor=imu,delay=0.001", "silence:sensor=imu,from=2,to=5");
  const times = imuSamples(drive).map(({ time }) => elapsed(drive, time));
  const pulses = valuesOf(drive, "Pulse");
  expect(times.filter((time) => time > 2.01 && time < 5)).toEqual([]);
  expect(times).toHaveLength(1400);
  expect(pulses).toHaveLength(2000);
  expect(elapsed(drive, pulses[0].time)).toBeCloseTo(0.0003, 9);
});
