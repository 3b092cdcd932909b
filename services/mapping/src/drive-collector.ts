// Gathers a drive's keyframes: the clouds and the LiDAR's motion from odometry, then the poses from fusion.
import type { Keyframe, MapDrive } from "@fleetpose/formats/map";
import { type Geodetic, seconds } from "@fleetpose/geodesy";
import { type Pose, se3, so3, vec3 } from "@fleetpose/geometry";
import type { OdometryStep, PointBlock, PoseStatus, Rig } from "@fleetpose/messages";
import { describePlan } from "@fleetpose/registration";
import { viewOfKeyframe } from "./atlas.ts";

/** Variances that a metre of LiDAR odometry adds, in rad² and m². */
const TURN_VARIANCE = 1e-4 ** 2;
const MOVE_VARIANCE = 0.005 ** 2;
/** Variances that a second adds in which the LiDAR did not hold the pose. */
const BLIND_TURN_VARIANCE = 1e-3 ** 2;
const BLIND_MOVE_VARIANCE = 0.1 ** 2;
/** Radians and metres. Fusion's sigmas are not believed below these. */
const LEAST_ANGLE_SIGMA = 1e-4;
const LEAST_FIX_SIGMA = 0.005;

/** Where a drive's clouds wait, so that they need not fill memory. They are numbered as they are put. */
export interface CloudShelf {
  put(cloud: PointBlock): void;
  get(number: number): PointBlock;
}

/** A frame's pose, from the whole drive. */
export interface FusedPose {
  readonly index: number;
  readonly status: PoseStatus;
  readonly origin: Geodetic | null;
  readonly worldFromBody: Pose;
  /** The frame that the sweep's points are in, which is off the body's by the errors of the LiDAR's clock and mount. */
  readonly bodyFromSweep: Pose;
  readonly covariance: readonly number[];
}

/** What has happened since the last keyframe. */
interface Stretch {
  /** Null if odometry broke off. */
  motion: Pose | null;
  blindSeconds: number;
  /** The smallest that a fix stated: horizontal and vertical. */
  fixVariances: [number, number] | null;
}

interface Entry extends Stretch {
  readonly time: number;
  fused: (Pick<FusedPose, "status" | "worldFromBody"> & { readonly variances: readonly number[] }) | null;
}

function newStretch(): Stretch {
  return { motion: se3.IDENTITY, blindSeconds: 0, fixVariances: null };
}

/** Where fusion and the LiDAR differ on a step, one of them is off by about that much. */
function stepSigmasOf({ motion, blindSeconds }: Stretch, fused: Pose): [number, number] {
  const length = Math.max(vec3.norm(fused.translation), 0.1);
  const { rotation, translation } = se3.between(motion ?? fused, fused);
  return [
    Math.sqrt(TURN_VARIANCE * length + BLIND_TURN_VARIANCE * blindSeconds + so3.angle(rotation) ** 2),
    Math.sqrt(MOVE_VARIANCE * length + BLIND_MOVE_VARIANCE * blindSeconds + vec3.norm(translation) ** 2),
  ];
}

export class DriveCollector {
  /** The frame of each keyframe. */
  readonly frames: number[] = [];
  readonly #shelf: CloudShelf;
  readonly #entries = new Map<number, Entry>();
  #stretch = newStretch();
  #last = { index: -1, time: 0n, registered: -1 };
  #origin: Geodetic | null = null;
  #voxelSize = 1;

  constructor(shelf: CloudShelf) {
    this.#shelf = shelf;
  }

  /** In order. False for one that has been seen before, which is ignored. */
  addStep({ measurements, motion, keyframe, voxelSize, mapFix }: OdometryStep): boolean {
    const { index, time, gnss } = measurements;
    const [stretch, last] = [this.#stretch, this.#last];
    if (index <= last.index) return false;
    if (last.index >= 0 && motion?.weakDirections !== 0) stretch.blindSeconds += seconds(time - last.time);
    if (motion) {
      const goesOn = stretch.motion && motion.fromIndex === last.registered;
      stretch.motion = goesOn ? se3.compose(stretch.motion as Pose, motion.previousFromBody) : null;
    }
    for (const { position, covariance } of gnss.map(({ solution }) => solution))
      if (position && covariance) this.#noteFix(Math.max(covariance[0], covariance[4]), covariance[8]);
    if (mapFix) this.#noteFix(mapFix.mapSigma ** 2, mapFix.mapSigma ** 2);
    this.#last = { index, time, registered: motion ? index : last.registered };
    if (!keyframe) return true;
    this.#voxelSize = voxelSize;
    this.#shelf.put(keyframe);
    this.frames.push(index);
    this.#entries.set(index, { ...stretch, time: seconds(time), fused: null });
    this.#stretch = newStretch();
    return true;
  }

  /** In any order, once the steps have come. */
  addFused({ index, status, origin, worldFromBody, bodyFromSweep, covariance }: FusedPose): void {
    const entry = this.#entries.get(index);
    this.#origin ??= origin;
    if (!entry) return;
    const variances = [0, 1, 2, 3, 4, 5].map((axis) => covariance[7 * axis]);
    entry.fused = { status, worldFromBody: se3.compose(worldFromBody, bodyFromSweep), variances };
  }

  /** Null if the drive has no keyframe. */
  finish({ vehicle, drive, imu, lidar }: Rig): MapDrive | null {
    const keyframes: Keyframe[] = [];
    for (const entry of this.#entries.values()) {
      if (!entry.fused) return null;
      const { status, worldFromBody, variances } = entry.fused;
      const sigma = (least: number, ...all: number[]): number => Math.sqrt(Math.max(least ** 2, ...all));
      const fix = status === "tracking" || status === "no_heading" ? entry.fixVariances : null;
      keyframes.push({
        time: entry.time,
        worldFromBody,
        stepSigmas: stepSigmasOf(entry, se3.between(keyframes.at(-1)?.worldFromBody ?? worldFromBody, worldFromBody)),
        tiltSigma: imu && sigma(LEAST_ANGLE_SIGMA, variances[0], variances[1]),
        headingSigma: this.#origin && sigma(LEAST_ANGLE_SIGMA, variances[2]),
        fixSigmas: fix && [
          sigma(LEAST_FIX_SIGMA, fix[0], variances[3], variances[4]),
          sigma(LEAST_FIX_SIGMA, fix[1], variances[5]),
        ],
      });
    }
    if (keyframes.length === 0) return null;
    const { rotation, translation } = lidar[0].bodyFromLidar;
    const descriptors: Uint8Array[] = [];
    const collected: MapDrive = {
      vehicle,
      drive,
      origin: this.#origin,
      voxelSize: this.#voxelSize,
      bodyFromSensor: { rotation: so3.normalize(rotation), translation },
      keyframes,
      cloud: (keyframe) => this.#shelf.get(keyframe),
      descriptor(keyframe): Uint8Array {
        descriptors[keyframe] ??= describePlan(viewOfKeyframe(collected, keyframe, collected.voxelSize).plan);
        return descriptors[keyframe];
      },
    };
    return collected;
  }

  #noteFix(horizontal: number, vertical: number): void {
    const [level, upright] = this.#stretch.fixVariances ?? [Infinity, Infinity];
    this.#stretch.fixVariances = [Math.min(level, horizontal), Math.min(upright, vertical)];
  }
}
