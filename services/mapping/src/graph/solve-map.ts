import { type Constraint, PoseGraph } from "@fleetpose/estimation";
import type { Closure, MapGraph } from "@fleetpose/formats/map";
import { dense, se3, symmetricEigen } from "@fleetpose/geometry";
import { Atlas } from "../atlas.ts";
import type { Work } from "../work.ts";
import { closureConstraint, ownConstraints } from "./map-constraints.ts";
import { isWithin, windowBetween } from "./window.ts";

/** The χ² of six rows that one true closure in ten thousand exceeds, and their median. */
const GATE = 28;
const MEDIAN = 5.35;
/** Keyframes within which two closures, at both their ends, check each other. */
const NEIGHBOURHOOD = 8;
const MOST_ROUNDS = 20;
/** Sigmas are computed for every so many nodes. */
const SIGMA_SPACING = 8;

const POSITION_ROWS = dense.identity(6).slice(18);

export function graphOf(atlas: Atlas, own: readonly Constraint[] = ownConstraints(atlas)): PoseGraph {
  return new PoseGraph(atlas.map.poses, [...own, ...atlas.map.closures.map(closureConstraint)]);
}

/** For each closure, the others that are near it at both ends. */
function neighbourhoods(closures: readonly Closure[]): number[][] {
  const order = [...closures.keys()].sort((a, b) => closures[a].nodes[1] - closures[b].nodes[1]);
  const near = closures.map((): number[] => []);
  for (const [place, one] of order.entries()) {
    const [first, second] = closures[one].nodes;
    for (let next = place + 1; closures[order[next]]?.nodes[1] <= second + NEIGHBOURHOOD; next++) {
      if (Math.abs(closures[order[next]].nodes[0] - first) > NEIGHBOURHOOD) continue;
      near[one].push(order[next]);
      near[order[next]].push(one);
    }
  }
  return near;
}

/** The closures that the rest of the graph contradicts. A false one puts its neighbours in doubt, so only the worst go. */
function* contradicted(graph: PoseGraph, closures: readonly Closure[]): Work<Set<Closure>> {
  const surprises: number[] = [];
  for (const closure of closures) {
    surprises.push(graph.surpriseOf(closureConstraint(closure), true));
    yield;
  }
  const typical = Math.max(surprises.toSorted((a, b) => a - b)[surprises.length >> 2] / MEDIAN, 1);
  const near = neighbourhoods(closures);
  const excess = surprises.map((surprise) => surprise / GATE / typical);
  const worst = excess.reduce((most, one) => Math.max(most, one), 0);
  const isWorst = (i: number): boolean => excess[i] > worst / 2 && near[i].every((other) => excess[other] <= excess[i]);
  return new Set(closures.filter((_, i) => excess[i] > 1 && isWorst(i)));
}

/**
 * The map with those of some new closures that hold, and all its poses solved again. A closure must lie in the window
 * that the map so far allows, have a neighbour, and agree with what all other constraints say of it. One that stands
 * alone cannot be checked, since a long stretch of odometry bends to almost anything.
 */
export function* solveMap(map: MapGraph, offered: readonly Closure[]): Work<MapGraph> {
  if (offered.length === 0) return map;
  const atlas = new Atlas(map);
  const own = ownConstraints(atlas);
  const before = graphOf(atlas, own);
  const added: Closure[] = [];
  for (const closure of offered) {
    const { nodes, firstFromSecond } = closure;
    const window = windowBetween(before, nodes, atlas.voxelSize);
    if (isWithin(window, se3.between(map.poses[nodes[0]], map.poses[nodes[1]]), firstFromSecond)) added.push(closure);
    yield;
  }
  for (let round = 1, closures = [...map.closures, ...added]; ; round++) {
    const near = neighbourhoods(closures);
    closures = closures.filter((_, i) => near[i].length > 0);
    const kept = new Set(closures);
    if (!added.some((closure) => kept.has(closure))) return map;
    const graph = new PoseGraph(map.poses, [...own, ...closures.map(closureConstraint)]);
    yield* graph.optimizing();
    const wrong = round < MOST_ROUNDS ? yield* contradicted(graph, closures) : new Set();
    if (wrong.size === 0) return { ...map, poses: graph.poses, closures };
    closures = closures.filter((closure) => !wrong.has(closure));
  }
}

/** The map with each node's sigma as its graph gives it. */
export function* withSigmas(map: MapGraph): Work<MapGraph> {
  const atlas = new Atlas(map);
  const graph = graphOf(atlas);
  const sigmas: number[] = [];
  for (let node = 0; node < atlas.size; node++) {
    if (atlas.keyframeOf(node) % SIGMA_SPACING > 0) sigmas.push(sigmas[node - 1]);
    else sigmas.push(Math.sqrt(symmetricEigen(graph.covarianceOf([node], [POSITION_ROWS]), 3).values[2]));
    yield;
  }
  return { ...map, sigmas };
}
