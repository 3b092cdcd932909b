import { FleetposeError } from "@fleetpose/errors";

/** Points as a file or a message stores them, those that are no returns included. */
export interface Cloud {
  readonly count: number;
  /** x, y and z of point i are at stride·i and the two places after it. */
  readonly positions: Float32Array | Float64Array;
  readonly stride: number;
  readonly intensities?: Float32Array | Float64Array;
  /** In the unit and from the origin that the driver chose. */
  readonly times?: Float64Array;
}

export type Scalar = "i1" | "u1" | "i2" | "u2" | "i4" | "u4" | "i8" | "u8" | "f4" | "f8";

/** Where a field's value for point i is: at `offset + i·step`. */
export interface Field {
  readonly name: string;
  readonly type: Scalar;
  readonly offset: number;
  readonly step: number;
}

export function sizeOf(type: Scalar): number {
  return Number(type[1]);
}

/** In order of preference. */
const TIME_FIELDS = [
  "t",
  "time",
  "timestamp",
  "offsettime",
  "timeoffset",
  "pointtimeoffset",
  "timestamps",
  "times",
  "stamp",
  "stamps",
  "gpstime",
];
const INTENSITY_FIELDS = ["intensity", "i", "reflectivity", "reflectance", "remission", "signal"];

interface Roles<F> {
  readonly axes: F[];
  readonly intensity: F | undefined;
  readonly time: F | undefined;
}

/** Picks out the fields that are used. `source` is for messages. */
function rolesOf<F extends { readonly name: string }>(fields: readonly F[], source: string): Roles<F> {
  const names = fields.map(({ name }) => name.toLowerCase().replace(/^scalar_|[_ \p{Cc}]/gu, ""));
  const first = (wanted: readonly string[]): F | undefined =>
    fields[names.indexOf(wanted.find((name) => names.includes(name)) ?? "\n")];
  const axes = ["x", "y", "z"].flatMap((axis) => first([axis]) ?? []);
  if (axes.length < 3) {
    throw new FleetposeError(
      "bad-record",
      `${source} has no fields x, y and z. Save the points with Cartesian coordinates.`,
    );
  }
  return { axes, intensity: first(INTENSITY_FIELDS), time: first(TIME_FIELDS) };
}

function readScalar(view: DataView, type: Scalar, at: number, little: boolean): number {
  switch (type) {
    case "f4":
      return view.getFloat32(at, little);
    case "f8":
      return view.getFloat64(at, little);
    case "u4":
      return view.getUint32(at, little);
    case "u2":
      return view.getUint16(at, little);
    case "u1":
      return view.getUint8(at);
    case "i4":
      return view.getInt32(at, little);
    case "i2":
      return view.getInt16(at, little);
    case "i1":
      return view.getInt8(at);
    default:
      // In two halves, since a bigint for each point would cost more than all the rest.
      return (
        (type === "i8" ? view.getInt32(little ? at + 4 : at, little) : view.getUint32(little ? at + 4 : at, little)) *
          2 ** 32 +
        view.getUint32(little ? at : at + 4, little)
      );
  }
}

/** Float32 where that holds every value of the fields. */
function floatsFor(fields: readonly Field[], length: number): Float32Array | Float64Array {
  return fields.every(({ type }) => type === "f4" || sizeOf(type) < 4)
    ? new Float32Array(length)
    : new Float64Array(length);
}

/** Fills every `stride`th place of `target`, from `start`. */
function copyField<Floats extends Float32Array | Float64Array>(
  view: DataView,
  { type, offset, step }: Field,
  little: boolean,
  target: Floats,
  start: number = 0,
  stride: number = 1,
): Floats {
  const { length } = target;
  if (type === "f4" && little && target instanceof Float32Array) {
    for (let i = start, at = offset; i < length; i += stride, at += step) target[i] = view.getFloat32(at, true);
  } else {
    for (let i = start, at = offset; i < length; i += stride, at += step)
      target[i] = readScalar(view, type, at, little);
  }
  return target;
}

export function truncated(source: string, has: number, needs: number, what: string): FleetposeError {
  return new FleetposeError(
    "file-truncated",
    `${source} is cut off: it has ${has} of ${needs} ${what}. Copy it again.`,
  );
}

/** Gathers a cloud from binary records of any layout. */
export function unpackCloud(
  bytes: Uint8Array,
  count: number,
  fields: readonly Field[],
  little: boolean,
  source: string,
): Cloud {
  const { axes, intensity, time } = rolesOf(fields, source);
  for (const field of [...axes, intensity, time]) {
    if (!field || count === 0) continue;
    const end = field.offset + Math.max(field.step, sizeOf(field.type)) * (count - 1) + sizeOf(field.type);
    if (end > bytes.length) throw truncated(source, bytes.length, end, "bytes of points");
  }
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const positions = floatsFor(axes, 3 * count);
  for (const [i, axis] of axes.entries()) copyField(view, axis, little, positions, i, 3);
  return {
    count,
    positions,
    stride: 3,
    intensities: intensity && copyField(view, intensity, little, floatsFor([intensity], count)),
    times: time && copyField(view, time, little, new Float64Array(count)),
  };
}

/** Gathers a cloud from text, a point a line. Each field's `offset` is its column. */
export function parseCloud(
  lines: readonly string[],
  count: number,
  fields: readonly Pick<Field, "name" | "offset">[],
  source: string,
): Cloud {
  const { axes, intensity, time } = rolesOf(fields, source);
  if (lines.length < count) throw truncated(source, lines.length, count, "points");
  const positions = new Float64Array(3 * count);
  const [intensities, times] = [intensity && new Float64Array(count), time && new Float64Array(count)];
  for (let i = 0; i < count; i++) {
    // Between blanks or semicolons, a comma is a decimal mark.
    const line = lines[i].trim();
    const cells = (/[^,][\s;]/.test(line) ? line.replace(/,(?=\d)/g, ".") : line).split(/[\s;,]+/);
    const numberIn = ({ offset }: { offset: number }): number => {
      const value = Number(cells[offset] || "none");
      if (!Number.isNaN(value) || /^[+-]?(nan|inf)/i.test(cells[offset])) return value;
      throw new FleetposeError(
        "bad-record",
        `${source}: point ${i + 1} has no number in column ${offset + 1}. Save the cloud again.`,
      );
    };
    for (let axis = 0; axis < 3; axis++) positions[3 * i + axis] = numberIn(axes[axis]);
    if (intensities && intensity) intensities[i] = numberIn(intensity);
    if (times && time) times[i] = numberIn(time);
  }
  return { count, positions, stride: 3, intensities, times };
}

export function checkPointCount(count: number, limit: number, source: string): void {
  if (!(Number.isInteger(count) && count >= 0)) {
    throw new FleetposeError("bad-record", `${source} does not say how many points it has. Save the cloud again.`);
  }
  if (count > limit) {
    throw new FleetposeError(
      "limit-exceeded",
      `${source} claims ${count} points, and the limit is ${limit}. Split or thin it.`,
    );
  }
}
