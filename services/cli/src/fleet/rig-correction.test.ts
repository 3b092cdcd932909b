import { makeGnssMount, makeImuMount, makeLidarMount, makeRig } from "@fleetpose/messages";
import { expect, test } from "vitest";
import { correctRig } from "./rig-correction.ts";

const clock = { source: "pps", scale: "gps", offset: 0.5 } as const;
const RIG = makeRig({
  ...{ vehicle: "van", drive: "d", time: 0n, imu: makeImuMount({ clock }) },
  gnss: [makeGnssMount({ name: "front", leverArm: [1, 0, 0] }), makeGnssMount({ name: "rear" })],
  lidar: [makeLidarMount({ bodyFromLidar: { rotation: [0, 0, 1, 0], translation: [1, 2, 3] } })],
});

test("only what the file states changes, and an entry finds its sensor by name or by place", () => {
  const file = {
    vehicle: "other",
    imu: { file: "imu.csv", accel_unit: "g", time_offset: -0.1 },
    gnss: [{ name: "rear", lever_arm: [-2, 0, 0] }],
    lidar: [{ translation: [0, 0, 2], start_azimuth_deg: 90 }],
  };
  expect(correctRig(RIG, file, false)).toEqual({
    ...RIG,
    imu: { ...RIG.imu, clock: { ...clock, offset: -0.1 } },
    gnss: [RIG.gnss[0], { ...RIG.gnss[1], leverArm: [-2, 0, 0] }],
    lidar: [
      { ...RIG.lidar[0], startAzimuth: Math.PI / 2, bodyFromLidar: { rotation: [0, 0, 1, 0], translation: [0, 0, 2] } },
    ],
  });
});

test("a sensor that the drive never had is a mistake", () => {
  expect(() => correctRig(RIG, { gnss: [{ name: "roof" }] }, false)).toThrow(/no gnss roof: it has front, rear/);
  expect(() => correctRig(RIG, { lidar: [{}, {}] }, false)).toThrow(/no lidar number 2/);
});
