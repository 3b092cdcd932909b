import { DEGREE, se3, so3, vec3 } from "@fleetpose/geometry";
import { describe, expect, test } from "vitest";
import { instantOf, largest, range, rms, sceneOf, steps } from "../drive.testing.ts";
import { kinematicsAt } from "../motion/trajectory.ts";
import { simulateDrive } from "../simulate-drive.ts";
import { SCENARIO_NAMES, type ScenarioName } from "./catalogue.ts";

const SEEDS = [1, 2, 3, 4, 5];

function motionOf(name: ScenarioName, seed: number) {
  const { worldFromVehicle, duration } = sceneOf(name, seed);
  return range(2 * duration + 1, 0.5).map((time) => kinematicsAt(worldFromVehicle, time));
}

function pathLength(positions: readonly (readonly [number, number, number])[]) {
  return positions.slice(1).reduce((sum, position, i) => sum + vec3.distance(position, positions[i]), 0);
}

describe.each(SCENARIO_NAMES)("%s", (name) => {
  test("moves like a car on slopes: no slip, gentle forces, a little lean", () => {
    for (const seed of SEEDS) {
      const motion = motionOf(name, seed);
      const inVehicle = motion.map(({ pose, velocity }) => so3.unrotate(pose.rotation, velocity));
      const angles = motion.map(({ pose }) => so3.toRollPitchYaw(pose.rotation));
      expect(Math.min(...inVehicle.map(([forward]) => forward))).toBeGreaterThan(-1e-6);
      expect(largest(inVehicle.map(([, left]) => left))).toBeLessThan(0.01);
      expect(largest(inVehicle.map(([, , up]) => up))).toBeLessThan(0.35);
      expect(largest(motion.map(({ acceleration }) => vec3.norm(acceleration)))).toBeLessThan(4);
      expect(largest(angles.flatMap((three) => three.slice(0, 2)))).toBeLessThan(8 * DEGREE);
      expect(rms(angles.map(([, pitch]) => pitch))).toBeGreaterThan(0.1 * DEGREE);
    }
  });

  test("keeps the ground under the wheels and everything else out of the way", () => {
    const { worldFromVehicle, buildWorld, duration } = sceneOf(name, 2);
    const world = buildWorld?.();
    if (!world?.ground) return expect(name).toBe("country");
    for (const time of range(duration)) {
      const [x, y, z] = worldFromVehicle(time).translation;
      expect(z - world.ground.height(x, y)).toBeCloseTo(0.33, 1);
      const lidar = se3.apply(worldFromVehicle(time), [1.5, 0, 1.65]);
      const struck = [...world.fixed, ...world.movingAt(time)].filter(({ shape, pose, halfSize }) => {
        if (shape === "tube" || vec3.distance(pose.translation, lidar) > 50) return false;
        return se3.apply(se3.inverse(pose), lidar).every((along, axis) => Math.abs(along) < halfSize[axis] + 0.5);
      });
      expect(struck).toEqual([]);
    }
  });

  test("is the same drive however soon it is cut", () => {
    const [short, long] = [20, 3000].map((duration) => sceneOf(name, 1, duration).worldFromVehicle(19).translation);
    expect(vec3.distance(short, long)).toBeLessThan(1e-9);
  });
});

test.each([
  ["industrial", 1100, 9],
  ["harbour", 1000, 0],
  ["highway", 5000, 80 / 3.6],
] as const)("%s is %i m long, and starts at its speed", (name, length, speed) => {
  for (const seed of SEEDS) {
    const motion = motionOf(name, seed);
    expect(Math.abs(pathLength(motion.map(({ pose }) => pose.translation)) / length - 1)).toBeLessThan(0.01);
    expect(Math.abs(vec3.norm(motion[0].velocity) - speed)).toBeLessThanOrEqual(0.08 * speed);
  }
});

test("industrial ends where it starts, and a longer drive goes round again", () => {
  const { worldFromVehicle, duration } = sceneOf("industrial");
  expect(vec3.distance(worldFromVehicle(duration).translation, worldFromVehicle(0).translation)).toBeLessThan(0.02);
  expect(vec3.norm(kinematicsAt(sceneOf("industrial", 1, 1000).worldFromVehicle, 999).velocity)).toBeGreaterThan(4);
});

test.each(SEEDS)("loop crosses its RTK track in the middle of the outage, with seed %i", (seed) => {
  const { worldFromVehicle, outages, duration } = sceneOf("loop", seed);
  const [[from, to]] = outages;
  const crossing = worldFromVehicle((from + to) / 2).translation;
  expect(
    Math.min(...range(10 * from, 0.1).map((time) => vec3.distance(worldFromVehicle(time).translation, crossing))),
  ).toBeLessThan(5);
  expect(duration - to).toBeGreaterThan(15);
});

test("tunnel has no fixes for its 600 m and 2 s more", () => {
  const { worldFromVehicle, outages } = sceneOf("tunnel");
  const [[from, to]] = outages;
  expect(vec3.distance(worldFromVehicle(from).translation, worldFromVehicle(to - 2).translation)).toBeCloseTo(600, 0);
});

test("country runs for 200 km on the curved Earth, and then parks", () => {
  const drive = simulateDrive("country", { duration: 10_000 });
  const truths = range(2001, 5).map((time) => drive.truthAt(instantOf(drive, time)));
  const end = truths[2000];
  expect(pathLength(truths.map(({ worldFromBody }) => worldFromBody.translation)) / 200_000).toBeCloseTo(1, 2);
  expect(end.worldFromBody.translation[2]).toBeLessThan(-2000);
  expect(largest(truths.map(({ place }) => place.height - drive.origin.height))).toBeLessThan(200);
  expect(largest(steps(truths.map(({ place }) => place.height)))).toBeGreaterThan(3);
  expect(vec3.norm(end.velocity)).toBe(0);
});
