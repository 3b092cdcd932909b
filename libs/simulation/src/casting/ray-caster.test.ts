import { type Pose, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import fc from "fast-check";
import { expect, test } from "vitest";
import { largest, mean, range } from "../drive.testing.ts";
import { Random } from "../random.ts";
import { box, foliage, type Solid, tube, type World } from "../world/world.ts";
import { RayCaster } from "./ray-caster.ts";

const PATTERN = { columns: 60, elevations: [-0.6, -0.25, -0.05, 0.1, 0.5], maxRange: 40 };
const EMPTY: World = { ground: null, fixed: [], movingAt: () => [] };

function rayOf(scanner: (time: number) => Pose, ray: number, pattern = PATTERN) {
  const phase = Math.floor(ray / pattern.elevations.length) / pattern.columns;
  const elevation = pattern.elevations[ray % pattern.elevations.length];
  const pose = scanner(0.1 * phase);
  const aim = so3.multiply(pose.rotation, so3.fromRollPitchYaw(0, -elevation, Math.PI - 2 * Math.PI * phase));
  return { time: 0.1 * phase, origin: pose.translation, direction: so3.rotate(aim, [1, 0, 0]) };
}

function distanceTo({ shape, pose, halfSize, velocity }: Solid, point: Vec3, time: number) {
  const local = se3.apply(se3.inverse(pose), vec3.addScaled(point, velocity, 0.05 - time));
  const [x, y, z] = local.map((along, axis) => Math.max(Math.abs(along) - halfSize[axis], 0));
  return shape === "box" ? Math.hypot(x, y, z) : Math.hypot(Math.hypot(local[0], local[1]) - halfSize[0], z);
}

/** Sphere tracing, which shares nothing with the caster and culls nothing. */
function trace(solids: Solid[], { origin, direction, time }: ReturnType<typeof rayOf>) {
  for (let along = 0; along < PATTERN.maxRange; ) {
    const free = Math.min(...solids.map((solid) => distanceTo(solid, vec3.addScaled(origin, direction, along), time)));
    if (free < 1e-6) return along;
    along += free;
  }
  return PATTERN.maxRange;
}

test("ranges from a fast, tilted, turning scanner to moving solids are those of sphere tracing", () => {
  const property = fc.property(fc.nat(), (seed) => {
    const random = new Random(seed);
    const [attitude, spin, velocity] = [so3.exp(random.normal3(1)), random.normal3(0.4), random.normal3(12)];
    const scanner = (time: number) => ({
      rotation: so3.multiply(attitude, so3.exp(vec3.scale(spin, time))),
      translation: vec3.scale(velocity, time),
    });
    const solids = range(12)
      .map((i) => {
        const translation = random.normal3(9);
        const size: Vec3 = [random.between(0.1, 15), random.between(0.1, 5), random.between(0.1, 3)];
        if (i % 3 === 0) return tube(translation, random.normal3(15), random.between(0.1, 6));
        return box({ rotation: so3.exp(random.normal3(1)), translation }, vec3.ZERO, size);
      })
      .map((solid, i) => (i % 2 ? { ...solid, velocity: random.normal3(10) } : solid))
      .filter((solid) => range(11, 0.01).every((time) => distanceTo(solid, scanner(time).translation, time) > 0.4));
    const isFixed = (solid: Solid) => solid.velocity === vec3.ZERO;
    const world = {
      ground: null,
      fixed: solids.filter(isFixed),
      movingAt: () => solids.filter((one) => !isFixed(one)),
    };
    const ranges = [...new RayCaster(world, PATTERN).cast(scanner, 0, 0.1, random)];
    expect(largest(ranges.map((found, ray) => found - trace(solids, rayOf(scanner, ray))))).toBeLessThan(0.005);
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

test("rays end on hilly ground within a millimetre, also after the grid has wrapped round", () => {
  const height = (x: number, y: number) => 0.02 * x + 1.5 * Math.sin(x / 20) * Math.cos(y / 25);
  const caster = new RayCaster({ ...EMPTY, ground: { height, steepest: 0.12 } }, PATTERN);
  for (const x of [0, -512, 1024.5]) {
    const scanner = (time: number): Pose => ({
      rotation: so3.IDENTITY,
      translation: [x + 20 * time, 7, height(x, 7) + 2],
    });
    const gaps = [...caster.cast(scanner, 0, 0.1, new Random(1))].flatMap((found, ray) => {
      const { origin, direction } = rayOf(scanner, ray);
      const [east, north, up] = vec3.addScaled(origin, direction, found);
      return found < PATTERN.maxRange ? [up - height(east, north)] : Math.min(up - height(east, north), 0) || [];
    });
    expect(gaps.length).toBeGreaterThanOrEqual(2 * PATTERN.columns);
    expect(largest(gaps)).toBeLessThan(0.001);
  }
});

test("water returns nothing, and hides what is under it", () => {
  const ground = { height: () => -2, steepest: 0.01, isWater: (_: number, y: number) => y < 0 };
  const world = { ...EMPTY, ground, fixed: [box(se3.IDENTITY, [-50, -50, -6], [50, 50, -5])] };
  const pattern = { ...PATTERN, elevations: [-Math.PI / 6] };
  const ranges = new RayCaster(world, pattern).cast(() => se3.IDENTITY, 0, 0.1, new Random(1));
  expect(ranges[15]).toBeCloseTo(4, 3);
  expect(ranges[45]).toBe(pattern.maxRange);
});

test("foliage lets through the share of rays that the Beer-Lambert law gives", () => {
  const pattern = { columns: 20_000, elevations: [0], maxRange: 40 };
  const world = { ...EMPTY, fixed: [foliage(vec3.ZERO, [3, 3, 3], 2)] };
  const ranges = [...new RayCaster(world, pattern).cast(() => se3.IDENTITY, 0, 0.1, new Random(1))];
  expect(mean(ranges.map((found) => Number(found === 40)))).toBeCloseTo(Math.exp(-3 / 2), 2);
  expect(largest(ranges.filter((found) => found < 40))).toBeLessThan(3);
});
