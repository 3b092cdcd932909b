// LAS 1.4, point format 6, as the ASPRS specification lays it out.
import { FleetposeError } from "@fleetpose/errors";
import type { CloudFormat, CloudFrame, CloudTotals, PointBatch } from "./cloud-format.ts";
import { adjustedGpsTime } from "./gps-time.ts";

const HEADER_BYTES = 375;
const VLR_HEADER_BYTES = 54;
const POINT_FORMAT = 6;
const RECORD_BYTES = 30;
/** Global encoding: times are adjusted standard GPS time, and the coordinate system is well-known text. */
const ADJUSTED_GPS_TIME_AND_WKT = 0b1_0001;
const WKT_RECORD_ID = 2112;
/** Return 1 of 1. */
const ONLY_RETURN = 0x11;
/** A millimetre, and about as much in degrees. */
const LENGTH_SCALE = 0.001;
const DEGREE_SCALE = 1e-8;
const DAY_MILLISECONDS = 86_400_000;

function wktRecord(wkt: string): Buffer {
  const text = Buffer.from(`${wkt}\0`);
  const header = Buffer.alloc(VLR_HEADER_BYTES);
  header.write("LASF_Projection", 2, "latin1");
  header.writeUInt16LE(WKT_RECORD_ID, 18);
  header.writeUInt16LE(text.length, 20);
  header.write("OGC coordinate system WKT", 22, "latin1");
  return Buffer.concat([header, text]);
}

export class LasFormat implements CloudFormat {
  readonly #frame: CloudFrame;
  readonly #scales: readonly number[];
  readonly #offsets: readonly number[];

  constructor(frame: CloudFrame) {
    const level = frame.system && !frame.system.map ? DEGREE_SCALE : LENGTH_SCALE;
    this.#frame = frame;
    this.#scales = [level, level, LENGTH_SCALE];
    this.#offsets = frame.centre.map((coordinate) => Math.round(coordinate));
  }

  header({ count, low, high }: CloudTotals): Buffer {
    const { system, time, software } = this.#frame;
    const records = system ? [wktRecord(system.wkt)] : [];
    const header = Buffer.alloc(HEADER_BYTES);
    header.write("LASF", 0, "latin1");
    header.writeUInt16LE(ADJUSTED_GPS_TIME_AND_WKT, 6);
    header.set([1, 4], 24);
    header.write("OTHER", 26, "latin1");
    header.write(software, 58, 31, "latin1");
    // The day of the drive stands for the day of writing, so that the same drive gives the same bytes.
    const day = new Date(Number(time / 1_000_000n));
    header.writeUInt16LE(Math.floor((day.getTime() - Date.UTC(day.getUTCFullYear())) / DAY_MILLISECONDS) + 1, 90);
    header.writeUInt16LE(day.getUTCFullYear(), 92);
    header.writeUInt16LE(HEADER_BYTES, 94);
    header.writeUInt32LE(HEADER_BYTES + (records[0]?.length ?? 0), 96);
    header.writeUInt32LE(records.length, 100);
    header.writeUInt8(POINT_FORMAT, 104);
    header.writeUInt16LE(RECORD_BYTES, 105);
    for (let axis = 0; axis < 3; axis++) {
      const [scale, offset] = [this.#scales[axis], this.#offsets[axis]];
      header.writeDoubleLE(scale, 131 + 8 * axis);
      header.writeDoubleLE(offset, 155 + 8 * axis);
      header.writeDoubleLE(this.#stored(high[axis], axis) * scale + offset, 179 + 16 * axis);
      header.writeDoubleLE(this.#stored(low[axis], axis) * scale + offset, 187 + 16 * axis);
    }
    for (const at of [247, 255]) header.writeBigUInt64LE(BigInt(count), at);
    return Buffer.concat([header, ...records]);
  }

  records({ positions, start, offsets, intensities, scanner }: PointBatch): Buffer {
    const bytes = Buffer.alloc(RECORD_BYTES * offsets.length);
    const view = new DataView(bytes.buffer, bytes.byteOffset);
    const time = adjustedGpsTime(start);
    for (let i = 0, at = 0; i < offsets.length; i++, at += RECORD_BYTES) {
      for (let axis = 0; axis < 3; axis++) {
        const stored = this.#stored(positions[3 * i + axis], axis);
        if (stored !== (stored | 0)) throw tooWide();
        view.setInt32(at + 4 * axis, stored, true);
      }
      view.setUint16(at + 12, intensities[i], true);
      bytes[at + 14] = ONLY_RETURN;
      // The scanner channel has two bits, so the point source id gives the LiDAR too.
      bytes[at + 15] = (scanner & 3) << 4;
      view.setUint16(at + 20, scanner + 1, true);
      view.setFloat64(at + 22, time + offsets[i], true);
    }
    return bytes;
  }

  #stored(coordinate: number, axis: number): number {
    return Math.floor((coordinate - this.#offsets[axis]) / this.#scales[axis] + 0.5);
  }
}

function tooWide(): FleetposeError {
  return new FleetposeError(
    "limit-exceeded",
    "The cloud spans more than a LAS file can hold to a millimetre. Write PLY, or name another coordinate system.",
  );
}
