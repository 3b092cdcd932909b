// The real stages and the real metrics, with no broker between them, so that drive time can be stopped for each scrape.
import { eventTime } from "@fleetpose/messages";
import { FleetMetrics } from "@fleetpose/metrics";
import { simulateDrive } from "@fleetpose/simulation";
import { EmbeddedPipeline } from "@fleetpose/stream";
import { beforeAll, describe, expect, test } from "vitest";
import { STAGES } from "./embedded-fleet.testing.ts";
import { describeWithPrometheus, parseMetrics, promtool } from "./prometheus.testing.ts";

const FAULT_AT = 8;
const DEADLINE = FAULT_AT + 5;
const NO_LIDAR = { without: ["reference", "lidar"] };

/** A vehicle, its fault, its other options, and the trouble that must show. */
const TROUBLED = [
  ["jump", `fix-jump:at=${FAULT_AT},seconds=4`, {}, "gnss-jump"],
  ["rtk-jump", `fix-jump:at=${FAULT_AT}`, { ...NO_LIDAR, gnss: "rtk" }, "gnss-jump"],
  ["imu-back", `clock-step:sensor=imu,at=${FAULT_AT},seconds=-0.2`, NO_LIDAR, "clock-step imu"],
  ["imu-forward", `clock-step:sensor=imu,at=${FAULT_AT},seconds=0.2`, NO_LIDAR, "stamp-gap imu"],
  ["gnss-forward", `clock-step:sensor=gnss,at=${FAULT_AT},seconds=0.2`, NO_LIDAR, "clock-step gnss"],
  ["leap-second", `clock-step:sensor=gnss,at=${FAULT_AT},seconds=1`, {}, "gnss-jump"],
  ["lidar-back", `clock-step:sensor=lidar,at=${FAULT_AT},seconds=-0.2`, {}, "stamp-repeat lidar"],
  ["lidar-forward", `clock-step:sensor=lidar,at=${FAULT_AT},seconds=0.2`, {}, "stamp-gap lidar"],
  ["half-covered", `cover:from=${FAULT_AT}`, {}, "lidar-blocked"],
  ["turned-imu", `cover:from=${FAULT_AT}`, { imuAttitude: [0, Math.SQRT1_2, 0, Math.SQRT1_2] }, "lidar-blocked"],
  ["covered", `cover:from=${FAULT_AT},share=1`, {}, "lidar-lost lidar"],
  ["silent", `silence:sensor=wheel,from=${FAULT_AT}`, { ...NO_LIDAR, wheel: true }, "sensor-silent wheel"],
] as const;

const CLEAN = [
  ["clean", "industrial", { duration: 20 }],
  ["clean-rtk", "industrial", { duration: 15, gnss: "rtk", wheel: true }],
  ["clean-host-stamps", "highway", { duration: 15 }],
  ["clean-quay", "harbour", { duration: 15 }],
  ["clean-multipath", "industrial", { ...NO_LIDAR, duration: 100, seed: 3 }],
] as const;

const metrics = new FleetMetrics("live", "0", () => 0);
/** By the second of drive time up to which records had been sent. */
const scrapes: ReturnType<typeof parseMetrics>[] = [];

function troublesOf(vehicle: string, samples: (typeof scrapes)[number]) {
  return samples.flatMap((sample) => {
    if (sample.vehicle !== vehicle) return [];
    return sample.name === "fleetpose_vehicle_trouble_level" ? [`${sample.reason} ${sample.sensor}`.trim()] : [];
  });
}

function valuesOf(name: string, labels: object, second: number) {
  const matches = (sample) => Object.entries({ name, ...labels }).every(([key, value]) => sample[key] === value);
  return scrapes[second].filter(matches).map(({ value }) => value);
}

