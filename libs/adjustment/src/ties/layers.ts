import { type Mat3, mat3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Correction } from "../correction.ts";
import { AXIS, CENTRE, KIND, Kind, PATCH_SIZE, RADIUS, SCANNER, SPREAD, TILT, TIME } from "../patches/patch.ts";
import { Nearest, PointTree } from "../patches/point-tree.ts";
import { FIXED, type Pass, type Survey } from "../survey.ts";
import type { Track } from "../track.ts";
import type { Direction } from "./tie.ts";

/** A patch that looks for a partner. */
export interface Key {
  readonly patch: number;
  /** The track's, at its time. */
  readonly axes: Mat3;
  readonly direction: number;
}

/** One look at the world: the patches of one scanner, on a leg of a pass that visits no place twice. */
export interface Layer {
  readonly pass: number;
  readonly leg: number;
  readonly scanner: number;
  readonly patches: Float64Array;
  /** As corrected now. */
  readonly centres: Float64Array;
  readonly tree: PointTree;
  /** Whether it sees a surface again and again as it passes, as a spinning LiDAR does and a profiler does not. */
  readonly lingers: boolean;
  /** In order of time. */
  readonly keys: readonly Key[];
}

/** Metres. A pass is back when it comes this near to a place that it left by a path over twice as long. */
const RETURN_DISTANCE = 40;
const LEAST_DETOUR = 10;
const STATION_SPACING = 2;

/** Seconds between two patches that are two looks at one spot. */
const SECOND_LOOK = 0.08;

/** Radians: the most by which a road, and a wall, may seem to lean along a track whose own direction is in error. */
const [ROAD_LEAN, WALL_LEAN] = [0.025, 0.06];

/** The most keys of each direction and of sloping ground, for a metre of track or a second of standing. */
const KEYS_A_METRE = [100, 60, 20, 40];

/** The times at which a track starts to see again what it has seen since the last such time. */
function legStarts({ times, positions, distances }: Track): number[] {
  const starts: number[] = [];
  const visited = new Map<string, number[]>();
  for (let i = 0, next = 0; i < times.length; i++) {
    if (distances[i] < next) continue;
    next = distances[i] + STATION_SPACING;
    const here = vec3.at(positions, 3 * i);
    const [column, row] = here.map((value) => Math.floor(value / RETURN_DISTANCE));
    const around = Array.from({ length: 9 }, (_, k) => `${column + (k % 3) - 1} ${row + Math.floor(k / 3) - 1}`);
    const isReturn = (earlier: number): boolean => {
      const apart = vec3.distance(here, vec3.at(positions, 3 * earlier));
      return apart < RETURN_DISTANCE && distances[i] - distances[earlier] > 2 * apart + LEAST_DETOUR;
    };
    if (around.some((cell) => visited.get(cell)?.some(isReturn))) {
      starts.push(times[i]);
      visited.clear();
    }
    visited.set(around[4], [...(visited.get(around[4]) ?? []), i]);
  }
  return starts;
}

/** What a normal, given in the track's axes, is prized for. Few surfaces face along a track, so a slant is enough. */
export function directionOf([along, across]: readonly number[]): Direction {
  return Math.abs(along) > 0.25 ? 0 : Math.abs(across) > 0.4 ? 1 : 2;
}

/** A normal's component, in the track's axes, is chance if it is less than this. `tilt` is the normal's variance. */
export function leastLean(normal: Vec3, tilt: number): number {
  return Math.max(Math.abs(normal[2]) > 0.9 ? ROAD_LEAN : WALL_LEAN, 3 * Math.sqrt(tilt));
}

