import { join } from "node:path";
import { openDrive } from "@fleetpose/formats";
import { encodeMessage, eventTime } from "@fleetpose/messages";
import { describe, expect, test } from "vitest";
import { binSweep, folderMaker, imuCsv, MS, nmea, posFile, range, readDrive, START, T0 } from "./recordings.testing.ts";

const folder = folderMaker();
const sweeps = (name = (k: number) => `${T0}.${k}00.bin`) =>
  Object.fromEntries(range(10).map((k) => [`sweeps/${name(k)}`, binSweep()]));
const RIG = "imu: {file: imu.csv}\ngnss: [{file: gnss.pos, lever_arm: [1, 2, 3]}]\nlidar: [{file: sweeps}]\n";
const drive = (files = {}) =>
  folder({ "rig.yaml": RIG, "imu.csv": imuCsv(), "gnss.pos": posFile(2), ...sweeps(), ...files });

describe("a drive folder", () => {
  test("gives the rig, the sensors in event time, and an end that counts them", async () => {
    const { records, streams, imu, start, end } = await readDrive(drive());
    expect([records[0].type, records.at(-1)?.type]).toEqual(["Rig", "DriveEnd"]);
    const times = records.slice(1, -1).map((record) => Number(eventTime(record) - START));
    expect(times).toEqual(times.toSorted((a, b) => a - b));
    expect(Object.fromEntries(streams.map(({ sensor, count }) => [sensor, count]))).toEqual({
      gnss: 2,
      imu: 10,
      lidar: 10,
    });
    expect(imu.map(({ time }) => time)).toEqual(range(100).map((i) => START + BigInt(i) * 10n * MS));
    expect([start, end]).toEqual([START, START + 1000n * MS]);
  });

  test("gives the same bytes from another place, and another id for other data", async () => {
    const [a, b, c] = await Promise.all(
      [drive(), drive(), drive({ "gnss.pos": posFile(3) })].map((path) => readDrive(path)),
    );
    expect(a.records.map(encodeMessage)).toEqual(b.records.map(encodeMessage));
    expect(c.rig.drive).not.toBe(a.rig.drive);
  });

  test("leaves out sensors without opening their files", async () => {
    const { rig } = await readDrive(drive({ "rig.yaml": RIG.replace("imu.csv", "lost.csv") }), {
      without: ["imu", "lidar"],
    });
    expect([rig.imu, rig.lidar, rig.gnss[0].leverArm]).toEqual([null, [], [1, 2, 3]]);
  });

  test("withholds the fixes strictly inside an outage, counted from the first fix", async () => {
    const path = drive({ "gnss.pos": posFile(8, undefined, T0 + 1) });
    const { gnss } = await readDrive(path, {
      gnssOutages: [
        [1, 4],
        [5.5, 6.5],
      ],
    });
    expect(gnss.map(({ time }) => Number(time - START) / 1e9 - 1)).toEqual([0, 1, 4, 5, 7]);
    expect(gnss.map(({ sequence }) => sequence)).toEqual(range(5));
  });

  test("a reference that is an antenna's own file takes its lever arm, and a warning", async () => {
    const path = drive();
    const { rig, references, codes } = await readDrive(path, { reference: join(path, "gnss.pos") });
    expect([rig.reference?.leverArm, references.length, codes]).toEqual([[1, 2, 3], 2, ["reference-is-input"]]);
  });

  test("one stray stamp in the future does not hold its sensor back", async () => {
    const { records } = await readDrive(drive({ "imu.csv": imuCsv().replace(`${T0}.20`, `${T0 + 5000}.20`) }));
    const lastOf = (type: string) => records.findLastIndex((record) => record.type === type);
    expect(lastOf("ImuBatch")).toBeLessThan(lastOf("GnssEpoch"));
  });

  test.each([
    ["a missing file", RIG.replace("imu.csv", "lost.csv"), /lost\.csv does not exist/],
    [
      "a wrong key",
      RIG.replace("lever_arm", "leverarm"),
      /line 2: unknown key "leverarm" in gnss\[0\]\. Did you mean "lever_arm"/,
    ],
    ["a wrong section", "lidars: []", /Did you mean "lidar"/],
    ["a wrong unit", "imu: {file: imu.csv, gyro_unit: rpm}", /imu\.gyro_unit.*"rad\/s"\|"deg\/s"/],
    ["angles for a quaternion", "lidar: {file: sweeps, rotation: [0, 0, 90]}", /rotation must be a quaternion/],
    ["broken YAML", "imu: {file: [", /not valid YAML/],
    ["one name twice", "gnss: [{file: gnss.pos}, {file: gnss.pos, name: gnss}]", /Two sensors/],
    ["a topic with no bag", "imu: {topic: /imu}", /is no bag/],
    ["an own clock with no arrivals", "imu: {file: imu.csv, clock: free_running}", /needs arrival times/],
    ["nine receivers", `gnss: [${range(9).map(() => "{file: gnss.pos}")}]`, /<=8/],
    ...["../x", "<b>", "=1+1"].map(
      (id) => [`the vehicle ${id}`, `vehicle: "${id}"\n${RIG}`, /vehicle must be 1 to 64 letters/] as const,
    ),
  ])("names %s", async (_, rig, message) => {
    await expect(openDrive(drive({ "rig.yaml": rig }))).rejects.toThrow(message);
  });

  test("a vehicle named by digits keeps them, and the option follows the same rule", async () => {
    expect((await openDrive(drive({ "rig.yaml": `vehicle: 007\n${RIG}` }))).rig.vehicle).toBe("007");
    await expect(openDrive(drive(), { vehicle: "../x" })).rejects.toThrow(/1 to 64 letters/);
  });
});

