import { gunzipSync, gzipSync } from "node:zlib";
import type { Geodetic } from "@fleetpose/geodesy";
import type { Pose } from "@fleetpose/geometry";
import type { PointBlock } from "@fleetpose/messages";
import type { z } from "zod";
import type { BlobFolder } from "./blob-folder.ts";
import { DRIVE, type DriveDocument, damaged, type Manifest, parseDocument } from "./map-documents.ts";
import type { Keyframe, MapDrive } from "./map-model.ts";
import { decodeClouds, encodeClouds, planTiles } from "./tile.ts";

/** Tiles that a store keeps in memory: about 100 MB of the densest. */
const CACHED_TILES = 24;
const MAX_DOCUMENT_BYTES = 1 << 28;

export function packDocument(content: object): Buffer {
  return gzipSync(JSON.stringify(content));
}

export function readDocument<Shape extends z.ZodType>(blobs: BlobFolder, hash: string, shape: Shape): z.infer<Shape> {
  const packed = blobs.read(hash);
  let text: string;
  try {
    text = gunzipSync(packed, { maxOutputLength: MAX_DOCUMENT_BYTES }).toString();
  } catch {
    throw damaged(blobs.pathOf(hash), "is not gzip of at most 256 MiB");
  }
  return parseDocument(shape, text, blobs.pathOf(hash));
}

/** The tiles that were used last. */
export class TileCache {
  readonly blobs: BlobFolder;
  readonly #tiles = new Map<string, PointBlock[]>();

  constructor(blobs: BlobFolder) {
    this.blobs = blobs;
  }

  get(hash: string): PointBlock[] {
    const clouds = this.#tiles.get(hash) ?? decodeClouds(this.blobs.read(hash), this.blobs.pathOf(hash));
    this.#tiles.delete(hash);
    this.#tiles.set(hash, clouds);
    if (this.#tiles.size > CACHED_TILES) this.#tiles.delete(this.#tiles.keys().next().value as string);
    return clouds;
  }
}

/** A drive in a store. Only the tiles of the area in hand are read. */
export class StoredDrive implements MapDrive {
  readonly vehicle: string;
  readonly drive: string;
  readonly origin: Geodetic | null;
  readonly voxelSize: number;
  readonly bodyFromSensor: Pose;
  readonly keyframes: readonly Keyframe[];
  readonly #record: string;
  readonly #document: DriveDocument;
  readonly #cache: TileCache;
  readonly #tileOf: Int32Array;
  #descriptors: Buffer | null = null;

  constructor({ vehicle, drive, record }: Manifest["drives"][number], cache: TileCache) {
    const document = readDocument(cache.blobs, record, DRIVE);
    [this.vehicle, this.drive, this.#record, this.#document, this.#cache] = [vehicle, drive, record, document, cache];
    ({ origin: this.origin, voxelSize: this.voxelSize } = document);
    ({ bodyFromSensor: this.bodyFromSensor, keyframes: this.keyframes } = document);
    this.#tileOf = new Int32Array(document.keyframes.length).fill(-1);
    for (const [tile, { keyframes }] of document.tiles.entries()) for (const one of keyframes) this.#tileOf[one] = tile;
    if (this.#tileOf.includes(-1)) throw damaged(cache.blobs.pathOf(record), "has a keyframe that is in no tile");
  }

  /** The hash of its record, if it is among these blobs. */
  recordIn(blobs: BlobFolder): string | null {
    return blobs.root === this.#cache.blobs.root ? this.#record : null;
  }

  cloud(keyframe: number): PointBlock {
    const { clouds, keyframes } = this.#document.tiles[this.#tileOf[keyframe]];
    const cloud = this.#cache.get(clouds)[keyframes.indexOf(keyframe)];
    if (!cloud) throw damaged(this.#cache.blobs.pathOf(clouds), `lacks the cloud of keyframe ${keyframe}`);
    return cloud;
  }

  descriptor(keyframe: number): Uint8Array {
    this.#descriptors ??= this.#cache.blobs.read(this.#document.descriptors);
    const length = Math.floor(this.#descriptors.length / this.keyframes.length);
    return this.#descriptors.subarray(keyframe * length, (keyframe + 1) * length);
  }
}

/** Writes a drive's blobs with `write`, yields after each tile, and returns the hash of its record. */
export function* writeDrive(drive: MapDrive, write: (content: Uint8Array) => string): Generator<void, string> {
  const { origin, voxelSize, bodyFromSensor, keyframes } = drive;
  const tiles: DriveDocument["tiles"] = [];
  const descriptors: Uint8Array[] = [];
  for (const tile of planTiles(keyframes)) {
    tiles.push({ ...tile, clouds: write(encodeClouds(tile.keyframes.map((keyframe) => drive.cloud(keyframe)))) });
    for (const keyframe of tile.keyframes) descriptors[keyframe] = drive.descriptor(keyframe);
    yield;
  }
  const content = {
    origin,
    voxelSize,
    bodyFromSensor,
    keyframes,
    descriptors: write(Buffer.concat(descriptors)),
    tiles,
  };
  // Parsing puts the keys in one order, so the same drive has the same hash wherever it came from.
  return write(packDocument(DRIVE.parse(content)));
}
