// Ouster's packets, as its sensor manual lays them out. Points are in its "sensor" frame, as its ROS driver gives them.
import { FleetposeError } from "@fleetpose/errors";
import { STANDARD_GRAVITY } from "@fleetpose/geodesy";
import { DEGREE, vec3 } from "@fleetpose/geometry";
import type { ImuSample } from "@fleetpose/messages";
import { isInstant } from "../series/time-column.ts";
import type { DecodedSweep, PacketDecoder, PacketPlace, SweepPacket } from "./decoder.ts";
import type { OusterMetadata } from "./ouster-metadata.ts";
import { type Column, OusterPoints, type PixelLayout } from "./ouster-points.ts";

/** Bytes around a packet's columns, and around a column's pixels. */
interface Framing {
  readonly packetHeader: number;
  readonly packetFooter: number;
  readonly columnHeader: number;
  readonly columnFooter: number;
}

type Profile = Framing & PixelLayout;

const LEGACY: Framing = { packetHeader: 0, packetFooter: 0, columnHeader: 16, columnFooter: 4 };
const CONFIGURABLE: Framing = { packetHeader: 32, packetFooter: 32, columnHeader: 12, columnFooter: 0 };

// biome-ignore format: a table
const PROFILES = new Map<string, Profile>([
  ["LEGACY", { ...LEGACY, pixelBytes: 12, rangeBits: 20, metresPerUnit: 0.001, returns: [[0, 4]] }],
  ["RNG19_RFL8_SIG16_NIR16", { ...CONFIGURABLE, pixelBytes: 12, rangeBits: 19, metresPerUnit: 0.001, returns: [[0, 4]] }],
  ["RNG19_RFL8_SIG16_NIR16_DUAL", { ...CONFIGURABLE, pixelBytes: 16, rangeBits: 19, metresPerUnit: 0.001, returns: [[0, 3], [4, 7]] }],
  ["RNG15_RFL8_NIR8", { ...CONFIGURABLE, pixelBytes: 4, rangeBits: 15, metresPerUnit: 0.008, returns: [[0, 2]] }],
]);

const IMU_BYTES = 48;
/** Early ROS drivers add this to every packet. */
const DRIVER_BYTES = 1;
const LIDAR_PACKET = 1;
const [SERIAL_AT, SERIAL_BYTES] = [7, 5];
/** In a column's header. The legacy profile has the status in its footer. */
const [INDEX_AT, STATUS_AT] = [8, 10];
const USUAL_COLUMNS = 16;
const USUAL_BEAMS = [16, 32, 64, 128];
/** Nanoseconds within which an IMU packet's three stamps lie. */
const IMU_SPAN = 50_000_000n;

function columnBytesOf(profile: Profile, beams: number): number {
  return profile.columnHeader + beams * profile.pixelBytes + profile.columnFooter;
}

/** Without the metadata: by its length, and by its type where it has one. */
export function isOusterLidar(start: Buffer, length: number): boolean {
  if (start.length < LEGACY.columnHeader) return false;
  const legacy = PROFILES.get("LEGACY") as Profile;
  if (USUAL_BEAMS.some((beams) => length === USUAL_COLUMNS * columnBytesOf(legacy, beams))) return true;
  const pixels =
    (length - CONFIGURABLE.packetHeader - CONFIGURABLE.packetFooter) / USUAL_COLUMNS - CONFIGURABLE.columnHeader;
  return start[0] === LIDAR_PACKET && pixels > 0 && pixels % 64 === 0;
}

export function isOusterImu(start: Buffer, length: number): boolean {
  if (length !== IMU_BYTES || start.length < IMU_BYTES) return false;
  const [accelTime, gyroTime] = [start.readBigUInt64LE(8), start.readBigUInt64LE(16)];
  const force = Math.hypot(start.readFloatLE(24), start.readFloatLE(28), start.readFloatLE(32));
  return (
    gyroTime > 0n && gyroTime - accelTime < IMU_SPAN && accelTime - gyroTime < IMU_SPAN && force > 0.1 && force < 20
  );
}

