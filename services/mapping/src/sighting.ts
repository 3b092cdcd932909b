// The three ways in which a view is found in a map: followed from the last one, sought near a guess, or recognised.
import { DEGREE, type Pose, se3, so3, symmetricEigen, vec3 } from "@fleetpose/geometry";
import { alignView, describePlan, isRival, type Match, searchView, type View } from "@fleetpose/registration";
import type { Atlas, Station } from "./atlas.ts";
import type { PlaceIndex } from "./place-index.ts";

/** In voxels: how far from a keyframe a view still overlaps enough with it, and the widest window that is searched. */
export const OVERLAP = 15;
export const WIDEST_WINDOW = 10;
export const WIDEST_TURN = 12 * DEGREE;

/** The agreement that a place needs to be taken for found, and the less that will do once it is being followed. */
const FOUND = 0.72;
const FOLLOWED = 0.45;
const LEAST_INLIER_SHARE = 0.6;
/** Voxels by which following may move a view from where it was expected. */
const FOLLOWING_SLACK = 0.3;
const LARGEST_CORRECTION = 1;

/** Places that recognition verifies, the voxels between them, and the window about each. */
const CANDIDATES = 4;
const CANDIDATE_SPACING = 8;
const CANDIDATE_WINDOW = 6;
const CANDIDATE_TURN = 8 * DEGREE;
const LEAST_SIMILARITY = 0.6;

/** The points' errors are not independent. No registration beats these sigmas, in radians and voxels. */
const CORRELATION = 4;
const TURN_FLOOR = 2e-4;
const MOVE_FLOOR = 0.005;

/** A view that was found. */
export interface Sighting extends Omit<Match, "submapFromBody"> {
  readonly node: number;
  readonly nodeFromBody: Pose;
  readonly mapFromBody: Pose;
}

function sightingOf(atlas: Atlas, { node, submapFromNode }: Station, { submapFromBody, ...match }: Match): Sighting {
  const nodeFromBody = se3.between(submapFromNode, submapFromBody);
  return { ...match, node, nodeFromBody, mapFromBody: se3.compose(atlas.map.poses[node], nodeFromBody) };
}

function inSubmap(atlas: Atlas, { node, submapFromNode }: Station, mapFromBody: Pose): Pose {
  return se3.compose(submapFromNode, se3.between(atlas.map.poses[node], mapFromBody));
}

/** Whether a match is good enough to prove the place by itself. */
export function isConvincing(match: Omit<Match, "submapFromBody">): boolean {
  return match.weakDirections === 0 && match.inlierShare >= LEAST_INLIER_SHARE && (match.agreement ?? 0) >= FOUND;
}

/** For a guess that is good to a few decimetres. The scene need not hold every direction. */
export function follow(atlas: Atlas, view: View, near: number, guess: Pose): Sighting | null {
  const station = atlas.stationNear(near);
  const match = alignView(view, station, inSubmap(atlas, station, guess), FOLLOWING_SLACK * view.voxelSize);
  const sighting = sightingOf(atlas, station, match);
  const correction = vec3.distance(sighting.mapFromBody.translation, guess.translation) / view.voxelSize;
  const fits = match.inlierShare >= LEAST_INLIER_SHARE && (match.agreement ?? 1) >= FOLLOWED;
  return fits && match.weakDirections <= 3 && correction <= LARGEST_CORRECTION ? sighting : null;
}

/** For a guess that is good to `radius` metres and `turn` radians. */
export function seek(
  atlas: Atlas,
  view: View,
  near: number,
  guess: Pose,
  radius: number,
  turn: number,
): Sighting | null {
  const station = atlas.stationNear(near);
  const match = searchView(view, station, inSubmap(atlas, station, guess), radius, turn);
  return match && isConvincing(match) ? sightingOf(atlas, station, match) : null;
}

/** With no guess but the nodes among which to look. Null too if two places fit about equally. */
export function recognise(atlas: Atlas, index: PlaceIndex, view: View, nodes: readonly number[]): Sighting | null {
  const { voxelSize } = view;
  const tried: number[] = [];
  const found: Sighting[] = [];
  for (const { node, similarity, angle } of index.alike(describePlan(view.plan), nodes)) {
    if (tried.length === CANDIDATES || similarity < LEAST_SIMILARITY) break;
    const position = atlas.positionOf(node);
    if (tried.some((other) => vec3.distance(atlas.positionOf(other), position) < CANDIDATE_SPACING * voxelSize))
      continue;
    tried.push(node);
    const groundFromBody = se3.compose(
      { rotation: so3.exp([0, 0, angle]), translation: vec3.ZERO },
      view.groundFromBody,
    );
    const guess = se3.compose(atlas.map.poses[node], se3.between(atlas.viewOf(node).groundFromBody, groundFromBody));
    const sighting = seek(atlas, view, node, guess, CANDIDATE_WINDOW * voxelSize, CANDIDATE_TURN);
    if (sighting) found.push(sighting);
  }
  const [best, ...others] = found.sort((a, b) => (b.agreement ?? 0) - (a.agreement ?? 0));
  const isContested = others.some(({ agreement, mapFromBody }) =>
    isRival(
      best.agreement ?? 0,
      agreement ?? 0,
      vec3.distance(mapFromBody.translation, best.mapFromBody.translation),
      voxelSize,
    ),
  );
  return best && !isContested ? best : null;
}

/** W with WᵀW = (CORRELATION·H⁻¹ + floor)⁻¹, and a row only for each direction that H holds. */
export function whitenerOf({ information, weakDirections }: Sighting, voxelSize: number): number[] {
  const floor = [0, 1, 2, 3, 4, 5].map((axis) => (axis < 3 ? TURN_FLOOR : MOVE_FLOOR * voxelSize));
  // In units of the floor, the two terms share their eigenvectors.
  const { values, vectors } = symmetricEigen(
    information.map((entry, i) => entry * floor[i % 6] * floor[Math.floor(i / 6)]),
    6,
  );
  const weight = (row: number): number => 1 / Math.sqrt(CORRELATION / Math.max(values[row], 1e-12) + 1);
  return Array.from(vectors, (entry, i) => (entry * weight(Math.floor(i / 6))) / floor[i % 6]).slice(
    6 * weakDirections,
  );
}
