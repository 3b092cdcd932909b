import fc from "fast-check";
import { expect, test } from "vitest";
import { type Pose, PoseSpline, se3, so3, vec3 } from "./index.ts";

function gap(a: Pose, b: Pose) {
  const { rotation, translation } = se3.between(a, b);
  return so3.angle(rotation) + vec3.norm(translation);
}

function slalom(time: number): Pose {
  return {
    rotation: so3.fromRollPitchYaw(0.05 * Math.sin(5 * time), 0.03 * Math.cos(4 * time), 0.6 * Math.sin(2 * time)),
    translation: [15 * time, 3 * Math.sin(2 * time), 0.1 * Math.sin(3 * time)],
  };
}

const unevenTimes = fc
  .array(fc.double({ min: 0.02, max: 0.4, noNaN: true }), { minLength: 2, maxLength: 20 })
  .map((steps) => steps.map((_, i) => steps.slice(0, i + 1).reduce((sum, step) => sum + step)));

test("passes through its poses, however unevenly they are timed", () => {
  const passes = fc.property(unevenTimes, (times) => {
    const spline = new PoseSpline(times, times.map(slalom));
    for (const time of times) expect(gap(spline.at(time), slalom(time))).toBeLessThan(1e-6);
  });
  fc.assert(passes, { seed: 1 });
});

test("follows a helix exactly, between its poses and beyond its ends", () => {
  const helix = (time: number) => se3.exp({ angular: [0.1, 0, 0.8], linear: [12, 0, 0.5] }, time);
  const follows = fc.property(unevenTimes, fc.double({ min: -0.5, max: 3, noNaN: true }), (times, time) => {
    expect(gap(new PoseSpline(times, times.map(helix)).at(time), helix(time))).toBeLessThan(1e-5);
  });
  fc.assert(follows, { seed: 2 });
});

test("is a hundred times nearer to a slalom than straight blending is", () => {
  const times = Array.from({ length: 40 }, (_, i) => i / 10);
  const spline = new PoseSpline(times, times.map(slalom));
  const inner = times.slice(6, -6);
  const bySpline = inner.map((time) => gap(spline.at(time + 0.05), slalom(time + 0.05)));
  const byBlend = inner.map((time) => gap(se3.interpolate(slalom(time), slalom(time + 0.1), 0.5), slalom(time + 0.05)));
  expect(Math.max(...bySpline)).toBeLessThan(Math.max(...byBlend) / 100);
});

test("has no jump of acceleration at a knot", () => {
  const times = [0, 0.1, 0.3, 0.35, 0.5, 0.6];
  const spline = new PoseSpline(times, times.map(slalom));
  const acceleration = (time: number, h = 1e-4) => {
    const [a, b, c] = [-h, 0, h].map((step) => spline.at(time + step).translation);
    return vec3.scale(vec3.addScaled(vec3.add(a, c), b, -2), 1 / h ** 2);
  };
  expect(vec3.distance(acceleration(0.2999), acceleration(0.3001))).toBeLessThan(0.05);
});
