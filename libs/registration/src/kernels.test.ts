// The WebAssembly kernels against plain TypeScript in float64, at counts that fill no whole number of vectors.
import { se3, so3, vec3 } from "@fleetpose/geometry";
import fc from "fast-check";
import { expect, test } from "vitest";
import { seededNoise } from "../../../test/support/noise.testing.ts";
import * as plain from "../../../test/support/plain/points.ts";
import { PlainMap } from "../../../test/support/plain/voxel-map.ts";
import { phaseFromAzimuth } from "./azimuth.ts";
import { deskew, transformInPlace } from "./deskew.ts";
import { Matches } from "./matches.ts";
import { indicesWithin, selectPositions, thinColumns, thinPositions } from "./thin.ts";
import { addPoints, createVoxelMap } from "./voxel-map.ts";

function forClouds(check) {
  fc.assert(
    fc.property(fc.oneof(fc.nat(9), fc.nat(3000)), fc.integer({ min: 1, max: 1e6 }), (count, seed) => {
      const random = seededNoise(seed);
      check(
        Float32Array.from({ length: 3 * count }, () => 40 * random.uniform() - 20),
        count,
        random,
      );
    }),
    { seed: 1, numRuns: 30 },
  );
}

const largestDifference = (a, b) =>
  a.reduce((most, value, i) => Math.max(most, Math.abs(value - b[i])), Math.abs(a.length - b.length));
const randomPose = (random) => ({ rotation: so3.exp(random.vector(1)), translation: random.vector(5) });

test("thinning keeps the same points, from columns of either width and from positions", () => {
  forClouds((positions, count) => {
    expect(thinPositions(positions, 4)).toEqual(plain.thinPositions(positions, 4));
    for (const Type of [Int16Array, Int32Array]) {
      const [x, y, z] = [0, 1, 2].map((axis) => Type.from({ length: count }, (_, i) => 64 * positions[3 * i + axis]));
      const columns = { count, resolution: 1 / 64, x, y, z };
      expect(thinColumns(columns, 4, 8, 24)).toEqual(plain.thinColumns(columns, 4, 8, 24));
    }
  });
});

test("points are moved and deskewed alike, all of them or some", () => {
  forClouds((positions, count, random) => {
    const phases = Uint16Array.from({ length: count }, (_, i) => [0, 65_535][i] ?? 65_535 * random.uniform());
    const path = Array.from({ length: 2 + (count % 32) }, () => randomPose(random));
    const expected = plain.deskew({ positions, phases }, path);
    const some = indicesWithin(count / 2, count, 0);
    expect(largestDifference(deskew({ positions, phases }, path), expected)).toBeLessThan(2e-5);
    expect(largestDifference(deskew({ positions, phases }, path, some), selectPositions(expected, some))).toBeLessThan(
      2e-5,
    );
    const moved = positions.slice();
    transformInPlace(moved, path[0]);
    plain.transformInPlace(positions, path[0]);
    expect(largestDifference(moved, positions)).toBeLessThan(2e-5);
  });
});

test("azimuths give the same times", () => {
  forClouds((positions, count, random) => {
    const spin = { startAzimuth: 6 * random.uniform() - 3, clockwise: count % 2 === 0, inOrder: false };
    const [found, expected] = [new Float32Array(count), new Float32Array(count)];
    phaseFromAzimuth(positions, spin, found);
    plain.phaseFromAzimuth(positions, spin, expected);
    expect(largestDifference(found, expected)).toBeLessThan(1e-6);
  });
});

test("a point that is fired first and lies just before the seam starts the sweep, and the other way round", () => {
  const azimuths = Array.from({ length: 101 }, (_, i) =>
    i === 0 ? -0.01 : i === 100 ? 0.01 : (2 * Math.PI * i) / 100,
  );
  const phases = new Float32Array(101);
  const positions = Float32Array.from(azimuths.flatMap((azimuth) => [Math.cos(azimuth), Math.sin(azimuth), 0]));
  phaseFromAzimuth(positions, { startAzimuth: 0, clockwise: false, inOrder: true }, phases);
  expect(
    largestDifference(
      phases,
      azimuths.map((_, i) => i / 100),
    ),
  ).toBeLessThan(4e-4);
});

test.each([0, 3e5])("a yard with poles gives the same normal equations, %d m from the origin", (far) => {
  const random = seededNoise(2);
  const spread = (half) => half * (2 * random.uniform() - 1);
  const kinds = [
    () => [spread(15), spread(15), -1.7],
    () => [spread(15), 9.3, spread(3)],
    (i) => [4.5 + (i % 5) + spread(0.04), -5.5 + spread(0.04), spread(3)],
  ];
  const yard = (count) =>
    Float32Array.from(Array.from({ length: count }, (_, i) => vec3.add(kinds[i % 3](i), random.vector(0.01))).flat());
  const [points, scan] = [yard(30_000), yard(2001)];
  const mapFromBody = { rotation: so3.exp([0.01, 0.02, 0.7]), translation: [far + 0.3, -far, 0.1] };
  const guess = se3.compose(mapFromBody, { rotation: so3.exp([0, 0, 0.003]), translation: [0.05, 0.02, -0.03] });
  const [map, oracle] = [createVoxelMap(1), new PlainMap()];
  addPoints(map, points, points, mapFromBody);
  oracle.add(points, points, mapFromBody);
  oracle.match(scan, guess);
  const matches = new Matches(map, { positions: scan, sensor: vec3.ZERO }, guess);
  const [{ hessian, gradient }, sums] = [matches.weigh(0.1), oracle.weigh(0.1)];
  const scale = (i) => Math.sqrt(sums[8 * i]);
  expect([map.table.count, matches.count]).toEqual([oracle.fine.count + oracle.coarse.count, oracle.rowCount]);
  expect(matches.count).toBeGreaterThan(2001);
  const relative = (entry, i) => entry / scale(i % 6) / scale(Math.floor(i / 6));
  expect(
    largestDifference(
      hessian.map(relative),
      hessian.map((_, i) => relative(sums[i + Math.floor(i / 6)], i)),
    ),
  ).toBeLessThan(1e-3);
  expect(
    largestDifference(
      gradient.map((entry, i) => entry / scale(i)),
      sums.subarray(42, 48).map((entry, i) => entry / scale(i)),
    ),
    "the gradient, in sigmas of the pose",
  ).toBeLessThan(0.01);
});
