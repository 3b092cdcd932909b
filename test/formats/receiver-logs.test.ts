import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { describeWith } from "../support/needs.testing.ts";
import { PYTHON, ROOT } from "../support/real-data.ts";
import { folderMaker, MS, nmea, readDrive, START } from "./recordings.testing.ts";

const folder = folderMaker();
const DEGREE = Math.PI / 180;
const readLog = (log: string | Buffer, keys = "") => readDrive(folder({ "rig.yaml": `gnss: {file: log${keys}}`, log }));
const gga = (time: string, rest = "4807.038,S,01131.000,W,4,08,0.9,545.4,M,46.9,M,,") => nmea(`GNGGA,${time},${rest}`);
const zda = (time: string, date = "14,11,2023") => nmea(`GNZDA,${time},${date},00,00`);
const near = (values: number[], digits = 6) => values.map((value) => expect.closeTo(value, digits));

describe("NMEA", () => {
  test("an epoch joins its sentences, and its height is above the ellipsoid", async () => {
    const log =
      gga("221320.00") +
      nmea("GNGST,221320.00,1,1,1,0,0.02,0.03,0.05") +
      nmea("GNVTG,90.0,T,,M,19.438,N,36.0,K,D") +
      nmea("GNTHS,45.0,A") +
      zda("221320.00");
    const { gnss } = await readLog(log, ", baseline: [1, 0, 0]");
    const { quality, position, covariance, velocity, heading } = gnss[0].solution;
    expect([gnss.length, gnss[0].time, quality]).toEqual([1, START, "rtk_fixed"]);
    expect([position.latitude / DEGREE, position.longitude / DEGREE, position.height]).toEqual(
      near([-48.1173, -11.5166667, 592.3]),
    );
    expect([covariance[0], covariance[4], covariance[8], ...velocity.value, heading.angle]).toEqual(
      near([0.0009, 0.0004, 0.0025, 10, 0, 0, Math.PI / 4]),
    );
  });

  test("midnight is passed, whichever side the date comes on", async () => {
    const midnight = START + 6400n * 1000n * MS;
    for (const log of [
      gga("235959.50") + zda("235959.50") + gga("000000.50"),
      gga("235959.50") + gga("000000.50") + zda("000000.50", "15,11,2023"),
    ]) {
      expect((await readLog(log)).gnss.map(({ time }) => time - midnight)).toEqual([-500n * MS, 500n * MS]);
    }
  });

  test("a wrong checksum, a cut sentence and RTCM between cost nothing else", async () => {
    const rtcm = Buffer.from("d300133ed7d30202980edeef34b4bd62ac0941986f33360b98", "hex");
    const parts = [
      zda("221320"),
      gga("221320"),
      gga("221321").replace("545", "645"),
      rtcm,
      `${gga("221322").slice(0, 50)}\r\n`,
      gga("221323"),
    ];
    const { gnss, rejected } = await readLog(Buffer.concat(parts.map((part) => Buffer.from(part))));
    expect([gnss.map(({ time }) => (time - START) / MS), rejected[0].count]).toEqual([[0n, 3000n], 2]);
  });

  test("dead reckoning is no fix", async () => {
    const { gnss } = await readLog(zda("221320") + gga("221320", "4807.038,S,01131.000,W,6,00,,545.4,M,46.9,M,,"));
    expect(gnss[0].solution).toMatchObject({ quality: "none", position: null });
  });

  test.each([
    ["height-above-geoid", zda("221320") + gga("221320", "4807.038,S,01131.000,W,1,08,0.9,545.4,M,,M,,")],
    ["height-missing", nmea("GPRMC,221320,A,4807.038,N,01131.000,E,0.0,,141123,,")],
    ["heading-unused", zda("221320") + gga("221320") + nmea("GPHDT,10.0,T")],
  ])("warns of %s", async (code, log) => {
    const { codes, gnss } = await readLog(log);
    expect([codes, gnss[0].time, gnss[0].solution.heading]).toEqual([[code], START, null]);
  });
});

describeWith(["python"], "UBX written by pyubx2", () => {
  const written = (...names: string[]) =>
    execFileSync(PYTHON, [join(ROOT, "test/formats/peers.py"), "write-ubx", ...names]);

  test("the precise position and the covariance refine NAV-PVT, in any order and before NMEA", async () => {
    const { gnss } = await readLog(Buffer.concat([Buffer.from(gga("221320.00")), written("cov", "hpposllh", "pvt")]));
    const { quality, position, covariance, velocity } = gnss[0].solution;
    expect([gnss.length, gnss[0].time, quality]).toEqual([1, START - 2000n, "rtk_float"]);
    expect([position.latitude / DEGREE, position.longitude / DEGREE, position.height]).toEqual(
      near([48.000000125, -11.000000275, 500.0123], 10),
    );
    expect([...covariance, ...velocity.value]).toEqual(
      near([4, 0.5, -0.125, 0.5, 1, -0.25, -0.125, -0.25, 9, 2, 1, -3]),
    );
  });

  test.each(["relposned0", "relposned1"])("%s gives the baseline from a moving base", async (name) => {
    const { baseline } = (await readLog(written("pvt", name), ", baseline: [1, 0, 0]")).gnss[0].solution;
    expect([...baseline.value, baseline.covariance[0], baseline.covariance[4]]).toEqual(
      near([-0.5025, 1.2012, -0.03, 0.0004, 0.0001]),
    );
  });

  test("the vector from a fixed base is no baseline of the vehicle", async () => {
    expect((await readLog(written("pvt", "fixed-base"), ", baseline: [1, 0, 0]")).gnss[0].solution.baseline).toBeNull();
  });
});
