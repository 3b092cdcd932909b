// Finds a vehicle in a map, and keeps it there: recognise, confirm, follow, and when that fails, look again.
import { type Pose, se3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { View } from "@fleetpose/registration";
import type { Atlas } from "../atlas.ts";
import type { PlaceIndex } from "../place-index.ts";
import {
  follow,
  isConvincing,
  OVERLAP,
  recognise,
  type Sighting,
  seek,
  WIDEST_TURN,
  WIDEST_WINDOW,
} from "../sighting.ts";

/** The share of the way since the last sighting by which odometry may be off, and radians a metre. */
const DRIFT = 0.03;
const TURN_DRIFT = 3e-4;
/** Voxels and radians: the narrowest window, and the drift up to which a view is simply followed. */
const LEAST_RADIUS = 3;
const LEAST_TURN = 0.04;
const FOLLOWED_DRIFT = 0.4;
/** Views in a row that must fail inside the map before the vehicle is lost. */
const MISSES_TO_LOSE = 4;
/** Seconds between tries at recognition: the first few, and the rest. */
const QUICK_TRIES = 6;
const QUICK_PAUSE = 0.25;
const SLOW_PAUSE = 2;
/** Nodes about a rough position that are looked at. */
const MOST_CANDIDATES = 2000;

/** Where the vehicle was last seen. */
interface Track {
  readonly mapFromOdom: Pose;
  readonly odometer: number;
  /** One sighting may be chance. A second, where odometry expects it, is not. */
  readonly isConfirmed: boolean;
  misses: number;
}

/** Somewhere near the vehicle, as a receiver has it. */
export interface RoughPlace {
  readonly position: Vec3;
  readonly radius: number;
}

/** What odometry knows at a view. */
export interface Reckoning {
  readonly time: number;
  readonly odomFromBody: Pose;
  /** Metres so far. */
  readonly odometer: number;
  readonly rough: RoughPlace | null;
}

export interface LocatorState {
  track: Track | null;
  failedTries: number;
  nextTry: number;
}

export function createLocatorState(): LocatorState {
  return { track: null, failedTries: 0, nextTry: -Infinity };
}

export type Outcome = Sighting | "searching" | "outside" | "lost";

export class Locator {
  readonly #atlas: Atlas;
  readonly #index: PlaceIndex;
  readonly #state: LocatorState;

  constructor(atlas: Atlas, index: PlaceIndex, state: LocatorState) {
    this.#atlas = atlas;
    this.#index = index;
    this.#state = state;
  }

  /** `look` makes the view, which is spared where the map is not near. */
  locate(look: () => View, at: Reckoning): Outcome {
    const { track } = this.#state;
    return track ? this.#keepTrack(track, look, at) : this.#recognise(look, at);
  }

  #keepTrack(track: Track, look: () => View, at: Reckoning): Outcome {
    const { voxelSize } = this.#atlas;
    const way = at.odometer - track.odometer;
    const radius = LEAST_RADIUS * voxelSize + DRIFT * way;
    const guess = se3.compose(track.mapFromOdom, at.odomFromBody);
    const [near] = this.#index.near(guess.translation, OVERLAP * voxelSize, 1);
    if (near === undefined) {
      if (radius > WIDEST_WINDOW * voxelSize || !track.isConfirmed) this.#state.track = null;
      return "outside";
    }
    const view = look();
    const turn = Math.min(LEAST_TURN + TURN_DRIFT * way, WIDEST_TURN);
    const followed = DRIFT * way < FOLLOWED_DRIFT * voxelSize ? follow(this.#atlas, view, near, guess) : null;
    const sighting =
      followed ?? seek(this.#atlas, view, near, guess, Math.min(radius, WIDEST_WINDOW * voxelSize), turn);
    if (sighting && (track.isConfirmed || (followed && isConvincing(followed)))) return this.#hold(sighting, at, true);
    if (track.isConfirmed && ++track.misses < MISSES_TO_LOSE) return "searching";
    this.#state.track = null;
    return track.isConfirmed ? "lost" : "searching";
  }

  #recognise(look: () => View, at: Reckoning): Outcome {
    const state = this.#state;
    if (at.time < state.nextTry) return "searching";
    // With a fix, a place that only looks the same is never considered.
    const nodes = at.rough
      ? this.#index.near(at.rough.position, at.rough.radius + OVERLAP * this.#atlas.voxelSize, MOST_CANDIDATES)
      : [...this.#atlas.map.poses.keys()];
    if (nodes.length === 0) {
      Object.assign(state, { failedTries: 0, nextTry: at.time + QUICK_PAUSE });
      return "outside";
    }
    state.nextTry = at.time + (++state.failedTries < QUICK_TRIES ? QUICK_PAUSE : SLOW_PAUSE);
    const sighting = recognise(this.#atlas, this.#index, look(), nodes);
    const isPlausible =
      sighting && (!at.rough || vec3.distance(sighting.mapFromBody.translation, at.rough.position) <= at.rough.radius);
    if (isPlausible) this.#hold(sighting, at, false);
    return "searching";
  }

  #hold(sighting: Sighting, { odomFromBody, odometer }: Reckoning, isConfirmed: boolean): Sighting {
    const mapFromOdom = se3.compose(sighting.mapFromBody, se3.inverse(odomFromBody));
    this.#state.track = { mapFromOdom, odometer, isConfirmed, misses: 0 };
    if (isConfirmed) Object.assign(this.#state, { failedTries: 0, nextTry: -Infinity });
    return sighting;
  }
}
