import { DEGREE, dense, se3, so3, vec3 } from "@fleetpose/geometry";
import { kdTree } from "kd-tree-javascript";
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { seededNoise } from "../../../test/support/noise.testing.ts";
import { detectSpin, phaseFromAzimuth } from "./azimuth.ts";
import { AXIS, MEAN, SHAPE, Shape } from "./cell.ts";
import { deskew } from "./deskew.ts";
import { createMatches, DISTANCE, matchPoints, moveMatches, ROW_FLOATS } from "./matches.ts";
import { buildNormalEquations } from "./normal-equations.ts";
import { movePose, registerToMap } from "./register.ts";
import { searchMap } from "./search.ts";
import { thin } from "./thin.ts";
import { createGrid, findShape, insertPoints } from "./voxel-grid.ts";
import { createVoxelMap, insertSweep } from "./voxel-map.ts";

const random = seededNoise(1);
const spread = (half) => half * (2 * random.uniform() - 1);
const many = (count, make) => Array.from({ length: count }, () => vec3.add(make(), random.vector(0.01)));
const flat = (points) => Float32Array.from(points.flat());
const triples = (positions) => Array.from({ length: positions.length / 3 }, (_, i) => vec3.at(positions, 3 * i));

const ground = () => many(12000, () => [spread(20), spread(8), -1.7]);
const sideWalls = () => many(8000, () => [spread(20), random.uniform() < 0.5 ? 8.3 : -8.3, 1 + spread(2.5)]);
const endWalls = () => many(3000, () => [random.uniform() < 0.5 ? 20.4 : -20.4, spread(8), 1 + spread(2.5)]);
const poles = () =>
  [
    [6.5, 3.5],
    [-9.5, -4.5],
    [12.5, -2.5],
    [-3.5, 5.5],
  ].flatMap(([x, y]) => many(120, () => [x + spread(0.05), y + spread(0.05), 2 + spread(3)]));

function mapOf(points) {
  const map = createVoxelMap(1);
  insertSweep(map, flat(points), flat(points), se3.IDENTITY);
  return map;
}

const scanFrom = (pose, points) => ({
  positions: thin(flat(points.map((point) => se3.apply(se3.inverse(pose), point))), 0.5),
  sensor: vec3.ZERO,
});
const guess = { mapFromBody: se3.IDENTITY, information: dense.identity(6), slack: 0.5 };
const TRUTH = { rotation: so3.exp([0.004, -0.006, 0.015]), translation: [0.25, -0.15, 0.06] };

describe("a scan is registered", () => {
  test("to millimetres in a hall, though a truck has moved", () => {
    const truck = (x) =>
      many(2500, () =>
        random.uniform() < 0.6 ? [x + spread(4), 2.5, spread(1.5)] : [x - 4, 3.7 + spread(1.2), spread(1.5)],
      );
    const hall = () => [...ground(), ...sideWalls(), ...endWalls()];
    const match = registerToMap(scanFrom(TRUTH, [...hall(), ...truck(8.3)]), mapOf([...hall(), ...truck(8.6)]), guess);
    expect(match.weakDirections).toBe(0);
    expect(vec3.distance(match.mapFromBody.translation, TRUTH.translation)).toBeLessThan(0.004);
    expect(so3.angle(so3.between(match.mapFromBody.rotation, TRUTH.rotation))).toBeLessThan(0.02 * DEGREE);
  });

  test("across a corridor but not along it, where it keeps its guess and claims nothing", () => {
    const match = registerToMap(
      scanFrom(
        TRUTH,
        [...ground(), ...sideWalls()].filter(([x]) => Math.abs(x) < 16),
      ),
      mapOf([...ground(), ...sideWalls()]),
      guess,
    );
    expect(match.weakDirections).toBe(1);
    expect(vec3.distance(match.mapFromBody.translation, [0, -0.15, 0.06])).toBeLessThan(0.01);
    expect(match.information[21]).toBeLessThan(1e-5 * match.information[28]);
  });

  test("in three directions on bare ground, and in all six once there are poles", () => {
    expect(registerToMap(scanFrom(TRUTH, ground()), mapOf(ground()), guess).weakDirections).toBe(3);
    const match = registerToMap(scanFrom(TRUTH, [...poles(), ...ground()]), mapOf([...poles(), ...ground()]), guess);
    expect(match.weakDirections).toBe(0);
    expect(vec3.distance(match.mapFromBody.translation, TRUTH.translation)).toBeLessThan(0.02);
  });

  test("from 3.6 m away, by searching", () => {
    const hall = () => [...ground(), ...sideWalls(), ...endWalls(), ...poles()];
    const far = { ...TRUTH, translation: [3.4, -1.2, 0] };
    expect(
      vec3.distance(
        searchMap(scanFrom(far, hall()), mapOf(hall()), guess, 4.5).mapFromBody.translation,
        far.translation,
      ),
    ).toBeLessThan(0.01);
  });
});

