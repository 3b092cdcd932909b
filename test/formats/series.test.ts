import { describe, expect, test } from "vitest";
import { execute } from "../support/command.testing.ts";
import { ROOT } from "../support/real-data.ts";
import { folderMaker, imuCsv, MS, posFile, range, readDrive, START, T0 } from "./recordings.testing.ts";

const folder = folderMaker();
const G = 9.80665;
const readImu = (csv: string | Uint8Array, keys = "") =>
  readDrive(folder({ "rig.yaml": `imu: {file: imu.csv${keys}}`, "imu.csv": csv }));
const expectNear = (values: number[], wanted: number[]) =>
  expect(values).toEqual(wanted.map((value) => expect.closeTo(value, 6)));

describe("IMU columns", () => {
  const table = (header: string, row: (k: number) => string) => `${header}\n${range(20).map(row).join("\n")}\n`;
  const ns = (k: number) => START + BigInt(k) * 10n * MS;
  const s = (k: number) => (T0 + k / 100).toFixed(2);
  const [A, W] = ["0.1,0.2,9.8", "0.001,0.002,0.003"];

  test.each([
    ["no header", table("", (k) => `${s(k)},${A},${W}`)],
    [
      "rates first, in milliseconds",
      table("Timestamp,Gyro_X,Gyro_Y,Gyro_Z,Accel_X,Accel_Y,Accel_Z", (k) => `${ns(k) / MS},${W},${A}`),
    ],
    [
      "EuRoC",
      table(
        "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],a_RS_S_x [m s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]",
        (k) => `${ns(k)},${W},${A}`,
      ),
    ],
    [
      "rostopic echo",
      table(
        "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.angular_velocity.x,field.angular_velocity.y,field.angular_velocity.z,field.linear_acceleration.x,field.linear_acceleration.y,field.linear_acceleration.z",
        (k) => `${ns(k + 1)},${k},${ns(k)},imu,${W},${A}`,
      ),
    ],
    ["seconds and nanoseconds", table("sec,nanosec,acc_x,acc_y,acc_z,wx,wy,wz", (k) => `${T0},${k * 1e7},${A},${W}`)],
    [
      "dates with a zone",
      table(
        "datetime,ax,ay,az,gx,gy,gz,temp",
        (k) => `2023-11-14T23:13:20.${String(k).padStart(2, "0")}+01:00,${A},${W},21`,
      ),
    ],
    [
      "a row of units",
      table(
        "t,AccX,AccY,AccZ,GyrX,GyrY,GyrZ\ns,mg,mg,mg,rad/s,rad/s,rad/s",
        (k) => `${s(k)},${[0.1, 0.2, 9.8].map((a) => (1000 * a) / G)},${W}`,
      ),
    ],
    [
      "units in brackets",
      table(
        "Time (s),Accelerometer X (g),Accelerometer Y (g),Accelerometer Z (g),Gyroscope X (deg/s),Gyroscope Y (deg/s),Gyroscope Z (deg/s)",
        (k) => `${s(k)},${[0.1, 0.2, 9.8].map((a) => a / G)},${[1, 2, 3].map((w) => (w * 0.18) / Math.PI)}`,
      ),
    ],
  ])("are found with %s", async (_, csv) => {
    const { imu, codes } = await readImu(csv);
    expect([imu.length, imu[7].time, codes]).toEqual([20, ns(7), []]);
    expectNear([...imu[7].accel, ...imu[7].gyro], [0.1, 0.2, 9.8, 0.001, 0.002, 0.003]);
  });

  test("that are unknown are listed, and the rig can name them", async () => {
    const csv = table("Zeit,B1,B2,B3,D1,D2,D3", (k) => `${s(k)},${A},${W}`);
    await expect(readImu(csv)).rejects.toThrow(/no column for time, ax.*"Zeit", "B1".*columns:/);
    const { imu } = await readImu(csv, ", columns: {time: zeit, ax: B2, ay: B1, az: 4, gx: D1, gy: D2, gz: D3}");
    expect(imu[0].accel).toEqual([0.2, 0.1, 9.8]);
  });

  test("a GPS week rolls over", async () => {
    const { imu } = await readImu(
      table(
        "week,tow,ax,ay,az,gx,gy,gz",
        (k) => `${k < 10 ? 2287 : 2288},${((604_799.9 + k / 100 + 1e-6) % 604_800).toFixed(2)},${A},${W}`,
      ),
    );
    expect(imu.map(({ time }) => time - imu[0].time)).toEqual(range(20).map((k) => BigInt(k) * 10n * MS));
  });

  test("microseconds from power-on are aligned through an arrival column", async () => {
    const { imu, rig } = await readImu(
      table("time,ax,ay,az,gx,gy,gz,arrival", (k) => `${5_000_000 + k * 10_000},${A},${W},${s(k)}`),
    );
    expect([imu[1].time, imu[1].arrival, rig.imu?.clock.source]).toEqual([5010n * MS, ns(1), "free_running"]);
  });

  test("a bad row and a last one that is cut are named and counted", async () => {
    const { imu, text, rejected } = await readImu(`${imuCsv().replace(".50,0,0", ".50,0,NaN")}${T0 + 1},0,0`);
    expect([imu.length, rejected[0].count]).toEqual([99, 2]);
    expect(text).toMatch(/line 52: column 3 holds "NaN"[\s\S]*line 102: it is cut off/);
  });
});