describe("a folder of sweeps", () => {
  const lidarOnly = (files: object, keys = "") => folder({ "rig.yaml": `lidar: {file: sweeps${keys}}`, ...files });
  const starts = range(10).map((k) => START + BigInt(k) * 100n * MS);

  test.each([
    ["seconds", sweeps()],
    ["nanoseconds", sweeps((k) => `${T0}${k}00000000.bin`)],
    ["milliseconds after a prefix", sweeps((k) => `os1_${T0}${k}00.bin`)],
    ["seconds and nanoseconds", sweeps((k) => `${T0}_${k}00000000.bin`)],
    [
      "number, with a file of stamps",
      {
        ...sweeps((k) => `${k + 1}.bin`),
        "sweeps/timestamps.txt": range(10)
          .map((k) => `${T0}.${k}\n`)
          .join(""),
      },
    ],
  ])("may be named by %s", async (_, files) => {
    const read = await readDrive(lidarOnly(files));
    expect(read.sweeps.map(({ time, duration, points }) => [time, duration, points.phases.length])).toEqual(
      starts.map((time) => [time, 0.1, 0]),
    );
  });

  test("a name may mark the sweep's end", async () => {
    expect((await readDrive(lidarOnly(sweeps(), ", stamp: end"))).sweeps[1].time).toBe(START);
  });

  test("numbered files with no stamps are refused", async () => {
    await expect(openDrive(lidarOnly(sweeps((k) => `00000${k}.bin`)))).rejects.toThrow(/numbered.*timestamps\.txt/);
  });

  test("truncated, empty and oversized sweeps are named, counted and passed over", async () => {
    const faults = {
      [`sweeps/${T0}.000.bin`]: binSweep().subarray(0, 999),
      [`sweeps/${T0}.400.bin`]: Buffer.from(Float32Array.of(Number.NaN, 1, 1, 1, 0, 0, 0, 0).buffer),
      [`sweeps/${T0}.950.pcd`]: "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nPOINTS 4000000000\nDATA binary\n",
    };
    const read = await readDrive(lidarOnly({ ...sweeps(), ...faults }));
    expect(read.sweeps).toHaveLength(8);
    expect(read.rejected.map(({ reason, count }) => `${count} ${reason}`)).toEqual([
      "1 truncated-sweep",
      "1 empty-sweep",
      "1 bad-sweep",
    ]);
    expect(read.text).toMatch(/0\.000\.bin is cut off[\s\S]*0\.400\.bin has no returns[\s\S]*the limit is 2000000/);
  });

  test("takes arrivals by time, so that a lost sweep shifts none, and pulses", async () => {
    const files = {
      ...Object.fromEntries([0, 1, 3].map((k) => [`sweeps/52.${k}.bin`, binSweep()])),
      "arrivals.csv": `time,arrival\n${range(4)
        .map((k) => `52.${k},${T0}.${k + 1}\n`)
        .join("")}`,
      "pulses.csv": `time\n${T0}.0\n${T0}.1\n`,
    };
    const read = await readDrive(lidarOnly(files, ", arrivals: arrivals.csv, pulses: pulses.csv"));
    expect(read.sweeps.map(({ arrival }) => (arrival - START) / MS)).toEqual([100n, 200n, 400n]);
    expect([read.rig.lidar[0].clock.source, read.pulses[1].sensor, read.pulses[1].time]).toEqual([
      "free_running",
      "lidar.pulse",
      START + 100n * MS,
    ]);
  });
});

