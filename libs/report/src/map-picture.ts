// The LiDAR's points seen from above: ground in pale grey, and whatever stands on it darker with height.
import { poseAt, type Trajectory } from "@fleetpose/evaluation";
import { seconds } from "@fleetpose/geodesy";
import { mat3, type Quat, so3 } from "@fleetpose/geometry";
import { MAP_RANGE, MAP_RESOLUTION, type MapCloud } from "./map-cloud.ts";
import { encodePng } from "./png.ts";

/** A rectangle of the world frame's east-north plane, in metres. */
export interface Extent {
  readonly west: number;
  readonly north: number;
  readonly width: number;
  readonly height: number;
}

const MOST_COLUMNS = 1440;

/** Metres. Finer pixels would show the gaps between the points. */
const FINEST_PIXEL = 0.16;

/** Metres: the cells in which the ground is sought, how far it may rise from one to the next, and its roughness. */
const [GROUND_CELL, GROUND_RISE, GROUND_STEP] = [2, 0.5, 0.45];

/** Cells along a side of a keyframe's grid, with a border that no point reaches. */
const CELLS = 2 * (MAP_RANGE / GROUND_CELL + 2);

const NEIGHBOURS = [-CELLS - 1, -CELLS, -CELLS + 1, -1, 1, CELLS - 1, CELLS, CELLS + 1];
const LEAST_SUPPORT = 3;

/** Metres above the ground at which the shade is darkest. */
const TALLEST = 6;

/** Index 0 is empty and 1 is ground; the rest run from low to tall. */
const SHADES = 14;
const PALETTE: number[][] = [
  [255, 255, 255, 0],
  [228, 232, 236, 255],
  ...Array.from({ length: SHADES }, (_, i) => [158 - 7 * i, 170 - 7 * i, 182 - 7 * i, 255]),
];

interface Picture {
  readonly columns: number;
  readonly rows: number;
  /** Metres. */
  readonly pixel: number;
  readonly shades: Uint8Array;
}

/** Metres from the vehicle, along the world's axes. */
function turned(points: Int16Array, rotation: Quat): Float32Array {
  const m = mat3.scale(so3.toMatrix(rotation), MAP_RESOLUTION);
  const offsets = new Float32Array(points.length);
  for (let at = 0; at < points.length; at += 3) {
    const x = points[at];
    const y = points[at + 1];
    const z = points[at + 2];
    offsets[at] = m[0] * x + m[1] * y + m[2] * z;
    offsets[at + 1] = m[3] * x + m[4] * y + m[5] * z;
    offsets[at + 2] = m[6] * x + m[7] * y + m[8] * z;
  }
  return offsets;
}

function cellAt(offsets: Float32Array, at: number): number {
  return ((offsets[at + 1] / GROUND_CELL + CELLS / 2) | 0) * CELLS + ((offsets[at] / GROUND_CELL + CELLS / 2) | 0);
}

/** Reflections off paint and puddles land under the road. Ground has neighbours at its height, and they seldom do. */
function hasSupport(lowest: Float32Array, cell: number): boolean {
  let level = 0;
  for (let i = 0; i < NEIGHBOURS.length; i++) {
    if (Math.abs(lowest[cell + NEIGHBOURS[i]] - lowest[cell]) < GROUND_RISE) level++;
  }
  return level >= LEAST_SUPPORT;
}

/**
 * The ground under one keyframe: each cell's lowest point, unless that is more than a slope above the cells around it, as
 * under a tree. Taking it keyframe by keyframe keeps a road flat where two passes differ in height.
 */
function findGround(offsets: Float32Array, lowest: Float32Array, ground: Float32Array): void {
  lowest.fill(Infinity);
  for (let at = 0; at < offsets.length; at += 3) {
    const cell = cellAt(offsets, at);
    if (offsets[at + 2] < lowest[cell]) lowest[cell] = offsets[at + 2];
  }
  for (let cell = 0; cell < ground.length; cell++) {
    ground[cell] = lowest[cell] < Infinity && hasSupport(lowest, cell) ? lowest[cell] : Infinity;
  }
  for (let cell = CELLS; cell < ground.length; cell++) {
    ground[cell] = Math.min(ground[cell], ground[cell - 1] + GROUND_RISE, ground[cell - CELLS] + GROUND_RISE);
  }
  for (let cell = ground.length - CELLS - 1; cell >= 0; cell--) {
    ground[cell] = Math.min(ground[cell], ground[cell + 1] + GROUND_RISE, ground[cell + CELLS] + GROUND_RISE);
  }
}

/** The vehicle is `east` and `south` metres from the picture's corner. A pixel takes its darkest shade. */
function draw(picture: Picture, offsets: Float32Array, ground: Float32Array, east: number, south: number): void {
  const { columns, rows, pixel, shades } = picture;
  for (let at = 0; at < offsets.length; at += 3) {
    const column = Math.floor((east + offsets[at]) / pixel);
    const row = Math.floor((south - offsets[at + 1]) / pixel);
    if (column < 0 || column >= columns - 1 || row < 0 || row >= rows - 1) continue;
    const index = row * columns + column;
    const height = offsets[at + 2] - ground[cellAt(offsets, at)] - GROUND_STEP;
    if (height > 0) {
      shades[index] = Math.max(shades[index], 2 + (SHADES - 1) * Math.sqrt(Math.min(height / TALLEST, 1)));
    } else {
      // Ground points are sparse, so each fills four pixels.
      shades[index] ||= 1;
      shades[index + 1] ||= 1;
      shades[index + columns] ||= 1;
      shades[index + columns + 1] ||= 1;
    }
  }
}

/** A PNG that covers the extent, as a data URL. */
export function mapPicture(cloud: MapCloud, track: Trajectory, extent: Extent): string {
  const columns = Math.min(MOST_COLUMNS, Math.ceil(extent.width / FINEST_PIXEL));
  const pixel = extent.width / columns;
  const rows = Math.round(extent.height / pixel);
  const picture = { columns, rows, pixel, shades: new Uint8Array(columns * rows) };
  const [lowest, ground] = [0, 1].map(() => new Float32Array(CELLS * CELLS));
  for (const { time, points } of cloud.keyframes) {
    const pose = poseAt(track, seconds(time - track.epoch), 0);
    if (!pose?.rotation) continue;
    const offsets = turned(points, pose.rotation);
    findGround(offsets, lowest, ground);
    draw(picture, offsets, ground, pose.translation[0] - extent.west, extent.north - pose.translation[1]);
  }
  return `data:image/png;base64,${encodePng(picture.shades, columns, PALETTE).toString("base64")}`;
}