describe("IMU units that are not stated", () => {
  /** A car that weaves at 10 m/s. */
  const weaving = (accel: number, gyro: number, amplitude = 0.3) =>
    imuCsv(
      (t) => [0, (10 * amplitude * Math.sin(t / 2)) / accel, G / accel, 0, 0, amplitude * Math.sin(t / 2) * gyro],
      30,
    );
  const DEGREES = 180 / Math.PI;

  test.each([
    ["m/s^2 and rad/s", 1, 1, 0],
    ["g and deg/s", G, DEGREES, 2],
    ["g and rad/s", G, 1, 1],
    ["m/s^2 and deg/s", 1, DEGREES, 1],
    ["mg and deg/s", G / 1000, DEGREES, 2],
  ])("%s are recognised, used and noted", async (_, accel, gyro, notices) => {
    const { imu, codes } = await readImu(weaving(accel, gyro));
    expectNear([imu[300].accel[2], imu[300].gyro[2]], [G, 0.3 * Math.sin(1.5)]);
    expect(codes).toEqual(Array(notices).fill("imu-unit"));
  });

  test("a train's slow turn in deg/s is told by the GNSS course", async () => {
    const rate = 0.02;
    const files = {
      "rig.yaml": "imu: {file: imu.csv}\ngnss: {file: gnss.pos}",
      "imu.csv": imuCsv(() => [0, 0.3, G, 0, 0, rate * DEGREES], 60),
      "gnss.pos": posFile(60, (t) => [750 * Math.sin(rate * t), 750 * (1 - Math.cos(rate * t))]),
    };
    expect((await readDrive(folder(files))).imu[0].gyro[2]).toBeCloseTo(rate, 6);
  });

  test("where the data cannot tell, the key is named", async () => {
    await expect(readImu(imuCsv(() => [0, 0, 1, 0, 0, 0.2], 5))).rejects.toThrow(/Set imu\.gyro_unit/);
  });

  test("a stated unit that the data contradict is named", async () => {
    await expect(readImu(weaving(1, 1), ", accel_unit: g")).rejects.toThrow(/Set imu\.accel_unit to m\/s\^2/);
    expect((await readImu(weaving(1, DEGREES), ", gyro_unit: rad/s")).text).toMatch(/look like deg\/s/);
  });

  test("an IMU upside down is passed on as it is", async () => {
    expect((await readImu(imuCsv(() => [0, 0, -G, 0, 0, 0]))).imu[0].accel).toEqual([0, 0, -G]);
  });

  test("one with gravity removed is named and left out, even if it averages 1", async () => {
    const csv = imuCsv((t) => [1.4 * Math.sin(t), 0, 0, 0, 0, 0], 20);
    const { rig, codes, gnss } = await readDrive(
      folder({ "rig.yaml": "imu: {file: i}\ngnss: {file: g}", i: csv, g: posFile(20) }),
    );
    expect([rig.imu, codes, gnss.length]).toEqual([null, ["imu-gravity-removed"], 20]);
  });
});

test.each([
  ["time,speed", "", 36],
  ["Timestamp;Vehicle Speed [km/h]", "", 10],
  ["t,v", ", speed_unit: km/h", 10],
])("wheel speeds under %s", async (header, keys, speed) => {
  const separator = header.includes(";") ? ";" : ",";
  const { wheel } = await readDrive(
    folder({ "rig.yaml": `wheel: {file: w${keys}}`, w: `${header}\n${T0}${separator}36\n${T0 + 1}${separator}-36\n` }),
  );
  expectNear(
    wheel.map((sample) => sample.speed),
    [speed, -speed],
  );
});

test("two hours of samples are read in a heap that could not hold them", async () => {
  const path = folder({ "rig.yaml": "imu: {file: imu.csv}", "imu.csv": imuCsv(undefined, 7200) });
  const script = `import { openDrive } from "@fleetpose/formats";
    let count = 0;
    for await (const { value } of (await openDrive(process.argv[1])).records()) count += value.samples?.length ?? 0;
    console.log(count);`;
  const flags = ["--max-old-space-size=64", "--import", "tsx", "--input-type=module"];
  const { stdout, stderr } = await execute(process.execPath, [...flags, "-e", script, path], { cwd: ROOT });
  expect(stdout.trim(), stderr).toContain("720000");
});
