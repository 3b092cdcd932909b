// The simulator's writers and the readers of libs/formats share no code, so each checks the other.
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openDrive } from "@fleetpose/formats";
import { seconds, WorldFrame } from "@fleetpose/geodesy";
import { so3, vec3 } from "@fleetpose/geometry";
import { type LidarSweep, pointColumns, type SensorMessage, unpackPositions } from "@fleetpose/messages";
import { type SimulatedDrive, simulateDrive, writeDrive } from "@fleetpose/simulation";
import { expect, test } from "vitest";
import { execute, scratchFolder } from "../support/command.testing.ts";
import { describeWith } from "../support/needs.testing.ts";
import { PYTHON } from "../support/real-data.ts";

const scratch = scratchFolder();

/** Each stream's measurements as one list of numbers, in metres, seconds and radians. */
function flatten(records: Iterable<SensorMessage>, drive: SimulatedDrive) {
  const frame = new WorldFrame(drive.origin);
  const streams = new Map<string, number[]>();
  const add = (sensor: string, ...values: number[]) =>
    streams.get(sensor)?.push(...values) ?? streams.set(sensor, values);
  const when = (...times: (bigint | null)[]) => times.map((time) => (time === null ? 0 : seconds(time - drive.start)));
  for (const { type, value } of records) {
    if (type === "Pulse") add(value.sensor, ...when(value.time));
    if (type === "ImuBatch") {
      for (const one of value.samples) add(value.sensor, ...when(one.time, one.arrival), ...one.accel, ...one.gyro);
    }
    if (type === "WheelBatch")
      for (const one of value.samples) add(value.sensor, ...when(one.time, one.arrival), one.speed);
    if (type === "GnssEpoch") {
      const { position, covariance, velocity, baseline } = value.solution;
      add(value.sensor, ...when(value.time, value.arrival), ...(position ? frame.fromGeodetic(position) : []));
      for (const vector of [velocity, baseline])
        add(value.sensor, ...(vector?.value ?? []), ...(vector?.covariance ?? []));
      add(value.sensor, ...(covariance ?? []));
    }
    // A reader leaves empty sweeps out.
    if (type === "LidarSweep" && value.points.count > 0) {
      const { phases } = pointColumns(value.points);
      const times = [...(phases ?? [])].map((phase) => when(value.time)[0] + (phase / 65535) * value.duration);
      add(value.sensor, ...when(value.arrival), ...unpackPositions(value.points), ...times);
    }
    if (type === "ReferencePose" && value.sample.place && value.sample.rotation) {
      add(
        value.sensor,
        ...when(value.sample.time),
        ...frame.fromGeodetic(value.sample.place),
        ...so3.log(value.sample.rotation),
      );
    }
  }
  return streams;
}

test.each([
  ["tunnel", ["second-lidar", "wrong-lever-arm:y=0.3", "cover:share=1,from=2.5"]],
  ["highway", ["trigger:sensor=lidar,lost=0.2", "drop:sensor=lidar,share=0.1", "validity-pulse:sensor=imu"]],
  ["tunnel", ["power-on:sensor=imu", "power-on:sensor=lidar", "pps:sensor=wheel,restart=true", "power-on:sensor=gnss"]],
  ["loop", ["pps:sensor=lidar", "clock-offset:sensor=imu,seconds=0.2", "fix-jump:at=1"]],
])("%s with %j reads back from its folder as it is in memory", async (name, faults) => {
  const drive = simulateDrive(name, { duration: 3, columns: 16, faults });
  const folder = join(scratch, drive.rig.drive);
  writeDrive(drive, folder);
  const read = await openDrive(folder, {});
  const records: SensorMessage[] = [];
  for await (const message of read.records()) records.push(message);
  const [found, expected] = [flatten(records, drive), flatten(drive.records(), drive)];
  expect([...found.keys()].sort()).toEqual([...expected.keys()].sort());
  for (const [sensor, values] of expected) {
    const errors = found.get(sensor)?.map((value, i) => Math.abs(value - values[i])) ?? [];
    expect(errors.length, sensor).toBe(values.length);
    expect(
      errors.reduce((a, b) => Math.max(a, b)),
      sensor,
    ).toBeLessThan(sensor.startsWith("gnss") ? 2e-4 : 2e-5);
  }
  const sources = ({ imu, gnss, lidar, wheel }: typeof drive.rig) =>
    [imu, ...gnss, ...lidar, wheel].map((one) => one?.clock.source);
  expect(sources(read.rig)).toEqual(sources(drive.rig));
  expect(vec3.distance(read.rig.gnss[0].leverArm, drive.rig.gnss[0].leverArm)).toBeLessThan(1e-8);
  const [stated, actual] = [read.rig, drive.rig].map(({ lidar }) => lidar[0].bodyFromLidar.rotation);
  expect(so3.angle(so3.between(stated, actual))).toBeLessThan(1e-8);
});

test("a clock that steps back onto earlier stamps loses no sweep", () => {
  const folder = join(scratch, "step");
  writeDrive(
    simulateDrive("harbour", { duration: 3, columns: 16, faults: ["clock-step:sensor=lidar,at=2,seconds=-1.3"] }),
    folder,
  );
  expect(readdirSync(join(folder, "sweeps"))).toHaveLength(30);
});

test("a path that is a file is named, with the cure", () => {
  const file = join(scratch, "file");
  writeFileSync(file, "");
  expect(() => writeDrive(simulateDrive("country", { duration: 1 }), file)).toThrow(
    /Cannot write to .*file.*Name a folder/,
  );
});

describeWith(["python"], "pypcd4", () => {
  test("reads a sweep's points and times", async () => {
    const drive = simulateDrive("harbour", { duration: 0.1, columns: 100 });
    const folder = join(scratch, "peer");
    writeDrive(drive, folder);
    const script =
      "import sys, pypcd4; print(pypcd4.PointCloud.from_path(sys.argv[1]).numpy(('x', 'y', 'z', 'time')).tolist())";
    const { stdout } = await execute(PYTHON, ["-c", script, join(folder, "sweeps", "1748941199.963000000.pcd")]);
    const rows: number[][] = JSON.parse(stdout);
    const sweep = [...drive.records()].find(({ type }) => type === "LidarSweep")?.value as LidarSweep;
    expect(rows.flatMap((row) => row.slice(0, 3))).toEqual([...unpackPositions(sweep.points)]);
    expect(rows.at(-1)?.[3]).toBeCloseTo(0.099, 5);
  });
});
