import type { MapDrive, MapGraph } from "@fleetpose/formats/map";
import { WorldFrame } from "@fleetpose/geodesy";
import { type Pose, type Quat, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { unpackPositions } from "@fleetpose/messages";
import { describePlan, type Submap, submapOf, type View, viewOf } from "@fleetpose/registration";

/** Submaps are centred on every so many keyframes of a drive, and reach this many to each side. */
const STATION_SPACING = 4;
const SUBMAP_REACH = 7;
/** In voxels. A keyframe beyond this, or beyond a step this uncertain, would blur a submap. */
const SUBMAP_RADIUS = 30;
const DOUBTFUL_STEP = 0.1;
const CACHED_SUBMAPS = 4;

/** A submap, and where it lies against the keyframe at its centre. */
export interface Station extends Submap {
  readonly node: number;
  readonly submapFromNode: Pose;
}

/** A keyframe of a drive, ready to be looked for. */
export function viewOfKeyframe(drive: Omit<MapDrive, "descriptor">, keyframe: number, voxelSize: number): View {
  const { worldFromBody, tiltSigma } = drive.keyframes[keyframe];
  const up: Vec3 =
    tiltSigma === null
      ? so3.rotate(drive.bodyFromSensor.rotation, [0, 0, 1])
      : so3.unrotate(worldFromBody.rotation, [0, 0, 1]);
  return viewOf(unpackPositions(drive.cloud(keyframe)), drive.bodyFromSensor, up, voxelSize);
}

/** Looks a map's nodes up, and builds submaps around them. What it gives depends on the map alone, never on its cache. */
export class Atlas {
  readonly map: MapGraph;
  /** Each drive's first node, and then the count of all. */
  readonly starts: readonly number[];
  /** The coarsest of its drives', since all are compared at one scale. */
  readonly voxelSize: number;
  readonly #driveOf: Int32Array;
  /** Metres along its drive, a node. */
  readonly #odometer: Float64Array;
  readonly #world: WorldFrame | null;
  readonly #rescaled: Uint8Array[] = [];
  readonly #stations = new Map<number, Station>();

  constructor(map: MapGraph) {
    const starts = [0];
    this.map = map;
    this.starts = starts;
    this.voxelSize = map.drives.reduce((coarsest, { voxelSize }) => Math.max(coarsest, voxelSize), 0);
    this.#world = map.origin && new WorldFrame(map.origin);
    this.#driveOf = new Int32Array(map.poses.length);
    this.#odometer = new Float64Array(map.poses.length);
    for (const [drive, { keyframes }] of map.drives.entries()) {
      const [first, end] = [starts[drive], starts[drive] + keyframes.length];
      starts.push(end);
      this.#driveOf.fill(drive, first, end);
      for (let node = first + 1; node < end; node++)
        this.#odometer[node] =
          this.#odometer[node - 1] + vec3.distance(this.positionOf(node - 1), this.positionOf(node));
    }
  }

  get size(): number {
    return this.map.poses.length;
  }

  driveOf(node: number): MapDrive {
    return this.map.drives[this.#driveOf[node]];
  }

  keyframeOf(node: number): number {
    return node - this.starts[this.#driveOf[node]];
  }

  positionOf(node: number): Vec3 {
    return this.map.poses[node].translation;
  }

  /** Metres driven from one node to another; infinite if they are of different drives. */
  pathBetween(a: number, b: number): number {
    return this.#driveOf[a] === this.#driveOf[b] ? Math.abs(this.#odometer[a] - this.#odometer[b]) : Infinity;
  }

  /** Turns east, north and up at a position into the map's axes. Far from the origin the two part. */
  mapFromLevelAt(position: Vec3): Quat {
    return this.#world ? so3.fromMatrix(this.#world.worldFromLocal(this.#world.toGeodetic(position))) : so3.IDENTITY;
  }

  positionsOf(node: number): Float32Array {
    return unpackPositions(this.driveOf(node).cloud(this.keyframeOf(node)));
  }

  viewOf(node: number): View {
    return viewOfKeyframe(this.driveOf(node), this.keyframeOf(node), this.voxelSize);
  }

  descriptorOf(node: number): Uint8Array {
    const drive = this.driveOf(node);
    if (drive.voxelSize === this.voxelSize) return drive.descriptor(this.keyframeOf(node));
    this.#rescaled[node] ??= describePlan(this.viewOf(node).plan);
    return this.#rescaled[node];
  }

  /** The submap that serves a node. */
  stationNear(near: number): Station {
    const { voxelSize } = this;
    const rounded =
      near - this.keyframeOf(near) + STATION_SPACING * Math.round(this.keyframeOf(near) / STATION_SPACING);
    const node = this.#neighbours(near).includes(rounded) ? rounded : near;
    const cached = this.#stations.get(node);
    if (cached) return cached;
    const submapFromNode = this.viewOf(node).groundFromBody;
    const clouds = this.#neighbours(node).map((other) => ({
      positions: this.positionsOf(other),
      frameFromBody: se3.compose(submapFromNode, se3.between(this.map.poses[node], this.map.poses[other])),
    }));
    const station = { node, submapFromNode, ...submapOf(clouds, voxelSize) };
    this.#stations.set(node, station);
    if (this.#stations.size > CACHED_SUBMAPS) this.#stations.delete(this.#stations.keys().next().value as number);
    return station;
  }

  /** The node, and those before and after it that are firmly tied to it, nearest first. */
  #neighbours(node: number): number[] {
    const [{ keyframes }, { voxelSize }] = [this.driveOf(node), this];
    const own = this.keyframeOf(node);
    const found = [node];
    for (const direction of [-1, 1]) {
      for (let step = direction; Math.abs(step) <= SUBMAP_REACH && keyframes[own + step]; step += direction) {
        const [, sigma] = keyframes[own + step + (direction < 0 ? 1 : 0)].stepSigmas;
        if (sigma > DOUBTFUL_STEP * voxelSize || this.pathBetween(node, node + step) > SUBMAP_RADIUS * voxelSize) break;
        found.push(node + step);
      }
    }
    return found.sort((a, b) => Math.abs(a - node) - Math.abs(b - node));
  }
}
