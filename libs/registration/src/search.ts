import { type Pose, vec3 } from "@fleetpose/geometry";
import { Matches, type Scan } from "./matches.ts";
import { type PoseGuess, type Registration, registerToMap } from "./register.ts";
import { selectPositions } from "./thin.ts";
import type { VoxelMap } from "./voxel-map.ts";

/** Points with which each start is tried. */
const TRIAL_POINTS = 1200;
const TRIAL_ITERATIONS = 5;
/** Starts that are followed to the end. */
const FINALISTS = 3;

/** Level offsets on a square lattice, within a radius. */
function lattice(radius: number, spacing: number): [number, number, number][] {
  const steps = Math.floor(radius / spacing);
  const line = Array.from({ length: 2 * steps + 1 }, (_, i) => (i - steps) * spacing);
  const all = line.flatMap((x) => line.map((y): [number, number, number] => [x, y, 0]));
  return all.filter((offset) => vec3.norm(offset) <= radius).sort((a, b) => vec3.norm(a) - vec3.norm(b));
}

/** Registers a scan whose position may be up to `radius` metres off, by starting from many places. */
export function searchMap(scan: Scan, map: VoxelMap, guess: PoseGuess, radius: number): Registration {
  const { voxelSize } = map;
  const stride = Math.ceil(scan.positions.length / 3 / TRIAL_POINTS);
  const picked = Uint32Array.from({ length: Math.floor(scan.positions.length / 3 / stride) }, (_, i) => i * stride);
  const sample = { ...scan, positions: selectPositions(scan.positions, picked) };
  const tryFrom = (points: Scan, mapFromBody: Pose, iterations?: number): { result: Registration; support: number } => {
    const result = registerToMap(points, map, { ...guess, mapFromBody, slack: 0.5 * voxelSize }, iterations);
    return { result, support: new Matches(map, points, result.mapFromBody).uprightSupport() };
  };
  const { rotation, translation } = guess.mapFromBody;
  return lattice(radius, Math.max(voxelSize, radius / 4))
    .map((offset) => tryFrom(sample, { rotation, translation: vec3.add(translation, offset) }, TRIAL_ITERATIONS))
    .sort((a, b) => b.support - a.support)
    .slice(0, FINALISTS)
    .map(({ result }) => tryFrom(scan, result.mapFromBody))
    .reduce((best, other) => (other.support > best.support ? other : best)).result;
}
