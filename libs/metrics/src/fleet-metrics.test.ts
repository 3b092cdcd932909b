import Fastify from "fastify";
import { expect, test } from "vitest";
import { parseMetrics } from "../../../test/monitoring/prometheus.testing.ts";
import { quality, summary, trouble } from "../../../test/monitoring/quality.testing.ts";
import { fullMessage } from "../../../tools/formats/message-samples.ts";
import { FleetMetrics, ThreadMetrics } from "./index.ts";

function setUp(service = "evaluator", namespace = "live") {
  const clock = { seconds: 1000 };
  const metrics = new FleetMetrics(namespace, "1.2.3", () => 1000 * clock.seconds);
  const observer = metrics.observerOf(service);
  const commit = (partition: number, messages, more = {}) => {
    const outputs = messages.map((message) => ({ message, received: 999_700 }));
    observer.committed(partition, { records: 2, cpuSeconds: 0.5, outputs, deadLetters: [], ...more });
  };
  const all = async () => parseMetrics(await metrics.text([]));
  const read = async (name: string) => (await all()).filter((sample) => sample.name === `fleetpose_${name}`);
  const vehicles = async () => [...new Set((await all()).flatMap(({ vehicle }) => vehicle ?? []))].sort();
  return { clock, metrics, observer, commit, all, read, vehicles };
}

test("a vehicle's series vanish when its partition moves, and a minute after its last record", async () => {
  const { clock, observer, commit, vehicles } = setUp();
  commit(0, [quality("van", 0), quality("bus", 0)]);
  commit(1, [quality("car", 0)]);
  expect(await vehicles()).toEqual(["bus", "car", "van"]);
  observer.released(1);
  clock.seconds += 59;
  commit(0, [quality("van", 59)]);
  expect(await vehicles()).toEqual(["bus", "van"]);
  clock.seconds += 2;
  expect(await vehicles()).toEqual(["van"]);
});

test("figures are in base units, and one that is unknown has no series", async () => {
  const { commit, read } = setUp();
  const score = {
    ...quality("van", 0).value.score,
    ate: 0.25,
    recentAte: null,
    driftPercent: 2,
    driftDegreesPer100m: 180,
  };
  commit(0, [
    quality("van", 0, {
      score,
      place: { latitude: Math.PI / 4, longitude: 0, height: 0 },
      secondsSinceFix: null,
      distance: -1,
      errorBound: Number.NaN,
    }),
  ]);
  expect(await read("vehicle_ate_meters")).toMatchObject([{ window: "drive", value: 0.25 }]);
  expect(await read("vehicle_drift_ratio")).toMatchObject([{ value: 0.02 }]);
  expect((await read("vehicle_drift_radians_per_meter"))[0].value).toBeCloseTo(Math.PI / 100, 12);
  expect((await read("vehicle_latitude_degrees"))[0].value).toBeCloseTo(45, 12);
  for (const name of ["fix_age_seconds", "distance_meters_total", "error_bound_meters"])
    expect(await read(`vehicle_${name}`)).toEqual([]);
});

test("a peak outlasts the next nine records", async () => {
  const { commit, read } = setUp();
  commit(
    0,
    Array.from({ length: 10 }, (_, second) => quality("van", second, { innovation: second === 0 ? 7 : null })),
  );
  expect(await read("vehicle_innovation_meters")).toMatchObject([{ value: 7 }]);
  commit(0, [quality("van", 10, { innovation: 0.5 })]);
  expect(await read("vehicle_innovation_meters")).toMatchObject([{ value: 0.5 }]);
});

test("an ended drive keeps its figures and loses its troubles", async () => {
  const { commit, read } = setUp();
  commit(0, [quality("van", 0, { troubles: [trouble("uncertain", true), trouble("gnss-outage")] })]);
  expect((await read("vehicle_trouble_level")).map(({ value }) => value)).toEqual([2, 1]);
  commit(0, [summary("van")]);
  expect(await read("vehicle_trouble_level")).toEqual([]);
  expect(await read("vehicle_info")).toMatchObject([{ drive: "d1", status: "ended" }]);
  expect(await read("vehicle_error_bound_meters")).toHaveLength(1);
});

test("the upload of an old drive does not displace the running one", async () => {
  const { clock, commit, read } = setUp();
  commit(0, [quality("van", 500), quality("van", 1, { drive: "old" }), summary("van", { drive: "old" })]);
  expect(await read("vehicle_info")).toMatchObject([{ drive: "d1", status: "tracking" }]);
  clock.seconds += 11;
  commit(0, [quality("van", 2, { drive: "older" })]);
  expect(await read("vehicle_info")).toMatchObject([{ drive: "older" }]);
});