/** In SI units. Null if it is no packet of the legacy IMU profile. */
export function decodeOusterImu(data: Buffer): Omit<ImuSample, "arrival"> | null {
  if (data.length !== IMU_BYTES && data.length !== IMU_BYTES + DRIVER_BYTES) return null;
  const values = [24, 28, 32, 36, 40, 44].map((at) => data.readFloatLE(at));
  const time = data.readBigUInt64LE(16);
  if (!isInstant(time) || !values.every(Number.isFinite)) return null;
  return {
    time,
    accel: vec3.scale(vec3.at(values, 0), STANDARD_GRAVITY),
    gyro: vec3.scale(vec3.at(values, 3), DEGREE),
  };
}

export class OusterDecoder implements PacketDecoder {
  readonly model: string;
  readonly mostPoints: number;
  readonly #metadata: OusterMetadata;
  readonly #profile: Profile;
  readonly #columnBytes: number;
  readonly #packetBytes: number;
  readonly #points: OusterPoints;

  /** `source` names the metadata, for messages. */
  constructor(metadata: OusterMetadata, source: string) {
    const { altitudes, columnsPerPacket } = metadata;
    const profile = PROFILES.get(metadata.profile);
    if (!profile) {
      const cure = `Record with one of ${[...PROFILES.keys()].join(", ")}, or record the ROS driver's points.`;
      throw new FleetposeError("format-unknown", `${source} is of an ${metadata.model}, which is not known. ${cure}`);
    }
    this.model = metadata.model;
    this.#metadata = metadata;
    this.#profile = profile;
    this.#columnBytes = columnBytesOf(profile, altitudes.length);
    this.#packetBytes = profile.packetHeader + columnsPerPacket * this.#columnBytes + profile.packetFooter;
    this.mostPoints = columnsPerPacket * altitudes.length * profile.returns.length;
    this.#points = new OusterPoints(metadata, profile);
  }

  /** It must be of the very unit that the metadata are, where both name it. */
  fits(data: Buffer): boolean {
    const { serial } = this.#metadata;
    if (data.length !== this.#packetBytes && data.length !== this.#packetBytes + DRIVER_BYTES) return false;
    return (
      this.#profile.packetHeader === 0 ||
      [0, serial ?? 0].includes(serial ? data.readUIntLE(SERIAL_AT, SERIAL_BYTES) : 0)
    );
  }

  placeOf(data: Buffer): PacketPlace | null {
    const { columnsPerPacket, columnsPerTurn, turnsPerSecond } = this.#metadata;
    const first = this.#validColumnFrom(data, this.#profile.packetHeader);
    const time = first < 0 ? null : data.readBigUInt64LE(first);
    if (!isInstant(time)) return null;
    const period = columnsPerPacket / columnsPerTurn / turnsPerSecond;
    return { time, turn: data.readUInt16LE(first + INDEX_AT) / columnsPerTurn, period };
  }

  sweepOf(packets: readonly SweepPacket[]): DecodedSweep {
    const columns: Column[] = [];
    for (const packet of packets) this.#addColumns(packet, columns);
    const duration = columns.reduce((last, { time }) => Math.max(last, time), 0);
    return { points: this.#points.pack(columns, duration, this.#packetBytes + DRIVER_BYTES), duration };
  }

  #addColumns({ data, start }: SweepPacket, columns: Column[]): void {
    const view = new DataView(data.buffer, data.byteOffset, data.length);
    const first = this.#validColumnFrom(data, this.#profile.packetHeader);
    for (let at = first; at >= 0; at = this.#validColumnFrom(data, at + this.#columnBytes)) {
      // The low halves of the stamps are enough within a packet.
      const elapsed = ((view.getInt32(at, true) - view.getInt32(first, true)) >>> 0) * 1e-9;
      if (elapsed > 1 / this.#metadata.turnsPerSecond) continue;
      const index = view.getUint16(at + INDEX_AT, true);
      columns.push({ packet: data, pixelsAt: at + this.#profile.columnHeader, index, time: start + elapsed });
    }
  }

  /** Where it starts, or −1. Those outside the azimuth window are marked as not valid. */
  #validColumnFrom(data: Buffer, from: number): number {
    const { packetFooter, columnFooter } = this.#profile;
    const statusAt = columnFooter > 0 ? this.#columnBytes - columnFooter : STATUS_AT;
    for (let at = from; at < this.#packetBytes - packetFooter; at += this.#columnBytes) {
      const index = data[at + INDEX_AT] | (data[at + INDEX_AT + 1] << 8);
      if (data[at + statusAt] & 1 && index < this.#metadata.columnsPerTurn) return at;
    }
    return -1;
  }
}
