// Each WebAssembly kernel beside its plain version, on a simulated street of 64 beams. Copies in and out are counted.
import { se3, so3, vec3 } from "@fleetpose/geometry";
import { packPoints, pointColumns, unpackPositions } from "@fleetpose/messages";
import { phaseFromAzimuth } from "../../libs/registration/src/azimuth.ts";
import { deskew, transformInPlace } from "../../libs/registration/src/deskew.ts";
import { Matches } from "../../libs/registration/src/matches.ts";
import { selectPositions, thin, thinColumns, thinPositions } from "../../libs/registration/src/thin.ts";
import { addPoints, createVoxelMap } from "../../libs/registration/src/voxel-map.ts";
import * as plain from "../support/plain/points.ts";
import { PlainMap } from "../support/plain/voxel-map.ts";
import { type BenchOptions, judged, median, printTable } from "./table.ts";

/** A kernel that is not this many times as fast is not worth its language. */
const TARGET = 1.3;
const [BEAMS, COLUMNS] = [64, 1900];
const CALLS = 50;

/** Level ground between two rows of houses that stand back by varying amounts, ring by ring. */
function street(): Float32Array {
  const positions = new Float32Array(3 * BEAMS * COLUMNS);
  for (let i = 0; i < BEAMS * COLUMNS; i++) {
    const [pitch, azimuth] = [0.035 - (0.46 * Math.floor(i / COLUMNS)) / BEAMS, (2 * Math.PI * i) / COLUMNS];
    const ray = so3.rotate(so3.multiply(so3.exp([0, 0, azimuth]), so3.exp([0, -pitch, 0])), [1, 0, 0]);
    const wall = (12.3 + 5 * (Math.floor(8 * azimuth) % 4)) / Math.abs(ray[1]);
    const range = Math.min(wall, ray[2] < 0 ? -1.7 / ray[2] : Infinity, 80) + 0.02 * Math.sin(i * i);
    positions.set(vec3.scale(ray, range), 3 * i);
  }
  return positions;
}

/** The median of some calls, in microseconds, after as many to warm up. */
function microseconds(call: () => unknown, runs: number): number {
  const times = Array.from({ length: CALLS * (runs + 1) }, () => {
    const start = performance.now();
    call();
    return 1000 * (performance.now() - start);
  });
  return median(times.slice(CALLS));
}

/** A step's name, its points, and its plain and its WebAssembly version. */
type Pair = [string, number, () => unknown, () => unknown];

function pairs(): Pair[] {
  const count = BEAMS * COLUMNS;
  const cloud = { count, positions: street(), intensities: new Float32Array(count).fill(0.5) };
  const block = packPoints(cloud);
  const columns = pointColumns(block);
  const positions = selectPositions(unpackPositions(block), thinColumns(columns, 0.4, 2.5, 120));
  const kept = positions.length / 3;
  const sweep = { positions, phases: Uint16Array.from({ length: kept }, (_, i) => 997 * i) };
  const path = Array.from({ length: 9 }, (_, i) => se3.exp({ angular: [0, 0, 0.3], linear: [10, 0, 0] }, i / 80));
  const spin = { startAzimuth: 0, clockwise: false, inOrder: false };
  const [times, moved, sparse] = [new Float32Array(kept), positions.slice(), thin(positions, 1)];
  const scan = { positions: sparse, sensor: vec3.ZERO };
  const [map, plainMap] = [createVoxelMap(1), new PlainMap()];
  let matches: Matches;
  const both = <Args extends unknown[]>(
    name: string,
    points: number,
    versions: [(...args: Args) => unknown, (...args: Args) => unknown],
    ...args: Args
  ): Pair => [name, points, () => versions[0](...args), () => versions[1](...args)];
  return [
    both("Quantising", count, [plain.packPoints, packPoints], cloud),
    both("Thinning a sweep", count, [plain.thinColumns, thinColumns], columns, 0.4, 2.5, 120),
    both("Times from azimuths", kept, [plain.phaseFromAzimuth, phaseFromAzimuth], positions, spin, times),
    both("Moving", kept, [plain.transformInPlace, transformInPlace], moved, path[1]),
    both("Thinning again", kept, [plain.thinPositions, thinPositions], positions, 1),
    both("Deskewing", kept, [plain.deskew, deskew], sweep, path),
    [
      "Extending the map",
      kept + sparse.length / 3,
      () => plainMap.add(positions, sparse, path[0]),
      () => addPoints(map, positions, sparse, path[0]),
    ],
    [
      "Matching",
      sparse.length / 3,
      () => plainMap.match(sparse, path[1]),
      () => (matches = new Matches(map, scan, path[1])),
    ],
    ["Normal equations", sparse.length / 3, () => plainMap.weigh(0.1), () => matches.weigh(0.1)],
  ];
}

export function benchKernels({ runs }: Pick<BenchOptions, "runs">): void {
  printTable(
    "Kernels, on a simulated sweep",
    ["", "Points", "Plain, µs", "WebAssembly, µs", "Ratio"],
    pairs().map(([name, points, ...versions]) => {
      const [slow, fast] = versions.map((version) => microseconds(version, runs));
      const ratio = judged(`${(slow / fast).toFixed(1)}×`, slow / fast >= TARGET);
      return [name, String(points), slow.toFixed(0), fast.toFixed(0), ratio];
    }),
  );
}
