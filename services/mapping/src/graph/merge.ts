import { FleetposeError } from "@fleetpose/errors";
import { changeOfOrigin } from "@fleetpose/evaluation";
import { type Closure, MAX_MAP_KEYFRAMES, type MapDrive, type MapGraph } from "@fleetpose/formats/map";
import { type Pose, se3 } from "@fleetpose/geometry";
import type { View } from "@fleetpose/registration";
import { Atlas, viewOfKeyframe } from "../atlas.ts";
import { PlaceIndex } from "../place-index.ts";
import { follow, isConvincing, OVERLAP, recognise } from "../sighting.ts";
import type { Work } from "../work.ts";
import { closeOn } from "./closure-search.ts";
import { graphOf, withSigmas } from "./solve-map.ts";

/** Keyframes from one try at recognition to the next, and those after it that must then fit too. */
const RECOGNITION_STRIDE = 4;
const WITNESSES = [2, 4];

function nameOf({ vehicle, drive }: MapDrive): string {
  return `${vehicle}/${drive}`;
}

/** Whether a map holds this very solution of a drive. A replay with another rig has the same name, and other poses. */
function holds({ drives }: MapGraph, drive: MapDrive): boolean {
  const poses = ({ keyframes }: MapDrive): string =>
    keyframes.map(({ worldFromBody }) => [worldFromBody.rotation, worldFromBody.translation]).join();
  return drives.some((one) => nameOf(one) === nameOf(drive) && poses(one) === poses(drive));
}

function keepDrives(map: MapGraph, isKept: (drive: MapDrive) => boolean): MapGraph {
  const atlas = new Atlas(map);
  let count = 0;
  const renumbered = map.poses.map((_, node) => (isKept(atlas.driveOf(node)) ? count++ : -1));
  const closures = map.closures
    .map((closure): Closure => ({ ...closure, nodes: [renumbered[closure.nodes[0]], renumbered[closure.nodes[1]]] }))
    .filter(({ nodes }) => !nodes.includes(-1));
  const drives = map.drives.filter(isKept);
  const origin = drives.some((drive) => drive.origin) ? map.origin : null;
  return { origin, drives, poses: map.poses.filter((_, node) => renumbered[node] >= 0), sigmas: [], closures };
}

function join(base: MapGraph, other: MapGraph, baseFromOther: Pose): MapGraph {
  const offset = base.poses.length;
  const moved = other.closures.map(
    (one): Closure => ({ ...one, nodes: [one.nodes[0] + offset, one.nodes[1] + offset] }),
  );
  return {
    origin: base.origin,
    drives: [...base.drives, ...other.drives],
    poses: [...base.poses, ...other.poses.map((pose) => se3.compose(baseFromOther, pose))],
    sigmas: [],
    closures: [...base.closures, ...moved],
  };
}

/** Where a map that is not tied to the Earth lies in another, by the first of its places that is recognised there. */
function* findPlacement(base: MapGraph, other: MapGraph): Work<Pose | null> {
  const [atlas, seeker] = [new Atlas(base), new Atlas(other)];
  const index = new PlaceIndex(atlas);
  const viewOf = (node: number): View => viewOfKeyframe(seeker.driveOf(node), seeker.keyframeOf(node), atlas.voxelSize);
  const everywhere = [...base.poses.keys()];
  for (let node = 0; node < seeker.size; node += RECOGNITION_STRIDE) {
    yield;
    const sighting = recognise(atlas, index, viewOf(node), everywhere);
    if (!sighting) continue;
    const baseFromOther = se3.compose(sighting.mapFromBody, se3.inverse(other.poses[node]));
    const fits = (witness: number): boolean => {
      const guess = se3.compose(baseFromOther, other.poses[witness]);
      const [near] = index.near(guess.translation, OVERLAP * atlas.voxelSize, 1);
      const seen = near === undefined ? null : follow(atlas, viewOf(witness), near, guess);
      return seen !== null && isConvincing(seen);
    };
    if (WITNESSES.every((step) => fits(Math.min(node + step, seeker.size - 1)))) return baseFromOther;
  }
  return null;
}

export interface Merged {
  readonly map: MapGraph;
  /** Closures between the two. */
  readonly ties: number;
}

/**
 * One map of two, solved together, so that the less certain drive moves most. A drive that both hold is taken from the
 * second. Null if they cannot be put in one frame: one is not tied to the Earth, and they share no place.
 */
export function* mergeMaps(first: MapGraph, second: MapGraph): Work<Merged | null> {
  const known = new Set(second.drives.filter((drive) => holds(first, drive)));
  const fresh = keepDrives(second, (drive) => !known.has(drive));
  if (fresh.drives.length === 0) return { map: first, ties: 0 };
  const names = new Set(fresh.drives.map(nameOf));
  const kept = keepDrives(first, (drive) => !names.has(nameOf(drive)));
  const total = kept.poses.length + fresh.poses.length;
  if (total > MAX_MAP_KEYFRAMES) {
    const fault = `The map would have ${total} keyframes, and the limit is ${MAX_MAP_KEYFRAMES}`;
    throw new FleetposeError("limit-exceeded", `${fault}. Keep a map for each district.`);
  }
  if (kept.drives.length === 0) return { map: yield* withSigmas(fresh), ties: 0 };

  const [base, other] = fresh.origin && !kept.origin ? [fresh, kept] : [kept, fresh];
  const placement = other.origin ? changeOfOrigin(base.origin, other.origin) : yield* findPlacement(base, other);
  if (!placement) return null;
  const split = base.poses.length;
  const closed = yield* closeOn(join(base, other, placement), split, split, (_, earlier) => earlier < split);
  const ties = closed.closures.filter(({ nodes }) => nodes[0] < split && nodes[1] >= split).length;
  if (ties === 0 && !other.origin) return null;
  // A drive that was replaced no longer pulls on the others.
  const graph = graphOf(new Atlas(closed));
  if (ties === 0) yield* graph.optimizing();
  return { map: yield* withSigmas({ ...closed, poses: graph.poses }), ties };
}
