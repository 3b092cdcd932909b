// Goes along some keyframes, and finds where each saw what an earlier one did.
import type { PoseGraph } from "@fleetpose/estimation";
import type { Closure, MapGraph } from "@fleetpose/formats/map";
import { type Pose, se3, vec3 } from "@fleetpose/geometry";
import { Atlas } from "../atlas.ts";
import { PlaceIndex } from "../place-index.ts";
import {
  follow,
  OVERLAP,
  recognise,
  type Sighting,
  seek,
  WIDEST_TURN,
  WIDEST_WINDOW,
  whitenerOf,
} from "../sighting.ts";
import type { Work } from "../work.ts";
import { graphOf, solveMap } from "./solve-map.ts";
import { isWithin, windowBetween } from "./window.ts";

/** Keyframes from one try to the next, and from one try at recognition to the next. */
const STRIDE = 2;
const RECOGNITION_STRIDE = 4;
/** Voxels of driving that make a loop. Nearer keyframes are held by odometry already. */
const SHORTEST_LOOP = 80;
/** Keyframes for which the last closure still tells where the next one is. */
const FOLLOWED_FOR = 6;
/** The share of the way since its last fix that a drive may have drifted. */
const WORST_DRIFT = 0.05;
/** Nodes around a place that are looked at, which is enough for the drive's own and several earlier passes. */
const NEAREST = 96;
/** Voxels. After a run of closures that corrects more, the graph is solved before the search goes on. */
const WORTH_SOLVING = 1;

/** Whether the later of two nodes may close on the earlier. */
export type Eligibility = (atlas: Atlas, earlier: number, later: number) => boolean;

const LOOPS: Eligibility = (atlas, earlier, later) =>
  earlier < later && atlas.pathBetween(earlier, later) > SHORTEST_LOOP * atlas.voxelSize;

/** For each node, the metres of driving to its drive's nearest fix; infinite if there is none. */
function pathsToFix(atlas: Atlas): Float64Array {
  const paths = new Float64Array(atlas.size).fill(Infinity);
  for (const direction of [1, -1]) {
    for (let node = direction > 0 ? 0 : atlas.size - 1, fixed = -1; node >= 0 && node < atlas.size; node += direction) {
      if (atlas.driveOf(node).keyframes[atlas.keyframeOf(node)].fixSigmas) fixed = node;
      if (fixed >= 0) paths[node] = Math.min(paths[node], atlas.pathBetween(fixed, node));
    }
  }
  return paths;
}

/** A search in a map as it stands. */
class Search {
  readonly atlas: Atlas;
  readonly #index: PlaceIndex;
  readonly #count: number;
  readonly #isEligible: Eligibility;
  readonly #pathsToFix: Float64Array;
  /** Most drives never come near themselves, and need none. */
  #graph: PoseGraph | null = null;

  constructor(map: MapGraph, count: number, isEligible: Eligibility) {
    this.atlas = new Atlas(map);
    this.#index = new PlaceIndex(this.atlas, count);
    this.#count = count;
    this.#isEligible = isEligible;
    this.#pathsToFix = pathsToFix(this.atlas);
  }

  follow(node: number, guess: Pose): Sighting | null {
    const near = this.#nearest(node, guess);
    return near === undefined ? null : follow(this.atlas, this.atlas.viewOf(node), near, guess);
  }

  /** By its position, if that is known well enough, and otherwise by its looks. */
  find(node: number): Sighting | null {
    const { atlas } = this;
    const { voxelSize } = atlas;
    const pose = atlas.map.poses[node];
    const near = this.#nearest(node, pose);
    if (near !== undefined) {
      const { radius, turn } = this.#window(near, node);
      const [reach, angle] = [Math.min(radius, WIDEST_WINDOW * voxelSize), Math.min(turn, WIDEST_TURN)];
      const sighting = seek(atlas, atlas.viewOf(node), near, pose, reach, angle);
      if (sighting || radius === reach) return sighting;
    }
    return node % RECOGNITION_STRIDE < STRIDE ? this.#recognise(node) : null;
  }

  #recognise(node: number): Sighting | null {
    const { atlas } = this;
    const { voxelSize } = atlas;
    const candidates: number[] = [];
    for (let other = 0; other < Math.min(node, this.#count); other++) {
      const path = Math.min(atlas.pathBetween(other, node), this.#pathsToFix[other] + this.#pathsToFix[node]);
      if (WORST_DRIFT * path < WIDEST_WINDOW * voxelSize) continue;
      const distance = vec3.distance(atlas.positionOf(other), atlas.positionOf(node));
      if (distance < OVERLAP * voxelSize + WORST_DRIFT * path && this.#isEligible(atlas, other, node))
        candidates.push(other);
    }
    const sighting = candidates.length > 0 ? recognise(atlas, this.#index, atlas.viewOf(node), candidates) : null;
    return sighting && isWithin(this.#window(sighting.node, node), atlas.map.poses[node], sighting.mapFromBody)
      ? sighting
      : null;
  }

  #window(earlier: number, later: number): ReturnType<typeof windowBetween> {
    this.#graph ??= graphOf(this.atlas);
    return windowBetween(this.#graph, [earlier, later], this.atlas.voxelSize);
  }

  #nearest(node: number, { translation }: Pose): number | undefined {
    return this.#index
      .near(translation, OVERLAP * this.atlas.voxelSize, NEAREST)
      .find((other) => this.#isEligible(this.atlas, other, node));
  }
}

function closureOf(sighting: Sighting, node: number, voxelSize: number): Closure {
  return {
    nodes: [sighting.node, node],
    firstFromSecond: sighting.nodeFromBody,
    whitener: whitenerOf(sighting, voxelSize),
  };
}

/** The map, solved with the closures of its nodes from `first` on with those below `count`. */
export function* closeOn(start: MapGraph, first: number, count: number, isEligible: Eligibility): Work<MapGraph> {
  let search = new Search(start, count, isEligible);
  let pending: Closure[] = [];
  let last: { readonly node: number; readonly mapFromBody: Pose } | null = null;
  for (let node = first; node < search.atlas.size; ) {
    const { atlas } = search;
    const { poses } = atlas.map;
    const { voxelSize } = atlas;
    if (last && (node - last.node > FOLLOWED_FOR || atlas.driveOf(last.node) !== atlas.driveOf(node))) {
      const correction = vec3.distance(last.mapFromBody.translation, atlas.positionOf(last.node));
      last = null;
      if (correction > WORTH_SOLVING * voxelSize) {
        search = new Search(yield* solveMap(atlas.map, pending), count, isEligible);
        pending = [];
      }
    }
    const guess: Pose | null = last && se3.compose(last.mapFromBody, se3.between(poses[last.node], poses[node]));
    const sighting: Sighting | null = (guess && search.follow(node, guess)) ?? search.find(node);
    // A first closure counts only with a second, so that is looked for at once.
    const stride = sighting && !last ? 1 : STRIDE;
    if (sighting) {
      pending.push(closureOf(sighting, node, voxelSize));
      last = { node, mapFromBody: sighting.mapFromBody };
    }
    node += stride;
    yield;
  }
  return yield* solveMap(search.atlas.map, pending);
}

/** The map of one drive, with its loops closed. Without a loop, its poses are the drive's own. */
export function closeLoops(drive: MapGraph["drives"][number]): Work<MapGraph> {
  const poses = drive.keyframes.map(({ worldFromBody }) => worldFromBody);
  return closeOn({ origin: drive.origin, drives: [drive], poses, sigmas: [], closures: [] }, 0, poses.length, LOOPS);
}
