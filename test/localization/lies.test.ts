// One sensor of a simulated drive lies. It must be named, and the final track must not suffer.
import { SensorChecks } from "@fleetpose/fusion";
import { DEGREE, vec3 } from "@fleetpose/geometry";
import { odometryStage } from "@fleetpose/odometry";
import { simulateDrive } from "@fleetpose/simulation";
import { EmbeddedPipeline } from "@fleetpose/stream";
import { syncStage } from "@fleetpose/sync";
import { describe, expect, test } from "vitest";
import { distances, largest, runSimulated } from "../support/simulated-run.ts";

const INERTIAL = { duration: 45, gnss: "rtk", wheel: true, baselines: true, without: ["lidar", "reference"] };

function findingsOf(options) {
  const drive = simulateDrive("industrial", options);
  const checks = new SensorChecks(drive.rig);
  const pipeline = new EmbeddedPipeline([syncStage, odometryStage], (_, { type, value }) => {
    if (type === "OdometryStep") checks.add(value);
  });
  for (const record of drive.records()) pipeline.push(record);
  return checks.findings();
}

describe("the cross-checks", () => {
  test.each([
    ["freeze:sensor=gnss,from=20,to=28", "gnss-frozen", /repeated one position/],
    ["freeze:sensor=imu,from=20,to=28", "imu-frozen", /repeated one reading/],
    ["imu-axis:part=gyro,axis=z", "imu-axis", /gyro's z axis has the wrong sign/],
    ["imu-axis:part=gyro,axis=z,factor=2", "imu-axis", /about 2 times.*left out/],
    ["imu-axis:part=accel,axis=all", "imu-axis", /accelerometer's x, y and z axes all have the wrong sign/],
    ["imu-axis:part=accel,axis=y", "imu-axis", /accelerometer's y axis has the wrong sign/],
    ["imu-swap:part=accel,axis=xy", "imu-axis", /x and y axes are swapped/],
    ["velocity-ned", "gnss-velocity", /north, east, down/],
    ["velocity-bias:east=0.5", "gnss-velocity", /by 0\.[45]\d m\/s/],
    ["baseline-turn:degrees=180", "heading-turned", /180°.*swapped/],
    ["baseline-turn:degrees=40", "heading-turned", /left out/],
    ["wheel-scale:factor=3.6", "wheel-disagrees", /in m\/s/],
    ["wheel-scale:factor=0,from=20", "wheel-disagrees", /stayed at 0\.0/],
  ])("name %s", (fault, code, text) => {
    const findings = findingsOf({ ...INERTIAL, faults: [fault] });
    expect([...new Set(findings.map((one) => one.code))]).toEqual([code]);
    expect(findings[0].text).toMatch(text);
  });

  test("give the span of a fault", () => {
    const [{ from, until }] = findingsOf({ ...INERTIAL, seed: 2, faults: ["freeze:sensor=gnss,from=20,to=28"] });
    expect(Math.abs(from - 20)).toBeLessThan(0.5);
    expect(Math.abs(until - 28)).toBeLessThan(0.5);
  });

  test.each([
    [2, "rtk", []],
    [3, "cheap", []],
    [4, "rtk", ["wheel-scale:factor=1.3", "wrong-lever-arm:x=0.8", "clock-offset:sensor=imu,seconds=0.2"]],
  ])("find nothing in seed %i with a %s receiver and %j", (seed, gnss, faults) => {
    expect(findingsOf({ ...INERTIAL, seed, gnss, faults, baselines: faults.length === 0 })).toEqual([]);
  });
});

describe("the final track", () => {
  const headingError = (poses) => largest(poses.map(({ attitudeError }) => vec3.norm(attitudeError)));

  test.each([
    "freeze:sensor=gnss,from=20,to=28",
    "imu-axis:part=accel,axis=all",
    "imu-axis:part=gyro,axis=z,from=25",
    "imu-offset:part=gyro,axis=z,by=0.5,from=35,to=36",
    "baseline-turn:degrees=180",
  ])("is right from the first record of %s", (fault) => {
    const options = { ...INERTIAL, duration: 60, wheel: false, baselines: fault.startsWith("baseline") };
    const { smoothed, advice, findings, poses } = runSimulated("industrial", { ...options, faults: [fault] });
    expect(largest(distances(smoothed))).toBeLessThan(0.15);
    expect(largest(smoothed.map(({ error, sigma }) => vec3.norm(error) / vec3.norm(sigma)))).toBeLessThan(5);
    expect(advice).toEqual([]);
    expect(poses.some(({ health }) => health.faults[0]?.code === findings[0].code)).toBe(true);
  });

  test("has the right heading from antennas that are 3° askew, and gives the angle", () => {
    const { smoothed, advice } = runSimulated("industrial", { ...INERTIAL, faults: ["baseline-turn:degrees=3"] });
    expect(headingError(smoothed)).toBeLessThan(0.6 * DEGREE);
    expect(advice.map(({ code }) => code)).toEqual(["baseline-askew", "baseline-askew"]);
    expect(advice[0].text).toMatch(/(2\.[7-9]|3\.[0-3])° to the left/);
  });

  test("has its shape from a LiDAR that is turned, with no receiver", () => {
    const options = { duration: 22, columns: 450, without: ["gnss"], faults: ["lidar-turn:degrees=180"] };
    const { smoothed, findings } = runSimulated("loop", options);
    expect(findings.map(({ text }) => text)).toEqual([expect.stringMatching(/turned by 180°.*corrected/)]);
    expect(largest(smoothed.map(({ alignedError }) => alignedError))).toBeLessThan(0.3);
    // The error is against the truth's frame, and is steady if the body turns as the true one does.
    expect(Math.abs(vec3.norm(smoothed.at(-1).attitudeError) - vec3.norm(smoothed[0].attitudeError))).toBeLessThan(
      2 * DEGREE,
    );
  });

  test.each([
    ["lidar-turn:degrees=90", "lidar-turned"],
    ["lidar-in-world", "lidar-disagrees"],
  ])("holds with %s", (fault, code) => {
    const { smoothed, findings } = runSimulated("loop", { duration: 22, columns: 450, faults: [fault] });
    expect(findings.map((one) => [one.code, one.sensor])).toEqual([[code, "lidar"]]);
    expect(largest(distances(smoothed))).toBeLessThan(0.15);
  });
});
