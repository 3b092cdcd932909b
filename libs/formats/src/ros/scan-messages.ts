// VelodyneScan and PandarScan: a turn's raw packets, each with the driver's stamp.
import { FleetposeError } from "@fleetpose/errors";
import { seconds, unwrapNear } from "@fleetpose/geodesy";
import type { Cloud } from "../cloud/cloud.ts";
import { PointBuffer } from "../packets/point-buffer.ts";
import type { SpinningDecoder } from "../packets/spinning.ts";
import { VELODYNE_BYTES } from "../packets/velodyne.ts";
import type { Wire } from "./wire.ts";

export interface ScanPacket {
  readonly stamp: bigint;
  readonly data: Buffer;
}

const PANDAR_BYTES = 1500;
/** No packet holds more than 400 points, so a scan stays within a sweep's limit. */
const MAX_PACKETS = 5000;

function withSize(wire: Wire, data: Buffer): Buffer {
  return data.subarray(0, wire.uint32());
}

/** By the message's type: what follows a packet's stamp. */
export const SCAN_TYPES: Readonly<Record<string, (wire: Wire) => Buffer>> = {
  "velodyne_msgs/VelodyneScan": (wire) => wire.bytes(VELODYNE_BYTES),
  "pandar_msgs/PandarScan": (wire) => withSize(wire, wire.bytes(PANDAR_BYTES)),
  "hesai_lidar/PandarScan": (wire) => withSize(wire, wire.bytes()),
};

/** Starts after the header. */
export function packetsOfScan(wire: Wire, type: string, source: string): ScanPacket[] {
  const length = wire.length(16);
  if (length > MAX_PACKETS)
    throw new FleetposeError("limit-exceeded", `${source} has ${length} packets, and the limit is ${MAX_PACKETS}.`);
  return Array.from({ length }, () => ({ stamp: wire.time(), data: SCAN_TYPES[type](wire) }));
}

/** The sensor's own clock spaces the packets, free of the host's jitter. The packet that came soonest places them. */
function packetTimes(packets: readonly ScanPacket[], decoder: SpinningDecoder, origin: bigint): number[] {
  const stamps = packets.map(({ stamp }) => seconds(stamp - origin));
  const clocks = packets.map(({ data }) => decoder.placeOf(data)?.time ?? 0n);
  const { clockPeriod } = decoder;
  const elapsed = clocks.map((clock) =>
    seconds((clockPeriod ? unwrapNear(clock, clockPeriod, clocks[0]) : clock) - clocks[0]),
  );
  const isRunning = new Set(elapsed).size === elapsed.length && elapsed.every((time) => Math.abs(time) < 1);
  if (!isRunning) return stamps;
  const start = stamps.reduce((least, stamp, i) => Math.min(least, stamp - elapsed[i]), Infinity);
  return elapsed.map((time) => start + time);
}

/** Times are seconds after `stamp`, the header's. */
export function cloudOfScan(
  packets: readonly ScanPacket[],
  decoder: SpinningDecoder,
  stamp: bigint,
  source: string,
): Cloud {
  const sound = packets.filter(({ data }) => decoder.fits(data));
  if (sound.length < packets.length / 2)
    throw new FleetposeError("bad-record", `${source} holds packets that are none of its ${decoder.model}.`);
  const points = new PointBuffer();
  const starts = packetTimes(sound, decoder, stamp);
  const [origin = 0] = starts;
  for (const [i, { data }] of sound.entries()) decoder.addPoints(data, starts[i] - origin, points);
  const times = new Float64Array(points.times.subarray(0, points.count));
  for (let i = 0; i < times.length; i++) times[i] += origin;
  return { ...points.cloud, times };
}