/** Keeps the plentiful ground from crowding out the rare surfaces that hold a pass along its track. */
function chooseKeys(patches: Float64Array, track: Track): Key[] {
  const bins = new Map<number, { axes: Mat3; candidates: number[][] }>();
  for (let at = 0; at < patches.length; at += PATCH_SIZE) {
    const time = patches[at + TIME];
    const place = Math.floor(track.distanceAt(time) + time);
    const bin = bins.get(place) ?? { axes: track.axesAt(time), candidates: [[], [], [], []] };
    const isPost = patches[at + KIND] === Kind.post;
    const normal = mat3.apply(bin.axes, vec3.at(patches, at + AXIS));
    const direction = isPost ? 0 : directionOf(normal);
    const isSloped = direction === 2 && Math.abs(normal[0]) > leastLean(normal, patches[at + TILT]);
    bin.candidates[isSloped ? 3 : direction].push(at);
    bins.set(place, bin);
  }
  const keys = [...bins.values()].flatMap(({ axes, candidates }) =>
    candidates.flatMap((places, direction) => {
      const count = Math.min(places.length, KEYS_A_METRE[direction]);
      const stride = Math.max((0.7 * places.length) / count, 1);
      places.sort((a, b) => patches[a + SPREAD] - patches[b + SPREAD]);
      return Array.from({ length: count }, (_, i) => ({
        patch: places[Math.floor(i * stride)] / PATCH_SIZE,
        axes,
        direction,
      }));
    }),
  );
  return keys.sort((a, b) => patches[PATCH_SIZE * a.patch + TIME] - patches[PATCH_SIZE * b.patch + TIME]);
}

function copyCentres(patches: Float64Array, centres: Float64Array): Float64Array {
  for (let i = 0; 3 * i < centres.length; i++) {
    for (let axis = 0; axis < 3; axis++) centres[3 * i + axis] = patches[PATCH_SIZE * i + CENTRE + axis];
  }
  return centres;
}

function lingers(patches: Float64Array, centres: Float64Array, tree: PointTree): boolean {
  const nearest = new Nearest(4);
  const count = centres.length / 3;
  const seenAgain = Array.from({ length: Math.min(count, 500) }, (_, i) =>
    Math.floor(i * Math.max(count / 500, 1)),
  ).map((patch) => {
    const at = PATCH_SIZE * patch;
    tree.search(centres, 3 * patch, nearest.within(patches[at + RADIUS] / 2));
    return nearest.indices
      .subarray(0, nearest.count)
      .some((other) => Math.abs(patches[PATCH_SIZE * other + TIME] - patches[at + TIME]) > SECOND_LOOK);
  });
  return seenAgain.filter(Boolean).length > 0.2 * seenAgain.length;
}

function indexed(patches: Float64Array): Pick<Layer, "patches" | "centres" | "tree" | "lingers"> {
  const centres = copyCentres(patches, new Float64Array((3 * patches.length) / PATCH_SIZE));
  const tree = new PointTree(centres);
  return { patches, centres, tree, lingers: lingers(patches, centres, tree) };
}

function layersOfPass({ track, patches }: Pass, pass: number): Layer[] {
  const starts = legStarts(track);
  const groups = new Map<number, number[]>();
  for (let at = 0; at < patches.length; at += PATCH_SIZE) {
    const leg = starts.findLastIndex((start) => start <= patches[at + TIME]) + 1;
    const group = 256 * leg + patches[at + SCANNER];
    if (!groups.get(group)?.push(at)) groups.set(group, [at]);
  }
  return [...groups]
    .sort(([a], [b]) => a - b)
    .map(([group, places]) => {
      const own = groups.size === 1 ? patches : new Float64Array(PATCH_SIZE * places.length);
      for (let i = 0; own !== patches && i < own.length; i++)
        own[i] = patches[places[Math.floor(i / PATCH_SIZE)] + (i % PATCH_SIZE)];
      return { pass, leg: group >> 8, scanner: group & 255, ...indexed(own), keys: chooseKeys(own, track) };
    });
}

/** The reference comes first. */
export function layersOf({ passes, reference }: Survey): Layer[] {
  const fixed = reference ? [{ pass: FIXED, leg: 0, scanner: 0, ...indexed(reference), keys: [] }] : [];
  return [...fixed, ...passes.flatMap(layersOfPass)];
}

/** Puts the patches where the corrections take them. */
export function placeLayers(layers: readonly Layer[], corrections: readonly Correction[]): void {
  for (const { pass, patches, centres, tree } of layers) {
    if (pass === FIXED) continue;
    copyCentres(patches, centres);
    for (let i = 0; 3 * i < centres.length; i++) corrections[pass].move(centres, 3 * i, patches[PATCH_SIZE * i + TIME]);
    tree.refit();
  }
}
