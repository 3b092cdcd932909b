import { type Vec3, vec3 } from "@fleetpose/geometry";
import { AXIS, KIND, Kind, PATCH_SIZE, RADIUS, TIME, VANTAGE } from "../patches/patch.ts";
import type { Seeker } from "../patches/point-tree.ts";
import type { Key, Layer } from "./layers.ts";

/** Cosines: of the widest angle between partners' axes, and of the steepest road. */
const [LIKENESS, LEVEL_COSINE] = [0.87, 0.97];

/** Seconds. Two legs of a pass that meet within this are only one leg, cut in two. */
const SAME_LOOK = 3;

/** Metres along the track between two scanners' places, at which their views count as half strange. */
const OTHER_VIEW = 1.5;

/** Above this slack, in metres, one in so many of the plentiful keys is enough. */
const [COARSE, COARSE_STRIDE] = [0.1, 3];

/** Two patches, with their axes turned the same way. */
export interface Pair {
  readonly key: Key;
  readonly partner: number;
  readonly axes: readonly [Vec3, Vec3];
  /** From the partner's centre to the key's. */
  readonly offset: Vec3;
  /** From 0, for a partner that was seen from the same place, to 1. */
  readonly strangeness: number;
}

export function areTwins(a: Layer, b: Layer): boolean {
  return a.pass === b.pass && a.leg === b.leg;
}

function timeOf({ patches }: Layer, patch: number): number {
  return patches[PATCH_SIZE * patch + TIME];
}

/**
 * Finds the nearest patch that has the shape of a given one. A spinning LiDAR's error changes while it looks at a surface,
 * so its looks disagree, and the one from the same place is preferred.
 */
class PartnerSeeker implements Seeker {
  reach = 0;
  found = -1;
  strangeness = 0;
  readonly #own: Layer;
  readonly #other: Layer;
  #at = 0;
  /** The direction of travel, over OTHER_VIEW. Zero where views do not matter. */
  #east = 0;
  #north = 0;
  #cost = 0;
  #limit = 0;

  constructor(own: Layer, other: Layer) {
    this.#own = own;
    this.#other = other;
  }

  /** −1 for none. */
  find({ patch, axes }: Key, slack: number): number {
    this.#at = PATCH_SIZE * patch;
    this.#limit = (slack + 1.5 * this.#own.patches[this.#at + RADIUS]) ** 2;
    const weight = this.#own.lingers && this.#other.lingers ? 1 / OTHER_VIEW : 0;
    this.#east = weight * axes[0];
    this.#north = weight * axes[1];
    this.#cost = Infinity;
    this.reach = this.#limit;
    this.found = -1;
    this.#other.tree.search(this.#own.centres, 3 * patch, this);
    return this.found;
  }

  offer(index: number, squaredDistance: number): void {
    const own = this.#own.patches;
    const others = this.#other.patches;
    const a = this.#at;
    const b = PATCH_SIZE * index;
    if ((own[a + KIND] === Kind.post) !== (others[b + KIND] === Kind.post)) return;
    let cosine = 0;
    for (let axis = AXIS; axis < AXIS + 3; axis++) cosine += own[a + axis] * others[b + axis];
    const hasSides = own[a + KIND] === Kind.facing && others[b + KIND] === Kind.facing;
    if ((hasSides ? cosine : Math.abs(cosine)) < LIKENESS) return;
    const ahead =
      this.#east * (others[b + VANTAGE] - own[a + VANTAGE]) +
      this.#north * (others[b + VANTAGE + 1] - own[a + VANTAGE + 1]);
    const strangeness = (ahead * ahead) / (1 + ahead * ahead);
    const cost = squaredDistance + strangeness * (3 * own[a + RADIUS]) ** 2;
    if (cost >= this.#cost) return;
    this.found = index;
    this.strangeness = strangeness;
    this.#cost = cost;
    this.reach = Math.min(cost, this.#limit);
  }
}

/** Every `stride`th key of one layer with its partner in another, within `slack` metres beyond its own size. */
export function pairsBetween(own: Layer, other: Layer, slack: number, stride: number): Pair[] {
  const seeker = new PartnerSeeker(own, other);
  const isTwin = areTwins(own, other);
  const pairs: Pair[] = [];
  for (const [i, key] of own.keys.entries()) {
    if (i % (stride * (slack > COARSE && key.direction > 0 ? COARSE_STRIDE : 1)) > 0) continue;
    const at = PATCH_SIZE * key.patch;
    if (isTwin && (own.patches[at + KIND] === Kind.post || Math.abs(own.patches[at + AXIS + 2]) < LEVEL_COSINE))
      continue;
    const partner = seeker.find(key, slack);
    if (partner < 0) continue;
    if (own.pass === other.pass && !isTwin && Math.abs(timeOf(own, key.patch) - timeOf(other, partner)) < SAME_LOOK)
      continue;
    const [a, b] = [vec3.at(own.patches, at + AXIS), vec3.at(other.patches, PATCH_SIZE * partner + AXIS)];
    const offset = vec3.sub(vec3.at(own.centres, 3 * key.patch), vec3.at(other.centres, 3 * partner));
    pairs.push({
      key,
      partner,
      axes: [a, vec3.dot(a, b) < 0 ? vec3.scale(b, -1) : b],
      offset,
      strangeness: seeker.strangeness,
    });
  }
  return pairs;
}
