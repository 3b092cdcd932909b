import { so3 } from "@fleetpose/geometry";
import {
  type FrameSweep,
  LAST_PHASE,
  type LidarMount,
  type LidarSweep,
  type PointColumns,
  packPoints,
  pointColumns,
  unpackPositions,
} from "@fleetpose/messages";
import {
  MIN_RANGE,
  phaseFromAzimuth,
  type Spin,
  spinOf,
  thinColumns,
  transformInPlace,
  withinBudget,
} from "@fleetpose/registration";
import type { ThinnedSweep } from "./measurement.ts";

// Both are in voxels of the map.
const POINT_SPACING = 0.4;
const MAX_RANGE = 120;

/** Bounds the frames, and the stages that hold some. A street seen by 64 beams leaves about a fifth of this. */
const MAX_POINTS = 100_000;

/** A sweep with fewer points says too little about the scene's size. */
const POINTS_TO_JUDGE = 500;

/** What is learnt from a LiDAR's first good sweep, and then kept. */
export interface SweepSettings {
  voxelSize: number | null;
  spin: Spin | null;
}

/** Metres: 1 out of doors, less where nearly all returns are close. */
function voxelSizeFor({ count, resolution, x, y, z }: PointColumns): number {
  const stride = Math.ceil(count / 2000);
  const ranges = Float64Array.from({ length: Math.floor(count / stride) }, (_, i) =>
    Math.hypot(x[i * stride], y[i * stride], z[i * stride]),
  ).sort();
  const reach = ranges[Math.floor(0.98 * ranges.length)] * resolution;
  // A sweep that ends within two metres is of a cover, not of a room.
  return reach > 16 || reach < 2 ? 1 : reach > 8 ? 0.5 : 0.25;
}

function positionsAt({ resolution, x, y, z }: PointColumns, kept: Uint32Array): Float32Array {
  const positions = new Float32Array(3 * kept.length);
  for (let i = 0; i < kept.length; i++) {
    const point = kept[i];
    positions[3 * i] = x[point] * resolution;
    positions[3 * i + 1] = y[point] * resolution;
    positions[3 * i + 2] = z[point] * resolution;
  }
  return positions;
}

function phasesAt(column: Uint16Array, kept: Uint32Array): Float32Array {
  const phases = new Float32Array(kept.length);
  for (let i = 0; i < kept.length; i++) phases[i] = column[kept[i]] / LAST_PHASE;
  return phases;
}

/** Thins a sweep, gives each point a time, and moves it to the body frame. */
export function thinSweep(sweep: LidarSweep, mount: LidarMount, settings: SweepSettings): ThinnedSweep {
  const columns = pointColumns(sweep.points);
  if (columns.count >= POINTS_TO_JUDGE) settings.voxelSize ??= voxelSizeFor(columns);
  const voxelSize = mount.voxelSize ?? settings.voxelSize ?? 1;
  const minRange = mount.minRange ?? MIN_RANGE * voxelSize;
  const kept = withinBudget(
    thinColumns(columns, POINT_SPACING * voxelSize, minRange, MAX_RANGE * voxelSize),
    MAX_POINTS,
    0,
  );
  const positions = positionsAt(columns, kept);
  const phases = columns.phases ? phasesAt(columns.phases, kept) : new Float32Array(kept.length).fill(1);
  if (!columns.phases) {
    settings.spin = spinOf(mount, columns, settings.spin);
    if (settings.spin) phaseFromAzimuth(positions, settings.spin, phases);
  }
  const { rotation, translation } = mount.bodyFromLidar;
  transformInPlace(positions, { rotation: so3.normalize(rotation), translation });
  return { duration: sweep.duration, voxelSize, points: packPoints({ count: kept.length, positions, phases }) };
}

export interface TimedSweep {
  readonly end: number;
  readonly sweep: ThinnedSweep;
}

/** The sweeps of a frame as one, which lasts from the earliest start to the frame's end. */
export function mergeSweeps(sweeps: readonly TimedSweep[], frameEnd: number): FrameSweep | null {
  if (sweeps.length === 0) return null;
  if (sweeps.length === 1 && sweeps[0].end === frameEnd) return sweeps[0].sweep;
  const duration = frameEnd - Math.min(...sweeps.map(({ end, sweep }) => end - sweep.duration));
  const count = sweeps.reduce((sum, { sweep }) => sum + sweep.points.count, 0);
  const positions = new Float32Array(3 * count);
  const phases = new Float32Array(count);
  let filled = 0;
  for (const { end, sweep } of sweeps) {
    positions.set(unpackPositions(sweep.points), 3 * filled);
    for (const phase of pointColumns(sweep.points).phases ?? []) {
      const age = frameEnd - end + sweep.duration * (1 - phase / LAST_PHASE);
      phases[filled++] = duration > 0 ? 1 - age / duration : 1;
    }
  }
  return { duration, voxelSize: sweeps[0].sweep.voxelSize, points: packPoints({ count, positions, phases }) };
}