beforeAll(async () => {
  const observers = Object.fromEntries(STAGES.map(({ name }) => [name, metrics.observerOf(name)]));
  const plans = [
    ...TROUBLED.map(([vehicle, fault, options]) => [vehicle, "industrial", { ...options, faults: [fault] }]),
    ...CLEAN,
    ["lone-jump", "industrial", { faults: [`fix-jump:at=${FAULT_AT}`] }],
  ];
  const vehicles = plans.map(([vehicle, scenario, options]) => {
    const drive = simulateDrive(scenario, {
      vehicle,
      duration: DEADLINE + 3,
      columns: 150,
      without: ["reference"],
      ...options,
    });
    const pipeline = new EmbeddedPipeline(STAGES, (stage, message) =>
      observers[stage].committed(0, {
        records: 1,
        cpuSeconds: 0,
        outputs: [{ message, received: 0 }],
        deadLetters: [],
      }),
    );
    return { start: drive.start, records: [...drive.records()], pipeline, last: options.duration ?? DEADLINE };
  });
  for (let second = 0; second <= 100; second++) {
    for (const { start, records, pipeline, last } of vehicles) {
      const isDue = () => records.length > 0 && eventTime(records[0]) <= start + BigInt(second) * 1_000_000_000n;
      while (second <= last && isDue()) pipeline.push(records.shift());
    }
    scrapes.push(parseMetrics(await metrics.registry.metrics()));
  }
}, 900_000);

describe("a simulated fleet with no reference", () => {
  test.each(TROUBLED)(
    "%s shows within 5 s of drive time, and not before its fault",
    (vehicle, _fault, _options, trouble) => {
      expect(scrapes.slice(0, FAULT_AT).flatMap((samples) => troublesOf(vehicle, samples))).toEqual([]);
      expect(troublesOf(vehicle, scrapes[DEADLINE])).toContain(trouble);
    },
  );

  test.each(CLEAN)("%s raises nothing beside them", (vehicle, _scenario, { duration }) => {
    expect(valuesOf("fleetpose_vehicle_frames_total", { vehicle }, duration)[0]).toBeGreaterThan(10 * (duration - 3));
    expect(scrapes.flatMap((samples) => troublesOf(vehicle, samples))).toEqual([]);
  });

  test("a cheap receiver's lone outliers are counted, though they raise nothing", () => {
    const rejected = valuesOf(
      "fleetpose_vehicle_fixes_total",
      { vehicle: "clean-multipath", outcome: "rejected" },
      100,
    );
    expect(rejected[0]).toBeGreaterThan(0);
  });

  test("one jump of a cheap receiver shows against the same drive without it", () => {
    const at = (name: string, labels: object) => valuesOf(`fleetpose_vehicle_${name}`, labels, DEADLINE)[0];
    const [jumped, clean] = ["lone-jump", "clean"].map((vehicle) => ({
      rejected: at("fixes_total", { vehicle, outcome: "rejected" }),
      miss: at("innovation_meters", { vehicle }),
    }));
    expect([jumped.rejected, clean.rejected]).toEqual([1, 0]);
    expect(jumped.miss).toBeGreaterThan(4);
    expect(clean.miss).toBeLessThan(2);
  });

  test("the figures are the size of the faults", () => {
    const at = (name: string, labels: object) => valuesOf(`fleetpose_${name}`, labels, DEADLINE)[0];
    expect(at("vehicle_innovation_meters", { vehicle: "rtk-jump" })).toBeCloseTo(5, 0);
    expect(at("sensor_clock_offset_seconds", { vehicle: "imu-back", sensor: "imu" })).toBeCloseTo(0.2, 2);
    expect(at("sensor_clock_offset_seconds", { vehicle: "clean", sensor: "imu" })).toBe(0);
    expect(at("sensor_jitter_seconds", { vehicle: "clean-host-stamps", sensor: "lidar" })).toBeCloseTo(0.0084, 2);
    expect(at("sensor_silent", { vehicle: "silent", sensor: "wheel" })).toBe(1);
    expect(Math.abs(at("lidar_coverage_ratio", { vehicle: "half-covered" }) - 0.5)).toBeLessThan(0.12);
    expect(at("vehicle_ate_meters", {})).toBeUndefined();
  });
});

describeWithPrometheus("the metrics of a fleet in trouble", () => {
  test("pass promtool", async () => {
    expect(promtool(["check", "metrics"], await metrics.registry.metrics())).toEqual({ status: 0, output: "" });
  });
});