test("the number of vehicles is bounded, and so are the series of each", async () => {
  const { commit, read } = setUp();
  const troubles = Array.from({ length: 500 }, (_, i) => trouble(`reason-${i}`));
  commit(
    0,
    Array.from({ length: 2003 }, (_, i) => quality(`van-${i}`, 0, i === 0 ? { troubles } : {})),
  );
  const [info, levels, unlisted] = await Promise.all(
    ["vehicle_info", "vehicle_trouble_level", "unlisted_records_total"].map(read),
  );
  expect([info.length, levels.length, unlisted[0].value]).toEqual([2000, 24, 3]);
});

test("sync counts late measurements apart, and only for the rig's sensors", async () => {
  const { commit, read } = setUp("sync");
  const { value } = fullMessage("Frame");
  const timing = [{ ...value.measurements.status.timing[0], sensor: "imu" }];
  const rejected = [
    ["imu", "late", 4],
    ["imu", "out-of-order", 2],
    ["imu", "stray-stamp", 1],
    ["stranger", "late", 9],
  ].map(([sensor, reason, count]) => ({ sensor, reason, count }));
  const frame = (status) => ({
    type: "Frame",
    value: { ...value, sweep: null, measurements: { ...value.measurements, status } },
  });
  commit(0, [
    frame({ silent: [], clocks: [], timing, rejected }),
    frame({ silent: ["imu"], clocks: [], timing: [], rejected: [] }),
  ]);
  expect(await read("sensor_late_measurements_total")).toMatchObject([{ sensor: "imu", value: 4 }]);
  expect(await read("sensor_rejected_measurements_total")).toMatchObject([{ sensor: "imu", value: 3 }]);
  expect(await read("sensor_silent")).toMatchObject([{ sensor: "imu", value: 1 }]);
});

test("a service tells its work, its lag and its faults, under its namespace", async () => {
  const { observer, commit, all, read } = setUp("fusion", "replay-1");
  observer.restored(3, { seconds: 1.5, replayed: 10 });
  commit(3, [summary("van")], { deadLetters: [{ reason: "no-rig" }] });
  observer.backlog(3, { pending: { a: 5, b: 7 }, heldBytes: 0, drives: 1 });
  observer.dataLost(3, "odometry");
  const expected = {
    ...{
      records_total: 2,
      outputs_total: 1,
      processing_seconds_total: 0.5,
      latency_seconds_sum: 0.3,
      consumer_lag_records: 12,
    },
    ...{ restores_total: 1, restore_seconds_total: 1.5, dead_letters_total: 1, data_losses_total: 1 },
    ...{ last_data_loss_timestamp_seconds: 1000, last_dead_letter_timestamp_seconds: 1000 },
  };
  for (const [name, value] of Object.entries(expected))
    expect(await read(name), name).toMatchObject([{ service: "fusion", value }]);
  expect(new Set((await all()).map(({ fleet }) => fleet))).toEqual(new Set(["replay-1"]));
  observer.released(3);
  expect(await read("consumer_lag_records")).toEqual([]);
});

test("threads' counts are added up, and their vehicles and the times of their faults are not", async () => {
  const reports = [1, 2].map((partition) => {
    const thread = new ThreadMetrics("live", () => 1000 * partition);
    const observer = thread.observerOf("evaluator");
    const outputs = [{ message: quality(`van-${partition}`, 0), received: 0 }];
    observer.committed(partition, { records: 10 * partition, cpuSeconds: 0, outputs, deadLetters: [] });
    observer.dataLost(partition, "poses");
    return thread.report();
  });
  const samples = parseMetrics(await new FleetMetrics("live", "1").text(structuredClone(await Promise.all(reports))));
  const read = (name: string) => samples.filter((sample) => sample.name === name);
  expect(read("fleetpose_records_total")).toMatchObject([{ value: 30, fleet: "live" }]);
  expect(read("fleetpose_latency_seconds_sum")).toMatchObject([{ value: 3 }]);
  expect(read("fleetpose_latency_seconds_bucket").filter(({ le }) => le === "1")).toMatchObject([{ value: 1 }]);
  expect(read("fleetpose_last_data_loss_timestamp_seconds")).toMatchObject([{ value: 2 }]);
  expect(read("fleetpose_vehicle_info")).toMatchObject([{ vehicle: "van-1" }, { vehicle: "van-2" }]);
  expect(read("process_start_time_seconds")).toHaveLength(1);
});

test("requests are counted by route, whatever paths are asked for", async () => {
  const { metrics, read } = setUp("gateway");
  const app = Fastify();
  metrics.observeRequests(app);
  app.get("/v1/:vehicle", async () => "ok");
  for (const path of ["/v1/van", "/v1/bus", "/a", "/b", "/c"]) await app.inject(path);
  expect(await read("http_requests_total")).toMatchObject([
    { route: "/v1/:vehicle", code: "200", value: 2 },
    { route: "unknown", code: "404", value: 3 },
  ]);
});
