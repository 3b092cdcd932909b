// The published method, for comparison: poles are found in both clouds and paired, and their offsets interpolated.
import { FleetposeError } from "@fleetpose/errors";
import { quantile } from "@fleetpose/evaluation";
import { type Vec3, vec3 } from "@fleetpose/geometry";
import { Correction, KNOT_SIZE } from "../correction.ts";
import { AXIS, CENTRE, KIND, Kind, PATCH_SIZE, TIME } from "../patches/patch.ts";
import { Nearest, PointTree } from "../patches/point-tree.ts";
import type { Pass } from "../survey.ts";

/** Metres. A pole stands alone in plan, within a square of WIDEST. */
const [CELL, WIDEST, LEAST_HEIGHT] = [0.3, 0.8, 2];

/** Seconds. Poles that are seen this close together give one offset. */
const SAME_TIME = 0.5;

interface Pole {
  /** With z at 0. */
  readonly place: Vec3;
  readonly time: number;
}

/** Groups the upright patches whose cells touch in plan. */
function uprightClusters(patches: Float64Array): number[][] {
  const cells = new Map<string, number[]>();
  for (let at = 0; at < patches.length; at += PATCH_SIZE) {
    if (patches[at + KIND] !== Kind.post && Math.abs(patches[at + AXIS + 2]) > 0.2) continue;
    const cell = `${Math.floor(patches[at + CENTRE] / CELL)} ${Math.floor(patches[at + CENTRE + 1] / CELL)}`;
    if (!cells.get(cell)?.push(at)) cells.set(cell, [at]);
  }
  const clusters: number[][] = [];
  for (const first of cells.keys()) {
    const [open, parts] = [[first], [] as number[][]];
    for (const cell of open) {
      const members = cells.get(cell);
      if (!members) continue;
      cells.delete(cell);
      parts.push(members);
      const [column, row] = cell.split(" ").map(Number);
      for (let k = 0; k < 9; k++) open.push(`${column + (k % 3) - 1} ${row + Math.floor(k / 3) - 1}`);
    }
    clusters.push(parts.flat());
  }
  return clusters;
}

function findPoles(patches: Float64Array): Pole[] {
  return uprightClusters(patches).flatMap((cluster): Pole[] => {
    const [xs, ys, zs, times] = [CENTRE, CENTRE + 1, CENTRE + 2, TIME].map((field) =>
      cluster.map((at) => patches[at + field]),
    );
    const extent = (values: number[]): number => quantile(values, 1) - quantile(values, 0);
    const mean = (values: number[]): number => values.reduce((sum, value) => sum + value) / values.length;
    if (cluster.length < 5 || Math.max(extent(xs), extent(ys)) > WIDEST || extent(zs) < LEAST_HEIGHT) return [];
    return [{ place: [mean(xs), mean(ys), 0], time: mean(times) }];
  });
}

/** A pole says nothing of height, which stays as it was. */
export function fitPoles({ track, patches }: Pass, reference: Float64Array, search: number): Correction {
  const known = findPoles(reference);
  const tree = new PointTree(Float64Array.from(known.flatMap(({ place }) => place)));
  const nearest = new Nearest(2);
  const groups: { time: number; shifts: Vec3[] }[] = [];
  for (const { place, time } of findPoles(patches).sort((a, b) => a.time - b.time)) {
    tree.search(place, 0, nearest.within(search));
    if (nearest.count !== 1) continue;
    if (!(time - (groups.at(-1)?.time ?? -Infinity) < SAME_TIME)) groups.push({ time, shifts: [] });
    groups[groups.length - 1].shifts.push(vec3.sub(known[nearest.indices[0]].place, place));
  }
  if (groups.length < 2) {
    throw new FleetposeError(
      "unobservable",
      "The clouds have fewer than two poles in common. Use the default method, which ties any surface.",
    );
  }
  const correction = new Correction(
    track,
    Float64Array.from(groups, ({ time }) => time),
  );
  groups.forEach(({ shifts }, knot) => {
    correction.values.set(vec3.scale(shifts.reduce(vec3.add), 1 / shifts.length), KNOT_SIZE * knot);
  });
  return correction;
}