describe("times that give no date", () => {
  const withGnss = (imu: string, keys = "") =>
    folder({
      "rig.yaml": `imu: {file: imu.csv${keys}}\ngnss: {file: gnss.pos}`,
      "imu.csv": imu,
      "gnss.pos": posFile(3),
    });

  // T0 is Tuesday 2023-11-14, 22:13:20 UTC.
  test.each([
    ["seconds of the GPS week", 2 * 86_400 + 80_000 + 18, "gps", 18n],
    ["GPS seconds since 1980", T0 - 315_964_800 + 18, "gps", 18n],
    ["seconds of the day", 80_000, "utc", 0n],
  ])("%s take it from the receiver", async (name, start, scale, ahead) => {
    const { imu, rig, text } = await readDrive(withGnss(imuCsv(undefined, 1, start)));
    expect([imu[0].time, rig.imu?.clock.scale]).toEqual([START + ahead * 1000n * MS, scale]);
    expect(text).toContain(name);
  });

  test("seconds from power-on need arrivals or an offset, and the message says so", async () => {
    await expect(openDrive(withGnss(imuCsv(undefined, 1, 12)))).rejects.toThrow(
      /imu\.csv runs from 12\.0.*time_offset or arrival/,
    );
    expect((await openDrive(withGnss(imuCsv(undefined, 1, 12), `, time_offset: ${T0 - 12}`))).start).toBe(START);
  });

  test.each([
    ["no date", ""],
    ["a date that is 1024 weeks behind", nmea("GPZDA,221320.00,30,03,2004,,")],
  ])("a receiver with %s takes it from the IMU", async (_, date) => {
    const log = nmea("GPGGA,221320.00,4800.0,N,01100.0,E,1,08,1.0,452.0,M,48.0,M,,") + date;
    const path = folder({ "rig.yaml": "imu: {file: imu.csv}\ngnss: {file: log}", "imu.csv": imuCsv(), log });
    expect((await readDrive(path)).gnss[0].time).toBe(START);
  });
});

test("a second receiver's e/n/u file gives baselines, and the first one's positions", async () => {
  const enu =
    "% ref pos : 48.0 11.0 500.0\n% UTC e-baseline(m) n-baseline(m) u-baseline(m) Q\n2023/11/14 22:13:20.0 1.0 2.0 0.5 1\n";
  const { gnss } = await readDrive(
    folder({ "rig.yaml": "gnss: [{file: a.pos}, {file: a.pos, lever_arm: [2, 1, 0]}]", "a.pos": enu }),
  );
  expect(gnss[0].solution.position.height).toBeCloseTo(500.5, 4);
  expect(gnss[1]).toMatchObject({ sensor: "gnss2", solution: { position: null, baseline: { value: [1, 2, 0.5] } } });
});
