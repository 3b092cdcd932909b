import { Column, quantile } from "@fleetpose/evaluation";
import type { Track } from "../track.ts";
import { CENTRE, PATCH_SIZE, SCANNER, SPREAD, TIME, VANTAGE, WIDEST_PATCH } from "./patch.ts";
import { PatchFitter } from "./patch-fit.ts";
import { Nearest, PointTree } from "./point-tree.ts";
import type { Cloud } from "./thinning.ts";
import { vantages } from "./vantage.ts";

/** Points of a patch: the first count that shows a shape. The last two reach from one sparse scan line to the next. */
const NEIGHBOURHOODS = [16, 48, 128, 320];

/** Metres: the height each way at which a post is looked at, the slack on its width, and the free space around it. */
const [POST_SLICE, POST_MARGIN, POST_CLEARING] = [0.3, 0.03, 1.2];

/** A slice has at least this many points. It is doubled while patches are wider than FINE_RADIUS and that narrows them. */
const LEAST_SLICE = 12_000;
const FINE_RADIUS = 0.6;

/** Seconds. Points are put in order of time to within this. */
const TICK = 0.005;
const MOST_TICKS = 1 << 22;

/** The indices of one scanner's points, by a counting sort on time. */
function inTimeOrder({ times, scanners }: Cloud, scanner: number): Uint32Array {
  let [earliest, latest, count] = [Infinity, -Infinity, 0];
  for (let i = 0; i < times.length; i++) {
    if (scanners[i] !== scanner) continue;
    earliest = Math.min(earliest, times[i]);
    latest = Math.max(latest, times[i]);
    count++;
  }
  const tick = Math.max(TICK, (latest - earliest) / MOST_TICKS);
  const starts = new Uint32Array(Math.floor((latest - earliest) / tick) + 2);
  const tickOf = (i: number): number => Math.floor((times[i] - earliest) / tick);
  for (let i = 0; i < times.length; i++) if (scanners[i] === scanner) starts[tickOf(i) + 1]++;
  for (let i = 1; i < starts.length; i++) starts[i] += starts[i - 1];
  const order = new Uint32Array(count);
  for (let i = 0; i < times.length; i++) if (scanners[i] === scanner) order[starts[tickOf(i)]++] = i;
  return order;
}

function gather(cloud: Cloud, indices: Uint32Array): { positions: Float64Array; times: Float64Array; tree: PointTree } {
  const [positions, times] = [new Float64Array(3 * indices.length), new Float64Array(indices.length)];
  for (let i = 0; i < indices.length; i++) {
    for (let axis = 0; axis < 3; axis++) positions[3 * i + axis] = cloud.positions[3 * indices[i] + axis];
    times[i] = cloud.times[indices[i]];
  }
  return { positions, times, tree: new PointTree(positions) };
}

/** The reach of a neighbourhood where the cloud is dense, in three slices of a size. */
function typicalRadius(cloud: Cloud, order: Uint32Array, size: number): number {
  const nearest = new Nearest(NEIGHBOURHOODS[0]);
  const radii = [0.2, 0.5, 0.8].flatMap((share) => {
    const start = Math.max(Math.floor(share * (order.length - size)), 0);
    const { positions, times, tree } = gather(cloud, order.subarray(start, start + size));
    return Array.from({ length: 200 }, (_, i) => {
      tree.search(positions, 3 * Math.floor((i * times.length) / 200), nearest.within(Infinity));
      return Math.sqrt(nearest.squares[nearest.count - 1]);
    });
  });
  return quantile(radii, 0.25);
}

/**
 * A spinning scanner sees a wall for seconds, while the error changes, so a patch takes its points from one slice of time.
 * Sparse scanners need longer slices to show a surface at all.
 */
function sliceSize(cloud: Cloud, order: Uint32Array): number {
  if (cloud.times[order[0]] === cloud.times[order[order.length - 1]]) return order.length;
  let size = LEAST_SLICE;
  for (let radius = typicalRadius(cloud, order, size); radius > FINE_RADIUS && size < order.length; size *= 2) {
    const narrower = typicalRadius(cloud, order, 2 * size);
    if (narrower > 0.87 * radius) break;
    radius = narrower;
  }
  return Math.ceil(order.length / Math.max(Math.round(order.length / size), 1));
}

/** A scan line up a wall looks like a post, but the next line stands beside it. */
function standsAlone(post: Float64Array, positions: Float64Array, tree: PointTree): boolean {
  let [on, beside] = [0, 0];
  const offer = (index: number, squaredDistance: number): void => {
    const height = positions[3 * index + 2] - post[CENTRE + 2];
    if (Math.abs(height) > POST_SLICE) return;
    if (squaredDistance - height * height < 9 * post[SPREAD] + POST_MARGIN ** 2) on++;
    else beside++;
  };
  tree.search(post, CENTRE, { reach: POST_CLEARING ** 2, offer });
  return 2 * beside < on;
}

function coverSlice(cloud: Cloud, indices: Uint32Array, fitter: PatchFitter, patches: Column): void {
  const { positions, times, tree } = gather(cloud, indices);
  const searches = NEIGHBOURHOODS.map((count) => new Nearest(count));
  const isCovered = new Uint8Array(indices.length);
  for (const seed of tree.order) {
    if (isCovered[seed]) continue;
    for (const [level, nearest] of searches.entries()) {
      tree.search(positions, 3 * seed, nearest.within(WIDEST_PATCH));
      let verdict = fitter.fit(positions, times, nearest);
      const canWiden = level + 1 < searches.length && nearest.count === nearest.indices.length;
      if (canWiden && level === 0 && (verdict === "noisy" || verdict === "post")) continue;
      if (verdict === "post" && !standsAlone(fitter.patch, positions, tree)) verdict = "line";
      if (canWiden && verdict === "line") continue;
      const covered =
        verdict === "plane" ? nearest.count : Math.min(nearest.count, NEIGHBOURHOODS[Math.max(level - 1, 0)]);
      for (let i = 0; i < covered; i++) isCovered[nearest.indices[i]] = 1;
      fitter.patch[SCANNER] = cloud.scanners[indices[0]];
      if (verdict === "post") fitter.patch[SPREAD] += fitter.unseenSpread;
      if (verdict === "plane" || verdict === "post") patches.push(...fitter.patch);
      break;
    }
  }
}

/** Covers a cloud's surfaces and posts with patches, and leaves out foliage. It yields the share that is done. */
export function* findPatches(cloud: Cloud, track: Track | null): Generator<number, Float64Array> {
  const patches = new Column();
  const fitter = new PatchFitter(track);
  let done = 0;
  for (const scanner of [...new Set(cloud.scanners)].sort()) {
    const order = inTimeOrder(cloud, scanner);
    const size = sliceSize(cloud, order);
    for (let start = 0; start < order.length; start += size) {
      const slice = order.subarray(start, start + size);
      coverSlice(cloud, slice, fitter, patches);
      done += slice.length;
      yield done / cloud.times.length;
    }
  }
  const found = patches.values.slice();
  const vantageAt = vantages(cloud);
  for (let at = 0; at < found.length; at += PATCH_SIZE) found.set(vantageAt(found[at + TIME]), at + VANTAGE);
  return found;
}
