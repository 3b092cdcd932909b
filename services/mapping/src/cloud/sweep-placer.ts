import { se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import {
  LAST_PHASE,
  type LidarMount,
  type LidarSweep,
  type PointColumns,
  pointColumns,
  unpackPositions,
} from "@fleetpose/messages";
import { deskew, MIN_RANGE, phaseFromAzimuth, type Spin, spinOf } from "@fleetpose/registration";
import type { SweepTrack } from "./sweep-track.ts";

/** The spline is sampled this often in a sweep. At 1 rad/s and 100 m, blending between samples errs by 0.1 mm. */
const STRETCHES = 32;

/** A sweep's points, each where the trajectory was at its own time. */
export interface PlacedSweep {
  /** In the world frame: where the LiDAR was at the sweep's end, and x, y, z of each point from there. */
  readonly centre: Vec3;
  readonly offsets: Float32Array;
  /** From 0 at the sweep's start to 65535 at its end. */
  readonly phases: Uint16Array;
  readonly intensities: Uint16Array;
}

/** The same points, but only some of them. */
export function selectPoints<Points extends Omit<PlacedSweep, "centre">>(
  points: Points,
  isKept: (point: number) => boolean,
): Points {
  const { offsets, phases, intensities } = points;
  const kept = { offsets: offsets.slice(), phases: phases.slice(), intensities: intensities.slice() };
  let count = 0;
  for (let i = 0; i < phases.length; i++) {
    if (!isKept(i)) continue;
    for (let axis = 0; axis < 3; axis++) kept.offsets[3 * count + axis] = offsets[3 * i + axis];
    kept.phases[count] = phases[i];
    kept.intensities[count++] = intensities[i];
  }
  return {
    ...points,
    offsets: kept.offsets.subarray(0, 3 * count),
    phases: kept.phases.subarray(0, count),
    intensities: kept.intensities.subarray(0, count),
  };
}

/** Places the whole sweeps of one LiDAR. */
export class SweepPlacer {
  readonly #mount: LidarMount;
  readonly #track: Pick<SweepTrack, "path">;
  readonly #minRange: number;
  #spin: Spin | null = null;

  constructor(mount: LidarMount, track: Pick<SweepTrack, "path">, voxelSize: number) {
    this.#mount = mount;
    this.#track = track;
    this.#minRange = mount.minRange ?? MIN_RANGE * voxelSize;
  }

  /** `end` is the sweep's, on the track's clock. Null if the track does not reach it. */
  place({ points, duration }: LidarSweep, end: number): PlacedSweep | null {
    const path = this.#track.path(end - duration, end, STRETCHES);
    if (!path) return null;
    const { rotation, translation } = this.#mount.bodyFromLidar;
    const worldFromLidar = path.map((pose) => se3.compose(pose, { rotation: so3.normalize(rotation), translation }));
    const centre = worldFromLidar[STRETCHES].translation;
    const [columns, raw] = [pointColumns(points), unpackPositions(points)];
    const { offsets, phases, intensities } = selectPoints(
      {
        offsets: raw,
        phases: this.#phasesOf(columns, raw),
        intensities: columns.intensities ?? new Uint16Array(points.count),
      },
      (i) => raw[3 * i] ** 2 + raw[3 * i + 1] ** 2 + raw[3 * i + 2] ** 2 >= this.#minRange ** 2,
    );
    const fromCentre = worldFromLidar.map((pose) => ({ ...pose, translation: vec3.sub(pose.translation, centre) }));
    return { centre, offsets: deskew({ positions: offsets, phases }, fromCentre), phases, intensities };
  }

  #phasesOf({ count, x, y, phases }: PointColumns, positions: Float32Array): Uint16Array {
    if (phases) return phases;
    const shares = new Float32Array(count).fill(1);
    this.#spin = spinOf(this.#mount, { x, y }, this.#spin);
    if (this.#spin) phaseFromAzimuth(positions, this.#spin, shares);
    const timed = new Uint16Array(count);
    for (let i = 0; i < count; i++) timed[i] = shares[i] * LAST_PHASE + 0.5;
    return timed;
  }
}
