import { asBuffer } from "./codec.ts";
import type { PointBlock } from "./generated.ts";

/** A 128-beam sweep in dual-return mode has about a quarter of this. */
export const MAX_SWEEP_POINTS = 2_000_000;

/** Metres. A farther point is taken for a fault. */
export const MAX_POINT_RANGE = 10_000;

/** A point's phase at the end of its sweep. */
export const LAST_PHASE = 65_535;

/** Metres. The finest at which all of a block fits int16 is used; failing that, int32 millimetres. */
const INT16_RESOLUTIONS = [0.001, 0.002, 0.004];

/** Points as a reader or a kernel holds them. */
export interface PointArrays {
  readonly count: number;
  /** x, y and z of point i are at stride·i and the two places after it. */
  readonly positions: Float32Array | Float64Array;
  /** 3 unless given. */
  readonly stride?: number;
  /** Each point's time, from 0 at the sweep's start to 1 at its end. */
  readonly phases?: ArrayLike<number>;
  readonly intensities?: ArrayLike<number>;
}

/** Views of a block's columns. Multiply coordinates by `resolution` for metres. */
export interface PointColumns {
  readonly count: number;
  readonly resolution: number;
  readonly x: Int16Array | Int32Array;
  readonly y: Int16Array | Int32Array;
  readonly z: Int16Array | Int32Array;
  readonly phases: Uint16Array | null;
  readonly intensities: Uint16Array | null;
}

const NO_BYTES = Buffer.alloc(0);

/** Indices of the points that are returns (finite, in range, not at the origin), and their largest coordinate. */
function findReturns({ count, positions, stride = 3 }: PointArrays): { kept: Uint32Array; extent: number } {
  const kept = new Uint32Array(count);
  let length = 0;
  let extent = 0;
  for (let i = 0, at = 0; i < count; i++, at += stride) {
    const size = Math.max(Math.abs(positions[at]), Math.abs(positions[at + 1]), Math.abs(positions[at + 2]));
    if (!(size > 0 && size <= MAX_POINT_RANGE)) continue;
    if (size > extent) extent = size;
    kept[length++] = i;
  }
  return { kept: kept.subarray(0, length), extent };
}

function packCoordinates(
  points: PointArrays,
  kept: Uint32Array,
  unitsPerMetre: number,
  columns: Int16Array | Int32Array,
): void {
  const { positions, stride = 3 } = points;
  const count = kept.length;
  for (let i = 0; i < count; i++) {
    const at = kept[i] * stride;
    columns[i] = Math.floor(positions[at] * unitsPerMetre + 0.5);
    columns[count + i] = Math.floor(positions[at + 1] * unitsPerMetre + 0.5);
    columns[2 * count + i] = Math.floor(positions[at + 2] * unitsPerMetre + 0.5);
  }
}

function packUint16(values: ArrayLike<number> | undefined, kept: Uint32Array, factor: number): Buffer {
  if (!values) return NO_BYTES;
  const column = new Uint16Array(kept.length);
  for (let i = 0; i < kept.length; i++) {
    const value = values[kept[i]] * factor + 0.5;
    column[i] = Math.min(Math.max(value, 0), 0xffff);
  }
  return asBuffer(column);
}

/** Reflectances of 0 to 1 are spread over the 16 bits; counts are kept as they are. */
function intensityScaleOf(intensities: ArrayLike<number> | undefined, count: number): number {
  if (!intensities) return 1;
  for (let i = 0; i < count; i++) if (intensities[i] > 1) return 1;
  return 1 / 0xffff;
}

/** Quantises points, and drops those that are NaN, infinite or at the origin. */
export function packPoints(points: PointArrays): PointBlock {
  const { kept, extent } = findReturns(points);
  const narrow = INT16_RESOLUTIONS.find((step) => extent <= step * 0x7fff);
  const resolution = narrow ?? 0.001;
  const columns = narrow ? new Int16Array(3 * kept.length) : new Int32Array(3 * kept.length);
  packCoordinates(points, kept, 1 / resolution, columns);
  const intensityScale = intensityScaleOf(points.intensities, points.count);
  return {
    count: kept.length,
    resolution,
    coordinates: asBuffer(columns),
    phases: packUint16(points.phases, kept, LAST_PHASE),
    intensities: packUint16(points.intensities, kept, 1 / intensityScale),
    intensityScale,
  };
}

/** What is wrong with a block from outside, or null. */
export function pointBlockFault({ count, resolution, coordinates, phases, intensities }: PointBlock): string | null {
  if (count > MAX_SWEEP_POINTS) return `it has ${count} points, and the limit is ${MAX_SWEEP_POINTS}`;
  if (!(resolution > 0 && resolution <= 1))
    return `its resolution is ${resolution}, and must be above 0 and at most 1 m`;
  if (coordinates.length !== 6 * count && coordinates.length !== 12 * count) {
    return `it has ${coordinates.length} bytes of coordinates for ${count} points, and needs 6 or 12 a point`;
  }
  const isColumn = (bytes: Uint8Array): boolean => bytes.length === 0 || bytes.length === 2 * count;
  return isColumn(phases) && isColumn(intensities) ? null : "its phases and intensities need 2 bytes a point, or none";
}

function aligned(bytes: Uint8Array): Uint8Array {
  return bytes.byteOffset % 4 === 0 ? bytes : new Uint8Array(bytes);
}

function uint16Column(bytes: Uint8Array): Uint16Array | null {
  if (bytes.length === 0) return null;
  const { buffer, byteOffset, length } = aligned(bytes);
  return new Uint16Array(buffer, byteOffset, length / 2);
}

/** The block must be free of faults. */
export function pointColumns(block: PointBlock): PointColumns {
  const { count, resolution } = block;
  const { buffer, byteOffset, length } = aligned(block.coordinates);
  const all =
    length === 6 * count
      ? new Int16Array(buffer, byteOffset, 3 * count)
      : new Int32Array(buffer, byteOffset, 3 * count);
  return {
    count,
    resolution,
    x: all.subarray(0, count),
    y: all.subarray(count, 2 * count),
    z: all.subarray(2 * count),
    phases: uint16Column(block.phases),
    intensities: uint16Column(block.intensities),
  };
}

/** x, y, z in metres, point after point. */
export function unpackPositions(block: PointBlock): Float32Array {
  const { count, resolution, x, y, z } = pointColumns(block);
  const positions = new Float32Array(3 * count);
  for (let i = 0; i < count; i++) {
    positions[3 * i] = x[i] * resolution;
    positions[3 * i + 1] = y[i] * resolution;
    positions[3 * i + 2] = z[i] * resolution;
  }
  return positions;
}
