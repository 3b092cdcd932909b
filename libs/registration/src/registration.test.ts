import { serialize } from "node:v8";
import { DEGREE, dense, se3, so3, vec3 } from "@fleetpose/geometry";
import kd from "kd-tree-javascript";
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { seededNoise } from "../../../test/support/noise.testing.ts";
import { voxelKey } from "../../../test/support/plain/points.ts";
import { detectSpin, phaseFromAzimuth } from "./azimuth.ts";
import { deskew } from "./deskew.ts";
import { Matches } from "./matches.ts";
import { movePose, registerToMap } from "./register.ts";
import { searchMap } from "./search.ts";
import { indicesWithin, thin } from "./thin.ts";
import { createVoxelMap, insertSweep, packMap, unpackMap } from "./voxel-map.ts";
import { CELL, MAX_CELLS, Shape, VoxelTable } from "./voxel-table.ts";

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
    const matchAt = (step) =>
      new Matches(map, { positions: flat([point]), sensor: vec3.ZERO }, movePose(se3.IDENTITY, step));
    const step = Float64Array.of(1e-4, -2e-4, 3e-4, 2e-3, -1e-3, 3e-3);
    const there = matchAt(step).weigh(1e3);
    const start = matchAt(new Float64Array(6));
    const before = start.weigh(1e3);
    start.move(step);
    const moved = start.weigh(1e3);
    expect(start.count).toBe(point[0] === 6.52 ? 2 : 1);
    expect(Math.abs(there.residual - before.residual)).toBeGreaterThan(1e-4);
    expect(Math.abs(there.residual - moved.residual)).toBeLessThan(5e-6);
    const change = dense.dot(step, moved.gradient) - dense.dot(step, before.gradient);
    expect(dense.sandwich(step, before.hessian, 1, 6)[0] / change).toBeCloseTo(1, 1.5);
  }
});

test("a cell has the mean and the normal of the points that a k-d tree finds in its voxel", () => {
  const points = triples(flat(many(4000, () => ((x, y) => [x, y, 0.5 + 0.05 * x - 0.1 * y])(spread(3), spread(3)))));
  const table = new VoxelTable([{ voxelSize: 1, shift: 0, fullAt: 1e6 }]);
  table.insert(0, flat(points), se3.IDENTITY, 1);
  table.fitAll();
  const { keys, cells } = table.contents;
  const tree = new kd.kdTree(
    [...points],
    (a, b) => Math.max(...[0, 1, 2].map((i) => Math.abs(a[i] - b[i]))),
    [0, 1, 2],
  );
  for (const voxel of [
    [0, 0, 0],
    [-2, 1, 0],
    [1, -3, 0],
  ]) {
    const inside = new Matrix(tree.nearest(vec3.add(voxel, [0.5, 0.5, 0.5]), 1000, 0.5).map(([point]) => point));
    const mean = inside.mean("column");
    const centred = inside.clone().subRowVector(mean);
    const normal = new EigenvalueDecomposition(centred.transpose().mmul(centred)).eigenvectorMatrix.getColumn(0);
    const at = CELL.floats * keys.indexOf(voxelKey(...voxel));
    expect(cells[at + CELL.shape]).toBe(Shape.ground);
    expect(vec3.distance(vec3.add(voxel, vec3.at(cells, at + CELL.mean)), mean)).toBeLessThan(1e-5);
    expect(vec3.norm(vec3.cross(vec3.at(cells, at + CELL.axis), normal))).toBeLessThan(1e-4);
  }
});

test("the map stays bounded along 3 km, past the point where its keys wrap", () => {
  const map = createVoxelMap(1);
  const sweep = thin(flat(ground()), 2);
  const sizes = Array.from({ length: 600 }, (_, i) => {
    insertSweep(map, sweep, sweep, { rotation: so3.IDENTITY, translation: [5 * i, 0, 0] });
    return map.table.count;
  });
  expect(Math.max(...sizes.slice(300))).toBeLessThanOrEqual(Math.max(...sizes.slice(0, 100)));
});

test("the map stays under 30 MB in fog that fills every voxel, and goes on taking new places in", () => {
  const map = createVoxelMap(1);
  const fog = Float32Array.from({ length: 3 * 20_000 }, () => spread(70));
  const at = (step) => ({ rotation: so3.exp([0, 0, step]), translation: [0, 0, 0] });
  const sizes = Array.from({ length: 40 }, (_, step) => {
    insertSweep(map, fog, fog, at(step));
    return map.table.count;
  });
  expect(Math.max(...sizes)).toBe(MAX_CELLS);
  expect(sizes.slice(20).some((size, i) => size > sizes[19 + i])).toBe(true);
  expect(map.table.bytes).toBeLessThan(30e6);
});

test("maps that take turns in one thread, and are unpacked at every step, hold the bytes of one that is left alone", () => {
  const sweeps = Array.from({ length: 25 }, () => thin(flat(many(1500, () => [spread(20), spread(8), -1.7])), 0.4));
  const step = (map, i) => {
    const mapFromBody = { rotation: so3.exp([0, 0, 0.01 * i]), translation: [i, 0, 0] };
    registerToMap({ positions: sweeps[i], sensor: vec3.ZERO }, map, { ...guess, mapFromBody }, 2);
    insertSweep(map, sweeps[i], sweeps[i], mapFromBody);
    return map;
  };
  const alone = sweeps.reduce((map, _, i) => step(map, i), createVoxelMap(1));
  const others = Array.from({ length: 300 }, () => createVoxelMap(0.5));
  const disturbed = sweeps.reduce((map, _, i) => {
    step(others[i], i);
    return step(unpackMap(packMap(map)), i);
  }, createVoxelMap(1));
  expect(serialize(packMap(disturbed)).equals(serialize(packMap(alone)))).toBe(true);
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

test("a budget is spread evenly, on other points at each turn", () => {
  const [first, second] = [0, 1].map((turn) => [...indicesWithin(500, 4000, turn)]);
  expect(Math.abs(first.length - 500)).toBeLessThan(3);
  expect(Math.max(...first.slice(1).map((index, i) => index - first[i]))).toBeLessThan(16);
  expect(first.filter((index) => second.includes(index))).toEqual([]);
  expect([...indicesWithin(Infinity, 3, 7)]).toEqual([0, 1, 2]);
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
