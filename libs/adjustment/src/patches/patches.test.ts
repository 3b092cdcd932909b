import { vec3 } from "@fleetpose/geometry";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Track } from "../track.ts";
import { findPatches } from "./find-patches.ts";
import { AXIS, CENTRE, PATCH_SIZE } from "./patch.ts";
import { Nearest, PointTree } from "./point-tree.ts";
import { Thinner } from "./thinning.ts";

let state = 1;
function chance() {
  state = (48_271 * state) % 2_147_483_647;
  return state / 2_147_483_647;
}

/** Points are x, y, z and time. */
function thinned(points: number[][], budget = 1e6) {
  const thinner = new Thinner(points.length);
  for (const [x, y, z] of points) thinner.count(x, y, z);
  thinner.plan(budget);
  for (const [x, y, z, time] of points) if (thinner.draw(x, y, z)) thinner.keep(x, y, z, time, 0);
  return thinner.cloud;
}

function patchesOf(points: number[][], track: Track | null) {
  const work = findPatches(thinned(points), track);
  let step = work.next();
  while (!step.done) step = work.next();
  const patches = step.value;
  return Array.from({ length: patches.length / PATCH_SIZE }, (_, i) =>
    [CENTRE, AXIS].map((field) => vec3.at(patches, PATCH_SIZE * i + field)),
  );
}

test("the tree finds the same neighbours as a full search, also after the points have moved", () => {
  const coordinates = fc.array(fc.tuple(fc.nat(9), fc.nat(9), fc.nat(3)), { maxLength: 300, size: "max" });
  const property = fc.property(coordinates, (points) => {
    const positions = Float64Array.from(points.flat());
    const tree = new PointTree(positions);
    for (let i = 0; i < positions.length; i++) positions[i] += Math.sin(i);
    tree.refit();
    const nearest = new Nearest(7);
    tree.search([4, 5, 1], 0, nearest.within(3));
    const all = points
      .map((_, i) => vec3.distance(vec3.at(positions, 3 * i), [4, 5, 1]) ** 2)
      .filter((square) => square < 9);
    expect([...nearest.squares.subarray(0, nearest.count)]).toEqual(
      all
        .sort((a, b) => a - b)
        .slice(0, 7)
        .map((square) => expect.closeTo(square, 9)),
    );
  });
  fc.assert(property, { seed: 8, numRuns: 60 });
});

test("thinning keeps to its budget, keeps a sparse pole, and leaves a noisy floor at a cell's border where it is", () => {
  const floor = Array.from({ length: 100_000 }, () => [8 * chance(), 8 * chance(), 0.01 + 0.04 * (chance() - 0.5), 0]);
  const pole = Array.from({ length: 40 }, (_, i) => [20, 0, 1 + i / 10, 0]);
  const heights = thinned([...floor, ...pole], 8000).positions.filter((_, i) => i % 3 === 2);
  const low = heights.filter((z) => z < 0.5);
  expect(heights.length).toSatisfy((count: number) => count > 4000 && count < 8300);
  expect(heights.length - low.length).toBe(40);
  expect(low.reduce((sum, z) => sum + z) / low.length).toBeCloseTo(0.01, 3);
});

test("patches lie on a pole's surface, not inside it", () => {
  const points = Array.from({ length: 1000 }, (_, i) => [0.25 * Math.cos(i), 0.25 * Math.sin(i), 4 * chance(), 0]);
  const radii = patchesOf(points, null).map(([[x, y]]) => Math.hypot(x, y));
  expect(radii.length).toBeGreaterThan(10);
  expect(Math.abs(radii.reduce((sum, radius) => sum + radius) / radii.length - 0.25)).toBeLessThan(0.005);
});

test("leaves that lie in one scan line's plane make no patch", () => {
  const track = new Track(Float64Array.of(0, 10), Float64Array.of(0, 0, 2, 100, 0, 2));
  const points = Array.from({ length: 3000 }, (_, i) => [10 + (i % 10), 5 + chance(), 2 + chance(), 1 + (i % 10) / 10]);
  for (const known of [track, null]) expect(patchesOf(points, known)).toEqual([]);
});
