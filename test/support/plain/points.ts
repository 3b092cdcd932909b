// Packing, thinning, timing and deskewing in plain TypeScript: what the WebAssembly kernels are tested and timed against.
import { type Pose, so3 } from "@fleetpose/geometry";
import {
  asBuffer,
  LAST_PHASE,
  MAX_POINT_RANGE,
  type PointArrays,
  type PointBlock,
  type PointColumns,
} from "@fleetpose/messages";
import type { Spin, TimedPoints } from "@fleetpose/registration";

export function packPoints({ count: stored, positions, stride = 3, phases, intensities }: PointArrays): PointBlock {
  const kept = new Uint32Array(stored);
  let [count, extent, isCounted] = [0, 0, !intensities];
  for (let i = 0, at = 0; i < stored; i++, at += stride) {
    if (intensities && intensities[i] > 1) isCounted = true;
    const size = Math.max(Math.abs(positions[at]), Math.abs(positions[at + 1]), Math.abs(positions[at + 2]));
    if (!(size > 0 && size <= MAX_POINT_RANGE)) continue;
    if (size > extent) extent = size;
    kept[count++] = i;
  }
  const narrow = [0.001, 0.002, 0.004].find((step) => extent <= step * 0x7fff);
  const resolution = narrow ?? 0.001;
  const columns = narrow ? new Int16Array(3 * count) : new Int32Array(3 * count);
  for (let axis = 0, factor = 1 / resolution; axis < 3; axis++) {
    for (let i = 0; i < count; i++)
      columns[axis * count + i] = Math.floor(positions[kept[i] * stride + axis] * factor + 0.5);
  }
  const intensityScale = isCounted ? 1 : 1 / 0xffff;
  return {
    count,
    resolution,
    coordinates: asBuffer(columns),
    phases: packUint16(phases, kept.subarray(0, count), LAST_PHASE),
    intensities: packUint16(intensities, kept.subarray(0, count), 1 / intensityScale),
    intensityScale,
  };
}

function packUint16(values: ArrayLike<number> | undefined, kept: Uint32Array, factor: number): Buffer {
  if (!values) return Buffer.alloc(0);
  const column = new Uint16Array(kept.length);
  for (let i = 0; i < kept.length; i++) column[i] = Math.min(Math.max(values[kept[i]] * factor + 0.5, 0), 0xffff);
  return asBuffer(column);
}

export function voxelKey(x: number, y: number, z: number): number {
  return ((Math.floor(x) & 1023) << 20) | ((Math.floor(y) & 1023) << 10) | (Math.floor(z) & 1023);
}

/** The slot of a key, or the free one (−1) where it belongs. The table's length is a power of two. */
export function probe(table: Int32Array, key: number): number {
  const mask = table.length - 1;
  let slot = Math.imul(key, 0x9e3779b1) >>> Math.clz32(mask);
  while (table[slot] !== key && table[slot] !== -1) slot = (slot + 1) & mask;
  return slot;
}

const seen = new Int32Array(1 << 17);
const firsts = new Uint32Array(1 << 17);

function isNew(key: number): boolean {
  const slot = probe(seen, key);
  const wasFree = seen[slot] === -1;
  seen[slot] = key;
  return wasFree;
}

export function thinColumns(columns: PointColumns, voxelSize: number, minRange: number, maxRange: number): Uint32Array {
  const { count, x, y, z } = columns;
  const scale = columns.resolution / voxelSize;
  const [nearest, farthest] = [(minRange / voxelSize) ** 2, (maxRange / voxelSize) ** 2];
  let length = 0;
  seen.fill(-1);
  for (let i = 0, previous = -1; i < count; i++) {
    const u = x[i] * scale;
    const v = y[i] * scale;
    const w = z[i] * scale;
    const key = voxelKey(u, v, w);
    const range = u * u + v * v + w * w;
    if (key === previous || range < nearest || range > farthest) continue;
    previous = key;
    if (isNew(key)) firsts[length++] = i;
  }
  return firsts.slice(0, length);
}

