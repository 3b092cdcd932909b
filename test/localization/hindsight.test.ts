// What the final solution makes of simulated drives on which the live one had to decide without hindsight.
import { DEGREE, dense, se3, vec3 } from "@fleetpose/geometry";
import { describe, expect, test } from "vitest";
import { posesOf, solveFinal } from "../support/final-solution.ts";
import { largestKink } from "../support/real-outages.ts";
import { distances, honesty, largest, runSimulated } from "../support/simulated-run.ts";
import { straightDrive } from "../support/straight-drive.testing.ts";

const INERTIAL = { duration: 70, gnss: "rtk", without: ["lidar"] };

const between = (poses, from, to) => poses.filter(({ time }) => time > from && time < to);
const kinkOf = (poses) => largestKink(poses.map(({ error }) => error));

/** Changes the records of one type, given their seconds from the first. */
function editing(type, change) {
  let first = null;
  return (message) => {
    if (message.type !== type) return message;
    const time = message.value.time ?? message.value.samples[0].time;
    first ??= time;
    return { type, value: { ...message.value, ...change(message.value, Number(time - first) / 1e9) } };
  };
}

const shiftFixes = (from, to, metres, more = {}) =>
  editing("GnssEpoch", ({ solution }, time) => {
    const position = { ...solution.position, latitude: solution.position.latitude + metres / 6.371e6 };
    return time >= from && time < to ? { solution: { ...solution, position, ...more } } : {};
  });

describe.each([1, 2])("seed %i", (seed) => {
  test.each([3, 20])(
    "fixed solutions that are %i m off for 8 s take the live track along, and not the final one",
    (metres) => {
      const { live, smoothed } = runSimulated("industrial", { ...INERTIAL, seed, edit: shiftFixes(35, 43, metres) });
      expect(largest(distances(live))).toBeGreaterThan(0.9 * metres);
      expect(largest(distances(smoothed))).toBeLessThan(0.15);
      expect(kinkOf(smoothed)).toBeLessThan(0.02);
    },
  );

  test("float solutions that reflections put 25 m off for 15 s move neither track", () => {
    const float = { quality: "rtk_float", covariance: [0.25, 0, 0, 0, 0.25, 0, 0, 0, 1] };
    const { live, smoothed } = runSimulated("industrial", { ...INERTIAL, seed, edit: shiftFixes(35, 50, 25, float) });
    expect(largest(distances(live))).toBeLessThan(2);
    expect(largest(distances(smoothed))).toBeLessThan(0.3);
    expect(honesty(between(live, 30, 55)).within).toBeGreaterThan(0.97);
  });

  test("the odometry goes on smoothly where the live track jumps back after an outage", () => {
    const { poses, live } = runSimulated("industrial", { ...INERTIAL, seed, faults: ["gnss-outage:from=25,to=60"] });
    expect(kinkOf(between(live, 55, 65))).toBeGreaterThan(0.3);
    expect(largestKink(poses.slice(200).map(({ odomFromBody }) => odomFromBody.translation))).toBeLessThan(0.06);
  });
});

describe("a vehicle that goes straight at a steady speed", () => {
  /** 20 m/s to the north-east with RTK, from an IMU that is turned by `yaw` in the vehicle. It speeds up after `steady` seconds. */
  const run = (yaw, steady) => straightDrive({ yaw, steady, duration: 45 });

  test("gets its heading from the course, with a sigma that leaves room for an IMU that faces another way", () => {
    const { live, final } = run(0, Infinity);
    for (const pose of [live[80], live.at(-1), final[0]]) {
      expect(pose.status).toBe("tracking");
      expect(Math.abs(pose.headingError)).toBeLessThan(5 * DEGREE);
      expect(pose.headingSigma).toBeGreaterThan(35 * DEGREE);
    }
  });

  test.each([0, 90, 180])("has it settled by a change of speed, with the IMU turned by %i°", (degrees) => {
    const { live, final } = run(degrees * DEGREE, 25);
    for (const pose of [live.at(-1), final[0], final.at(-1)]) {
      expect(Math.abs(pose.headingError)).toBeLessThan(3 * DEGREE);
      expect(pose.headingSigma).toBeLessThan(5 * DEGREE);
    }
    expect(largest(live.map(({ headingError, headingSigma }) => headingError / headingSigma))).toBeLessThan(5);
  });
});

test("a loop closure shrinks the final sigmas at its far end, and brings its two sweeps together", () => {
  // With an IMU, most of the body's sigma is that of the LiDAR's mounting, which no loop shows.
  const { drive, poses } = runSimulated("industrial", { duration: 25, columns: 450, without: ["gnss", "imu"] });
  const solution = solveFinal(drive.rig, poses);
  const frames = [10, poses.length - 10];
  const [first, second] = frames.map((frame) => drive.truthAt(poses[frame].time).worldFromBody);
  const firstFromSecond = se3.between(first, second);
  const figures = () => {
    const [from, to] = frames.map((frame) => posesOf(solution)[frame]);
    const { translation } = se3.between(
      ...[from, to].map((pose) => se3.compose(pose.worldFromBody, pose.bodyFromSweep)),
    );
    const sigma = Math.sqrt(to.covariance[21] + to.covariance[28]);
    return { sigma, error: vec3.distance(translation, firstFromSecond.translation) };
  };
  const open = figures();
  const whitener = Array.from(dense.identity(6), (entry, i) => entry / (i < 18 ? 1e-4 : 2e-3));
  Array.from(solution.closeLoops([{ frames, firstFromSecond, whitener }]));
  const closed = figures();
  expect(closed.sigma).toBeLessThan(0.7 * open.sigma);
  expect(closed.error).toBeLessThan(open.error / 2);
});
