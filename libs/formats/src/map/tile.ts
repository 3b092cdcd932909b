// A tile holds the clouds of one drive's keyframes in one square. For each: the point count and the length of the
// coordinates as uint32, the resolution as float64, all little-endian, and then the coordinates as in a PointBlock.
import { type PointBlock, pointBlockFault } from "@fleetpose/messages";
import { damaged } from "./map-documents.ts";
import type { Keyframe } from "./map-model.ts";

/** Metres, in the drive's own world frame. */
const TILE_SIDE = 64;
/** A square that a drive keeps coming back to gets more tiles, so that none grows large. */
const MOST_KEYFRAMES = 32;
const HEADER_BYTES = 16;

const NONE = new Uint8Array(0);

export interface TilePlan {
  readonly square: [number, number];
  readonly keyframes: number[];
}

export function planTiles(keyframes: readonly Keyframe[]): TilePlan[] {
  const tiles: TilePlan[] = [];
  const open = new Map<string, TilePlan>();
  for (const [index, { worldFromBody }] of keyframes.entries()) {
    const [x, y] = worldFromBody.translation.map((coordinate) => Math.floor(coordinate / TILE_SIDE));
    let tile = open.get(`${x},${y}`);
    if (!tile || tile.keyframes.length === MOST_KEYFRAMES) {
      tile = { square: [x, y], keyframes: [] };
      open.set(`${x},${y}`, tile);
      tiles.push(tile);
    }
    tile.keyframes.push(index);
  }
  return tiles;
}

export function encodeClouds(clouds: readonly PointBlock[]): Buffer {
  return Buffer.concat(
    clouds.flatMap(({ count, resolution, coordinates }) => {
      const header = Buffer.alloc(HEADER_BYTES);
      header.writeUInt32LE(count, 0);
      header.writeUInt32LE(coordinates.length, 4);
      header.writeDoubleLE(resolution, 8);
      return [header, coordinates];
    }),
  );
}

/** The clouds are views of the bytes. `path` is for messages. */
export function decodeClouds(bytes: Buffer, path: string): PointBlock[] {
  const clouds: PointBlock[] = [];
  for (let at = 0; at < bytes.length; ) {
    if (at + HEADER_BYTES > bytes.length) throw damaged(path, `is cut short at byte ${at}`);
    const end = at + HEADER_BYTES + bytes.readUInt32LE(at + 4);
    const cloud = {
      count: bytes.readUInt32LE(at),
      resolution: bytes.readDoubleLE(at + 8),
      coordinates: bytes.subarray(at + HEADER_BYTES, end),
      phases: NONE,
      intensities: NONE,
      intensityScale: 1,
    };
    const fault = pointBlockFault(cloud);
    if (fault) throw damaged(path, `has a bad cloud at byte ${at}: ${fault}`);
    clouds.push(cloud);
    at = end;
  }
  return clouds;
}
