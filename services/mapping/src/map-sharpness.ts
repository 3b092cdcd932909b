import type { MapGraph } from "@fleetpose/formats/map";
import { se3, vec3 } from "@fleetpose/geometry";
import { measureThickness } from "@fleetpose/registration";
import { Atlas } from "./atlas.ts";
import type { Work } from "./work.ts";

/** Places that are sampled: one for so many keyframes, and no more than this. */
const KEYFRAMES_A_PLACE = 30;
const MOST_PLACES = 24;
/** Keyframes that are laid over each other at a place, from all passes within so many voxels of it. */
const CLOUDS = 8;
const RADIUS = 12;

/** Of flat patches: the RMS distance of their points from their plane, in metres. */
export interface Thickness {
  readonly patches: number;
  readonly median: number;
  readonly p90: number;
}

export interface Sharpness {
  readonly walls: Thickness | null;
  readonly ground: Thickness | null;
}

function summarise(values: number[]): Thickness | null {
  values.sort((a, b) => a - b);
  const quantile = (share: number): number => values[Math.floor(share * values.length)];
  return values.length > 0 ? { patches: values.length, median: quantile(0.5), p90: quantile(0.9) } : null;
}

/** `count` of a list's items, spread evenly. */
function spread<Item>(items: readonly Item[], count: number): Item[] {
  const length = Math.min(count, items.length);
  return Array.from({ length }, (_, i) => items[Math.floor(((i + 0.5) * items.length) / length)]);
}

/** How thin a map's walls and ground are. It needs no reference: any error between keyframes thickens them. */
export function* sharpnessOf(map: MapGraph): Work<Sharpness> {
  const atlas = new Atlas(map);
  const nodes = [...map.poses.keys()];
  const [walls, ground]: number[][] = [[], []];
  for (const place of spread(nodes, Math.min(Math.ceil(atlas.size / KEYFRAMES_A_PLACE), MOST_PLACES))) {
    const { voxelSize } = atlas;
    const centre = atlas.positionOf(place);
    const mapFromLevel = { rotation: atlas.mapFromLevelAt(centre), translation: centre };
    const near = nodes.filter((node) => vec3.distance(atlas.positionOf(node), centre) < RADIUS * voxelSize);
    const clouds = spread(near, CLOUDS).map((node) => ({
      positions: atlas.positionsOf(node),
      frameFromBody: se3.between(mapFromLevel, map.poses[node]),
    }));
    const found = measureThickness(clouds, voxelSize);
    walls.push(...found.walls);
    ground.push(...found.ground);
    yield;
  }
  return { walls: summarise(walls), ground: summarise(ground) };
}
