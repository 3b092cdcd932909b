import { type Mat3, mat3, type Vec3, vec3 } from "@fleetpose/geometry";
import { CENTRE, KIND, Kind, PATCH_SIZE, SPREAD, TILT, TIME, WIDEST_PATCH } from "../patches/patch.ts";
import { FIXED, type Pass } from "../survey.ts";
import { directionOf, type Layer, leastLean } from "./layers.ts";
import { areTwins, type Pair, pairsBetween } from "./pairs.ts";
import type { Tie, TieEnd } from "./tie.ts";

/** Metres: no tie is better than this, and no post is, since each pass sees its own side of it. */
const [BEST_TIE, BEST_POST] = [0.001, 0.04];

/** A patch's centre averages its points, but they share some of their error: it counts as this many. */
const POINTS_WORTH = 6;

/** About as many ties as are held at once, at 600 bytes each. One key in SAMPLING tells how many there would be. */
const [MOST_TIES, SAMPLING] = [400_000, 47];

/** The vote of a tie between looks from places far apart. */
const STRANGE_SHARE = 0.03;

/** Twin scanners are tied on level surfaces below the vehicle, out to this many metres. */
export const TWIN_RANGE = 10;

function endOf({ pass, patches }: Layer, patch: number, passes: readonly Pass[]): TieEnd {
  const time = patches[PATCH_SIZE * patch + TIME];
  return {
    pass,
    time,
    arm: vec3.sub(vec3.at(patches, PATCH_SIZE * patch + CENTRE), passes[pass].track.positionAt(time)),
  };
}

/** Keeps the components, in the track's axes, that both patches show. */
function firmPart(trackAxes: Mat3, [a, b]: Pair["axes"], tilt: number): Vec3 {
  const [first, second] = [mat3.apply(trackAxes, a), mat3.apply(trackAxes, b)];
  const least = leastLean(first, tilt);
  const firm = (i: number): number => {
    const mean = (first[i] + second[i]) / 2;
    return Math.abs(mean) > 0.55 || Math.min(first[i] * Math.sign(mean), second[i] * Math.sign(mean)) > least
      ? mean
      : 0;
  };
  return [firm(0), firm(1), firm(2)];
}

function tieLayers(own: Layer, other: Layer, pairs: readonly Pair[], passes: readonly Pass[], ties: Tie[]): void {
  const votes = new Map<number, number>();
  for (const { partner } of pairs) votes.set(partner, (votes.get(partner) ?? 0) + 1);
  const kind = areTwins(own, other) ? "twin" : "surface";
  for (const { key, partner, axes, offset, strangeness } of pairs) {
    const sum = (field: number): number =>
      own.patches[PATCH_SIZE * key.patch + field] + other.patches[PATCH_SIZE * partner + field];
    const from = endOf(own, key.patch, passes);
    const to = other.pass === FIXED ? null : endOf(other, partner, passes);
    if (kind === "twin" && (from.arm[2] > 0.5 || vec3.norm(from.arm) > TWIN_RANGE)) continue;
    const share = (STRANGE_SHARE + (1 - STRANGE_SHARE) * (1 - strangeness) ** 2) / (votes.get(partner) ?? 1);
    // The mean of the two normals is square to the chord between two points of a circle, so a pole ties as truly as a wall.
    const axis = vec3.normalize(vec3.add(axes[0], axes[1]));
    const sideways = vec3.dot(offset, offset) - vec3.dot(offset, axis) ** 2;
    if (own.patches[PATCH_SIZE * key.patch + KIND] === Kind.post) {
      const variance = BEST_POST ** 2 + sum(SPREAD) / 2 + (sum(TILT) * vec3.dot(offset, axis) ** 2) / 4;
      for (const direction of [0, 1] as const) {
        const level = vec3.at(key.axes, 3 * direction);
        const normal = vec3.normalize(vec3.addScaled(level, axis, -vec3.dot(level, axis)));
        ties.push({
          kind,
          from,
          to,
          normal,
          firmNormal: level,
          direction,
          gap: vec3.dot(offset, normal),
          variance,
          share,
        });
      }
      continue;
    }
    const bend = 1 - vec3.dot(axes[0], axes[1]);
    const variance = BEST_TIE ** 2 + sum(SPREAD) / POINTS_WORTH + (sideways * (sum(TILT) + bend / 4)) / 4;
    const firm = firmPart(key.axes, axes, sum(TILT) / 2);
    const firmNormal = mat3.apply(mat3.transpose(key.axes), firm);
    ties.push({
      kind,
      from,
      to,
      normal: axis,
      firmNormal,
      direction: directionOf(firm),
      gap: vec3.dot(offset, axis),
      variance,
      share,
    });
  }
}

/** Ties each layer to those before it, wherever like patches lie within `slack` metres of each other. */
export function surfaceTies(layers: readonly Layer[], passes: readonly Pass[], slack: number): Tie[] {
  const meetings = layers.flatMap((own, index) =>
    layers
      .slice(0, index)
      .filter(
        (other) => (!areTwins(own, other) || own.scanner === 1) && own.tree.isNear(other.tree, slack + WIDEST_PATCH),
      )
      .map((other) => [own, other] as const),
  );
  const mayBeMany = meetings.reduce((sum, [own]) => sum + own.keys.length, 0) > MOST_TIES;
  const sampled = meetings.reduce(
    (sum, [own, other]) => sum + (mayBeMany ? pairsBetween(own, other, slack, SAMPLING).length : 0),
    0,
  );
  const stride = Math.max(Math.ceil((SAMPLING * sampled) / MOST_TIES), 1);
  const ties: Tie[] = [];
  for (const [own, other] of meetings) tieLayers(own, other, pairsBetween(own, other, slack, stride), passes, ties);
  return ties;
}