test("the rows' Jacobian equals the change of their distances, for planes and edges", () => {
  const map = mapOf([...poles(), ...sideWalls(), ...ground()]);
  for (const point of [
    [6.52, 3.47, 2.5],
    [4.5, 8.32, 1.5],
    [7.5, -2.5, -1.68],
  ]) {
    const matchAt = (step) => {
      const matches = createMatches();
      matchPoints(matches, map, flat([point]), vec3.ZERO, movePose(se3.IDENTITY, step));
      return matches;
    };
    const distances = ({ rows, count }) => Array.from({ length: count }, (_, row) => rows[row * ROW_FLOATS + DISTANCE]);
    const step = Float64Array.of(1e-4, -2e-4, 3e-4, 2e-3, -1e-3, 3e-3);
    const start = matchAt(new Float64Array(6));
    const before = distances(start);
    const { hessian } = buildNormalEquations(start, 1e3);
    const moved = distances(matchAt(step));
    moveMatches(start, step);
    expect(moved.length).toBe(point[0] === 6.52 ? 2 : 1);
    expect(Math.max(...distances(start).map((distance, row) => Math.abs(distance - moved[row])))).toBeLessThan(5e-6);
    const cost = moved.reduce(
      (sum, distance, row) => sum + (distance - before[row]) ** 2 / start.rows[row * ROW_FLOATS + 7],
      0,
    );
    expect(dense.sandwich(step, hessian, 1, 6)[0] / cost).toBeCloseTo(1, 1.5);
  }
});

test("a cell has the mean and the normal of the points that a k-d tree finds in its voxel", () => {
  const points = triples(flat(many(4000, () => ((x, y) => [x, y, 0.5 + 0.05 * x - 0.1 * y])(spread(3), spread(3)))));
  const grid = createGrid(1, 0, 1e6);
  insertPoints(grid, flat(points), se3.IDENTITY, 1);
  const tree = new kdTree([...points], (a, b) => Math.max(...[0, 1, 2].map((i) => Math.abs(a[i] - b[i]))), [0, 1, 2]);
  for (const voxel of [
    [0, 0, 0],
    [-2, 1, 0],
    [1, -3, 0],
  ]) {
    const inside = new Matrix(tree.nearest(vec3.add(voxel, [0.5, 0.5, 0.5]), 1000, 0.5).map(([point]) => point));
    const mean = inside.mean("column");
    const centred = inside.clone().subRowVector(mean);
    const normal = new EigenvalueDecomposition(centred.transpose().mmul(centred)).eigenvectorMatrix.getColumn(0);
    const at = findShape(grid, ...voxel);
    expect(grid.cells[at + SHAPE]).toBe(Shape.ground);
    expect(vec3.distance(vec3.add(voxel, vec3.at(grid.cells, at + MEAN)), mean)).toBeLessThan(1e-5);
    expect(vec3.norm(vec3.cross(vec3.at(grid.cells, at + AXIS), normal))).toBeLessThan(1e-4);
  }
});

test("the map stays bounded along 3 km, past the point where its keys wrap", () => {
  const map = createVoxelMap(1);
  const sweep = thin(flat(ground()), 2);
  const sizes = Array.from({ length: 600 }, (_, i) => {
    insertSweep(map, sweep, sweep, { rotation: so3.IDENTITY, translation: [5 * i, 0, 0] });
    return map.fine.count;
  });
  expect(Math.max(...sizes.slice(300))).toBeLessThanOrEqual(Math.max(...sizes.slice(0, 100)));
});

test("thinning keeps the first point of each voxel, as a Map of keys does", () => {
  const positions = flat(many(5000, () => [spread(30), spread(30), spread(2)]));
  const firsts = new Map(
    triples(positions)
      .reverse()
      .map((point) => [point.map((value) => Math.floor(value / 2)).join(), point]),
  );
  expect(new Set(triples(thin(positions, 2)).map(String))).toEqual(new Set([...firsts.values()].map(String)));
});

test("deskewing puts points seen from a fast turn back to within a millimetre", () => {
  const twist = { angular: [0.1, 0, 0.6], linear: [30, 0, 0] };
  const points = many(500, () => [spread(40), spread(40), spread(3)]);
  const phases = Uint16Array.from(points, () => 65535 * random.uniform());
  const positions = flat(
    points.map((point, i) => se3.apply(se3.inverse(se3.exp(twist, 0.1 * (phases[i] / 65535 - 1))), point)),
  );
  const path = Array.from({ length: 9 }, (_, i) => se3.exp(twist, 0.1 * (i / 8 - 1)));
  expect(
    Math.max(...triples(deskew({ positions, phases }, path)).map((point, i) => vec3.distance(point, points[i]))),
  ).toBeLessThan(1e-3);
});

describe("times from azimuths", () => {
  const fired = (direction) =>
    Array.from({ length: 7200 }, (_, i) =>
      ((a) => [10 * Math.cos(a), 10 * Math.sin(a), 0])(1 + (direction * 2 * Math.PI * (i + 5)) / 7210),
    );
  const spinOf = (points) =>
    detectSpin(
      points.map(([x]) => x),
      points.map(([, y]) => y),
    );

  test.each([-1, 1])("follow the order of firing, in direction %i", (direction) => {
    const points = fired(direction);
    const phases = new Float32Array(points.length);
    phaseFromAzimuth(flat(points), spinOf(points), phases);
    expect(Math.max(...phases.map((phase, i) => Math.abs(phase - i / 7210)))).toBeLessThan(4e-4);
  });

  test("are not read from a cloud that is stored ring by ring", () => {
    expect(spinOf(Array(16).fill(fired(1)).flat())).toBeNull();
  });
});
