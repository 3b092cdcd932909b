// The LiDAR's points seen from above: ground in pale grey, and whatever stands on it darker with height.
import { poseAt, SAME_INSTANT, type Trajectory } from "@fleetpose/evaluation";
import { seconds } from "@fleetpose/geodesy";
import { mat3, so3 } from "@fleetpose/geometry";
import { encode } from "fast-png";
import { MAP_RESOLUTION, type MapCloud } from "./map-cloud.ts";

/** A rectangle of the world frame's east-north plane, in metres. */
export interface Extent {
  readonly west: number;
  readonly north: number;
  readonly width: number;
  readonly height: number;
}

const MOST_COLUMNS = 1800;

/** Metres. Finer pixels would show the gaps between the points. */
const FINEST_PIXEL = 0.16;

/** Metres. The ground is the lowest point of a cell this wide, and what is less than a step above it. */
const [GROUND_CELL, GROUND_STEP] = [2, 0.4];

/** Metres above the ground at which the shade is darkest. */
const TALLEST = 6;

/** Index 0 is empty and 1 is ground; the rest run from low to tall. */
const SHADES = 14;
const PALETTE: number[][] = [
  [255, 255, 255, 0],
  [222, 227, 232, 255],
  ...Array.from({ length: SHADES }, (_, i) => [150 - 7 * i, 163 - 7 * i, 175 - 7 * i, 255]),
];

interface Grid {
  readonly columns: number;
  readonly rows: number;
  /** Metres. */
  readonly pixel: number;
  /** The height of each pixel's highest and lowest point. */
  readonly top: Float32Array;
  readonly bottom: Float32Array;
}

function project(cloud: MapCloud, track: Trajectory, extent: Extent): Grid {
  const columns = Math.min(MOST_COLUMNS, Math.ceil(extent.width / FINEST_PIXEL));
  const pixel = extent.width / columns;
  const rows = Math.round(extent.height / pixel);
  const top = new Float32Array(columns * rows).fill(-Infinity);
  const bottom = new Float32Array(columns * rows).fill(Infinity);
  for (const { time, points } of cloud.keyframes) {
    const pose = poseAt(track, seconds(time - track.epoch), SAME_INSTANT);
    if (!pose?.rotation) continue;
    const m = mat3.scale(so3.toMatrix(pose.rotation), MAP_RESOLUTION);
    const [east, south, up] = [
      pose.translation[0] - extent.west,
      extent.north - pose.translation[1],
      pose.translation[2],
    ];
    for (let at = 0; at < points.length; at += 3) {
      const x = points[at];
      const y = points[at + 1];
      const z = points[at + 2];
      const column = Math.floor((east + m[0] * x + m[1] * y + m[2] * z) / pixel);
      const row = Math.floor((south - m[3] * x - m[4] * y - m[5] * z) / pixel);
      if (column < 0 || column >= columns || row < 0 || row >= rows) continue;
      const height = up + m[6] * x + m[7] * y + m[8] * z;
      const index = row * columns + column;
      if (height > top[index]) top[index] = height;
      if (height < bottom[index]) bottom[index] = height;
    }
  }
  return { columns, rows, pixel, top, bottom };
}

function shade({ columns, rows, pixel, top, bottom }: Grid): Uint8Array {
  const span = Math.ceil(GROUND_CELL / pixel);
  const step = GROUND_STEP * Math.max(1, pixel / GROUND_CELL);
  const shades = new Uint8Array(columns * rows);
  for (let firstRow = 0; firstRow < rows; firstRow += span) {
    for (let firstColumn = 0; firstColumn < columns; firstColumn += span) {
      const end = Math.min(firstRow + span, rows) * columns;
      const width = Math.min(span, columns - firstColumn);
      let ground = Infinity;
      for (let start = firstRow * columns + firstColumn; start < end; start += columns) {
        for (let i = start; i < start + width; i++) if (bottom[i] < ground) ground = bottom[i];
      }
      for (let start = firstRow * columns + firstColumn; ground < Infinity && start < end; start += columns) {
        for (let i = start; i < start + width; i++) {
          const height = top[i] - ground;
          if (height > step) shades[i] = 2 + (SHADES - 1) * Math.sqrt(Math.min((height - step) / TALLEST, 1));
          else if (height >= 0) shades[i] = 1;
        }
      }
    }
  }
  return shades;
}

/** A PNG that covers the extent, as a data URL. */
export function mapPicture(cloud: MapCloud, track: Trajectory, extent: Extent): string {
  const grid = project(cloud, track, extent);
  const image = {
    width: grid.columns,
    height: grid.rows,
    data: shade(grid),
    depth: 8,
    channels: 1,
    palette: PALETTE,
  } as const;
  return `data:image/png;base64,${Buffer.from(encode(image, { zlib: { level: 2 } })).toString("base64")}`;
}