export function thinPositions(positions: Float32Array, voxelSize: number): Uint32Array {
  const scale = 1 / voxelSize;
  let length = 0;
  seen.fill(-1);
  for (let at = 0; at < positions.length; at += 3) {
    if (isNew(voxelKey(positions[at] * scale, positions[at + 1] * scale, positions[at + 2] * scale)))
      firsts[length++] = at / 3;
  }
  return firsts.slice(0, length);
}

function azimuthInTurns(y: number, x: number): number {
  const across = Math.abs(y);
  const along = Math.abs(x);
  const ratio = across < along ? across / along : along / (across + 1e-30);
  const octant = ratio * (0.125 + (1 - ratio) * (0.03895 + 0.01055 * ratio));
  const quadrant = across < along ? octant : 0.25 - octant;
  const half = x < 0 ? 0.5 - quadrant : quadrant;
  return y < 0 ? -half : half;
}

export function phaseFromAzimuth(
  positions: Float32Array,
  { startAzimuth, clockwise, inOrder }: Spin,
  phases: Float32Array,
): void {
  const start = startAzimuth / (2 * Math.PI);
  const direction = clockwise ? -1 : 1;
  for (let i = 0; i < phases.length; i++) {
    const turns = direction * (azimuthInTurns(positions[3 * i + 1], positions[3 * i]) - start);
    const phase = turns - Math.floor(turns);
    const ahead = inOrder ? phase - i / phases.length : 0;
    phases[i] = ahead > 0.9 ? 0 : ahead < -0.9 ? 1 : phase;
  }
}

export function transformInPlace(positions: Float32Array, { rotation, translation }: Pose): void {
  const [xx, xy, xz, yx, yy, yz, zx, zy, zz] = so3.toMatrix(rotation);
  const [tx, ty, tz] = translation;
  for (let at = 0; at < positions.length; at += 3) {
    const x = positions[at];
    const y = positions[at + 1];
    const z = positions[at + 2];
    positions[at] = xx * x + xy * y + xz * z + tx;
    positions[at + 1] = yx * x + yy * y + yz * z + ty;
    positions[at + 2] = zx * x + zy * y + zz * z + tz;
  }
}

/** For each stretch of the path: the three rows of [R t] at its start, each entry followed by its change to the end. */
function tabulate(path: readonly Pose[]): Float64Array {
  const rows = path.map(({ rotation, translation: t }) => {
    const r = so3.toMatrix(rotation);
    return [r[0], r[1], r[2], t[0], r[3], r[4], r[5], t[1], r[6], r[7], r[8], t[2]];
  });
  const table = new Float64Array(24 * (path.length - 1));
  for (let stretch = 0, at = 0; stretch < path.length - 1; stretch++) {
    for (let entry = 0; entry < 12; entry++) {
      table[at++] = rows[stretch][entry];
      table[at++] = rows[stretch + 1][entry] - rows[stretch][entry];
    }
  }
  return table;
}

/** One coordinate of a point, by the row of the table at `at`, a share `f` along its stretch. */
function applyRow(table: Float64Array, at: number, f: number, x: number, y: number, z: number): number {
  const start = table[at] * x + table[at + 2] * y + table[at + 4] * z + table[at + 6];
  return start + f * (table[at + 1] * x + table[at + 3] * y + table[at + 5] * z + table[at + 7]);
}

export function deskew({ positions, phases }: TimedPoints, path: readonly Pose[]): Float32Array {
  const table = tabulate(path);
  const stretchesPerPhase = (path.length - 1) / 65_536;
  const result = new Float32Array(positions.length);
  for (let i = 0; i < phases.length; i++) {
    const along = (phases[i] + 0.5) * stretchesPerPhase;
    const stretch = along | 0;
    const f = along - stretch;
    const x = positions[3 * i];
    const y = positions[3 * i + 1];
    const z = positions[3 * i + 2];
    result[3 * i] = applyRow(table, 24 * stretch, f, x, y, z);
    result[3 * i + 1] = applyRow(table, 24 * stretch + 8, f, x, y, z);
    result[3 * i + 2] = applyRow(table, 24 * stretch + 16, f, x, y, z);
  }
  return result;
}
