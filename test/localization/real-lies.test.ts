// The cross-checks on real drives: unspoilt, and with a lie put in.
import { openDrive } from "@fleetpose/formats";
import { SensorChecks } from "@fleetpose/fusion";
import { odometryStage } from "@fleetpose/odometry";
import { liar, parseFault } from "@fleetpose/simulation";
import { EmbeddedPipeline } from "@fleetpose/stream";
import { syncStage } from "@fleetpose/sync";
import { beforeAll, expect, test } from "vitest";
import { describeWith } from "../support/needs.testing.ts";
import { REAL_DRIVES } from "../support/real-outages.ts";

/** Seconds of a drive into which lies are put. */
const SPOILT = 260;

async function recordsOf(name) {
  const source = await openDrive(REAL_DRIVES.find((drive) => drive.name === name).folder, {});
  const records = [];
  for await (const record of source.records()) records.push(record);
  return { ...source, records };
}

function findingsOf({ rig, start, records }, fault) {
  const lie = fault ? liar(parseFault(fault), { start }) : (record) => record;
  const checks = new SensorChecks(rig);
  const pipeline = new EmbeddedPipeline([syncStage, odometryStage], (_, { type, value }) => {
    if (type === "OdometryStep") checks.add(value);
  });
  for (const record of records) if (!fault || checks.duration < SPOILT) pipeline.push(lie(record));
  return checks.findings();
}

const EITHER = [
  ["freeze:sensor=gnss,from=170,to=185", "gnss-frozen"],
  ["freeze:sensor=imu,from=170,to=175", "imu-frozen"],
  ["imu-axis:part=gyro,axis=z", "imu-axis", /gyro's z axis has the wrong sign/],
  ["imu-axis:part=accel,axis=all", "imu-axis", /accelerometer's x, y and z axes all/],
  ["imu-axis:part=gyro,axis=z,factor=0.5", "imu-axis", /gyro's .* reads about/],
  ["imu-swap:part=accel,axis=xy", "imu-axis"],
];

const DRIVES = [
  ["rtk-car", [...EITHER, ["velocity-ned", "gnss-velocity"], ["velocity-bias:north=0.5", "gnss-velocity"]]],
  [
    "tokyo",
    [
      ...EITHER,
      ["wheel-scale:factor=0,from=170", "wheel-disagrees"],
      ["freeze:sensor=wheel,from=170", "wheel-disagrees"],
    ],
  ],
  ["walk", []],
  ["kitti-0027", []],
  ["kitti-0042", []],
];

for (const [name, lies] of DRIVES)
  describeWith(["data"], name, () => {
    let drive = null;
    beforeAll(async () => {
      drive = await recordsOf(name);
    });

    test("gets no finding as it is", () => {
      expect(findingsOf(drive)).toEqual([]);
    });

    for (const [fault, code, text = /./] of lies) {
      test(`with ${fault} gets ${code} alone`, () => {
        const findings = findingsOf(drive, fault);
        expect([...new Set(findings.map((one) => one.code))]).toEqual([code]);
        expect(findings.at(-1).text).toMatch(text);
      });
    }
  });
