import { type Arena, sharedArena } from "@fleetpose/arena";
import { asBuffer } from "./codec.ts";
import type { PointBlock } from "./generated.ts";
import { instantiateKernels, type Kernels } from "./kernels.generated.ts";

/** A 128-beam sweep in dual-return mode has about a quarter of this. */
export const MAX_SWEEP_POINTS = 2_000_000;

/** Metres. A farther point is taken for a fault. */
export const MAX_POINT_RANGE = 10_000;

/** A point's phase at the end of its sweep. */
export const LAST_PHASE = 65_535;

/** Metres. The finest at which all of a block fits int16 is used; failing that, int32 millimetres. */
const INT16_RESOLUTIONS = [0.001, 0.002, 0.004];

/** Points as a reader or a kernel holds them. Each array must reach the last point. */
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

const workspace = sharedArena(instantiateKernels);

/** Values in the kernels' memory. */
interface Values {
  readonly at: number;
  readonly isDouble: boolean;
}

function putValues(arena: Arena<Kernels>, values: ArrayLike<number>): Values {
  const isDouble = !(values instanceof Float32Array);
  return { at: isDouble ? arena.put(Float64Array, values) : arena.put(Float32Array, values), isDouble };
}

/** How a block holds points whose largest coordinate is `extent` metres. */
export function quantisationFor(extent: number): { readonly resolution: number; readonly isWide: boolean } {
  const narrow = INT16_RESOLUTIONS.find((step) => extent <= step * 0x7fff);
  return { resolution: narrow ?? 0.001, isWide: !narrow };
}

/** Quantises points, and drops those that are NaN, infinite or at the origin. */
export function packPoints(points: PointArrays): PointBlock {
  const { count: stored, stride = 3 } = points;
  const arena = workspace();
  const { kernels } = arena;
  const positions = putValues(arena, points.positions);
  const returns = arena.reserve(4 * stored);
  const count = kernels.findReturns(positions.at, positions.isDouble, stored, stride, MAX_POINT_RANGE, returns);

  const { resolution, isWide } = quantisationFor(kernels.lastExtent());
  const packed = arena.reserve(12 * count);
  kernels.packCoordinates(positions.at, positions.isDouble, stride, returns, count, 1 / resolution, packed, isWide);
  const coordinates = asBuffer(arena.copy(Int16Array, packed, (isWide ? 6 : 3) * count));

  const packColumn = (values: Values | undefined, factor: number): Buffer => {
    if (!values) return NO_BYTES;
    kernels.packUint16(values.at, values.isDouble, stored, factor, returns, count, packed);
    return asBuffer(arena.copy(Uint16Array, packed, count));
  };
  const phases = packColumn(points.phases && putValues(arena, points.phases), LAST_PHASE);
  const strengths = points.intensities && putValues(arena, points.intensities);
  // Reflectances of 0 to 1 are spread over the 16 bits; counts are kept as they are.
  const intensityScale = !strengths || kernels.exceedsOne(strengths.at, strengths.isDouble, stored) ? 1 : 1 / 0xffff;
  const intensities = packColumn(strengths, 1 / intensityScale);
  return { count, resolution, coordinates, phases, intensities, intensityScale };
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
