// What a map is, wherever it is kept.
import type { Geodetic } from "@fleetpose/geodesy";
import type { Pose } from "@fleetpose/geometry";
import type { PointBlock } from "@fleetpose/messages";

/** About 300 km of driving. A map's graph is solved as a whole, in memory. */
export const MAX_MAP_KEYFRAMES = 100_000;

/** What one drive alone knew of a keyframe. Sigmas are in radians and metres. */
export interface Keyframe {
  /** Unix seconds. */
  readonly time: number;
  /** In the drive's world frame, before any loop was closed. */
  readonly worldFromBody: Pose;
  /** Of the turn and of the move since the keyframe before. */
  readonly stepSigmas: readonly [number, number];
  /** Null without an IMU. */
  readonly tiltSigma: number | null;
  /** Null if the drive is not tied to the Earth. */
  readonly headingSigma: number | null;
  /** Horizontal and vertical, of the fixes since the keyframe before. Null if there were none. */
  readonly fixSigmas: readonly [number, number] | null;
}

export interface DriveRecord {
  readonly vehicle: string;
  readonly drive: string;
  /** Of its world frame; null if it is not tied to the Earth. */
  readonly origin: Geodetic | null;
  readonly voxelSize: number;
  /** The first LiDAR. */
  readonly bodyFromSensor: Pose;
  readonly keyframes: readonly Keyframe[];
}

/** A drive never changes, however the maps that hold it move it. Its clouds are read as they are asked for. */
export interface MapDrive extends DriveRecord {
  /** In the body frame. */
  cloud(keyframe: number): PointBlock;
  descriptor(keyframe: number): Uint8Array;
}

/** Two keyframes that saw the same place. Nodes count all keyframes of a map, drive after drive. */
export interface Closure {
  readonly nodes: readonly [number, number];
  readonly firstFromSecond: Pose;
  /** Rows of six, over a turn and a move on the right, whose Gram matrix is the information. */
  readonly whitener: readonly number[];
}

export interface MapGraph {
  /** Of the map's frame, which is east, north and up there. Null if no drive is tied to the Earth. */
  readonly origin: Geodetic | null;
  readonly drives: readonly MapDrive[];
  /** mapFromBody, a node. */
  readonly poses: readonly Pose[];
  /** Metres that a node may be off in the map's frame, along its worst axis. */
  readonly sigmas: readonly number[];
  readonly closures: readonly Closure[];
}

export interface MapVersion extends MapGraph {
  /** Counts a store's versions from 1. */
  readonly number: number;
  /** The number and a checksum of all the content, such as 3-9f2c1a7e. */
  readonly id: string;
  /** For each drive, the number of the version that brought it. */
  readonly addedIn: readonly number[];
}
