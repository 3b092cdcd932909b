import { createHash } from "node:crypto";
import { WorldFrame } from "@fleetpose/geodesy";
import { mat3, so3, vec3 } from "@fleetpose/geometry";
import { decodeMessage, encodeMessage, eventTime } from "@fleetpose/messages";
import { expect, test } from "vitest";
import { imuSamples, valuesOf } from "./drive.testing.ts";
import { SCENARIO_NAMES } from "./scenarios/catalogue.ts";
import { type SimulatedDrive, simulateDrive } from "./simulate-drive.ts";

const QUICK = { duration: 2, columns: 32 };

function digest(drive: SimulatedDrive) {
  const hash = createHash("sha256");
  for (const message of drive.records()) hash.update(encodeMessage(message));
  return hash.digest("hex");
}

test.each(SCENARIO_NAMES)("%s gives a rig, valid records in time order, and an end that counts them", (name) => {
  const drive = simulateDrive(name, { ...QUICK, vehicle: "van-7", faults: ["validity-pulse:sensor=imu"] });
  const records = [...drive.records()].map((message) => decodeMessage(encodeMessage(message)));
  const counts = new Map<string, number>();
  let latest = drive.start;
  for (const message of records.slice(1, -1)) {
    const { sensor, sequence, vehicle } = message.value as { sensor: string; sequence: number; vehicle: string };
    expect([vehicle, sequence]).toEqual(["van-7", counts.get(sensor) ?? 0]);
    counts.set(sensor, sequence + 1);
    expect(eventTime(message)).toBeGreaterThanOrEqual(latest - 1n);
    latest = eventTime(message) ?? latest;
  }
  const streams = [...counts].map(([sensor, count]) => ({ sensor, count }));
  expect(records[0]).toEqual({ type: "Rig", value: drive.rig });
  expect(records.at(-1)).toMatchObject({
    type: "DriveEnd",
    value: { time: drive.end, streams: expect.arrayContaining(streams) },
  });
  expect(counts.has("lidar")).toBe(name !== "country");
  expect(drive.rig.imu).toMatchObject({ accelNoise: null, gyroNoise: null });
});

test("the same options give the same bytes, however often they are read", () => {
  const drive = simulateDrive("tunnel", QUICK);
  expect(digest(drive)).toBe(digest(drive));
  expect(digest(simulateDrive("tunnel", { columns: 32, duration: 2, seed: 1 }))).toBe(digest(drive));
});

test("a seed changes the world, and a noise seed only the noise", () => {
  const [first, otherWorld, otherNoise] = [{}, { seed: 2 }, { noiseSeed: 2 }].map((seeds) =>
    simulateDrive("industrial", { ...QUICK, ...seeds, without: ["lidar"] }),
  );
  expect(otherWorld.truthAt(first.end)).not.toEqual(first.truthAt(first.end));
  expect(otherNoise.truthAt(first.end)).toEqual(first.truthAt(first.end));
  expect(imuSamples(otherNoise)[0].gyro).not.toEqual(imuSamples(first)[0].gyro);
  expect(new Set([first, otherWorld, otherNoise].map(({ rig }) => rig.drive)).size).toBe(3);
});

test("leaving a sensor out changes neither the body frame nor the others' data", () => {
  const whole = simulateDrive("tunnel", { ...QUICK, drive: "same" });
  const part = simulateDrive("tunnel", { ...QUICK, drive: "same", without: ["imu", "gnss"] });
  expect(part.rig).toEqual({ ...whole.rig, imu: null, gnss: [] });
  expect([...part.records()].slice(1, -1)).toEqual(
    [...whole.records()].slice(1, -1).filter(({ type }) => type !== "ImuBatch" && type !== "GnssEpoch"),
  );
});

test("the reference is the truth, in east, north and up at its own place", () => {
  const drive = simulateDrive("country", {
    duration: 100,
    startTime: 1_600_000_000_000_000_000n,
    without: ["imu", "gnss"],
  });
  const { time, place, rotation } = valuesOf(drive, "ReferencePose")[5000].sample;
  if (!place || !rotation) throw new Error("no pose");
  const frame = new WorldFrame(drive.origin);
  const truth = drive.truthAt(time).worldFromBody;
  const forward = mat3.apply(frame.worldFromLocal(place), so3.rotate(rotation, [1, 0, 0]));
  expect(time).toBe(1_600_000_100_000_000_000n);
  expect(vec3.distance(frame.fromGeodetic(place), truth.translation)).toBeLessThan(1e-6);
  expect(vec3.distance(forward, so3.rotate(truth.rotation, [1, 0, 0]))).toBeLessThan(1e-9);
});

test.each([
  ["constructor", {}, /no scenario "constructor".*industrial/],
  ["loop", { duration: 0 }, /duration.*0\.1 to 43200/],
  ["loop", { duration: Number.NaN }, /duration/],
  ["loop", { seed: 1.5 }, /seed.*whole number/],
  ["loop", { columns: 1e9 }, /columns/],
  ["loop", { vehicle: "../x" }, /cannot be an id/],
  ["loop", { faults: ["silence:sensor=wheel"] }, /needs wheel/],
  ["country", { faults: ["second-lidar"] }, /needs lidar/],
])("%s with %j is refused", (name, options, message) => {
  expect(() => simulateDrive(name, options)).toThrow(message);
});
