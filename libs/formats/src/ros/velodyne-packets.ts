// velodyne_msgs/VelodyneScan: raw UDP packets, decoded with the nominal geometry and timing of the sensors' manuals.
import { FleetposeError } from "@fleetpose/errors";
import { DEGREE } from "@fleetpose/geometry";
import { MAX_SWEEP_POINTS } from "@fleetpose/messages";
import { type Cloud, checkPointCount } from "../cloud/cloud.ts";
import type { Wire } from "./wire.ts";

const PACKET_BYTES = 1206;
const [BLOCKS, BLOCK_BYTES, CHANNELS] = [12, 100, 32];
const [CLOCK_AT, MODE_AT, PRODUCT_AT] = [1200, 1204, 1205];
const DUAL_RETURN = 0x39;
const BLOCK_FLAG = 0xeeff;
const HOUR = 3600;

interface Model {
  /** Of each of a block's channels, in radians. */
  readonly elevations: readonly number[];
  readonly azimuthOffsets: readonly number[];
  /** Seconds after the block's first firing. */
  readonly delays: readonly number[];
  readonly blockSeconds: number;
  readonly metresPerUnit: number;
}

function model(
  elevation: (channel: number) => number,
  delayMicros: (channel: number) => number,
  blockMicros: number,
): Model {
  const channels = Array.from({ length: CHANNELS }, (_, channel) => channel);
  return {
    elevations: channels.map((channel) => elevation(channel) * DEGREE),
    azimuthOffsets: channels.map(() => 0),
    delays: channels.map((channel) => delayMicros(channel) * 1e-6),
    blockSeconds: blockMicros * 1e-6,
    metresPerUnit: 0.002,
  };
}

/** Sixteen lasers, which fire twice a block, from the lower and the upper half in turn. */
function puck(spacing: number): Model {
  const elevation = (channel: number): number => (((channel % 16) >> 1) + (channel % 2) * 8 - 7.5) * spacing;
  return model(elevation, (channel) => (channel >> 4) * 55.296 + (channel % 16) * 2.304, 110.592);
}

// biome-ignore format: tables of the manual
const VLP32C = {
  elevations: [
    -25, -1, -1.667, -15.639, -11.31, 0, -0.667, -8.843, -7.254, 0.333, -0.333, -6.148, -5.333, 1.333, 0.667, -4,
    -4.667, 1.667, 1, -3.667, -3.333, 3.333, 2.333, -2.667, -3, 7, 4.667, -2.333, -2, 15, 10.333, -1.333,
  ],
  azimuthOffsets: [
    1.4, -4.2, 1.4, -1.4, 1.4, -1.4, 4.2, -1.4, 1.4, -4.2, 1.4, -1.4, 4.2, -1.4, 4.2, -1.4,
    1.4, -4.2, 1.4, -4.2, 4.2, -1.4, 1.4, -1.4, 1.4, -1.4, 1.4, -4.2, 4.2, -1.4, 1.4, -1.4,
  ],
};

/** By the packet's product byte: HDL-32E, VLP-16 and Puck Lite, Puck Hi-Res, VLP-32C. */
const MODELS = new Map<number, Model>([
  [
    0x21,
    model(
      (channel) => ((channel >> 1) + (channel % 2) * 16 - 23) * (4 / 3),
      (channel) => channel * 1.152,
      46.08,
    ),
  ],
  [0x22, puck(2)],
  [0x24, puck(4 / 3)],
  [
    0x28,
    {
      ...model(
        (channel) => VLP32C.elevations[channel],
        (channel) => (channel >> 1) * 2.304,
        55.296,
      ),
      azimuthOffsets: VLP32C.azimuthOffsets.map((degrees) => degrees * DEGREE),
      metresPerUnit: 0.004,
    },
  ],
]);

interface Packet {
  /** The driver's stamp, in seconds after the message's. */
  readonly stamp: number;
  readonly data: Buffer;
}

/** The sensor's own clock spaces the packets, free of the host's jitter. The packet that came soonest places them. */
function packetTimes(packets: readonly Packet[]): number[] {
  const clocks = packets.map(({ data }) => data.readUInt32LE(CLOCK_AT) * 1e-6);
  const elapsed = clocks.map((clock) => ((clock - clocks[0] + 1.5 * HOUR) % HOUR) - HOUR / 2);
  const isRunning = elapsed.every((time, i) => i === 0 || (time > elapsed[i - 1] && time < 1));
  if (!isRunning) return packets.map(({ stamp }) => stamp);
  const start = packets.reduce((least, { stamp }, i) => Math.min(least, stamp - elapsed[i]), Infinity);
  return elapsed.map((time) => start + time);
}

interface Points {
  count: number;
  readonly positions: Float32Array;
  readonly intensities: Float32Array;
  readonly times: Float64Array;
}

function addPacket(data: Buffer, time: number, sensor: Model, points: Points): void {
  const echoes = data[MODE_AT] === DUAL_RETURN ? 2 : 1;
  const azimuthOf = (block: number): number => data.readUInt16LE(block * BLOCK_BYTES + 2);
  const turned = ((azimuthOf(BLOCKS - 1) - azimuthOf(0) + 36_000) % 36_000) * 0.01 * DEGREE;
  // A packet that spans the blind part of a limited field of view shows no true rate. None turns faster than 20 Hz.
  const rate = Math.min(turned / ((BLOCKS / echoes - 1) * sensor.blockSeconds), 2 * Math.PI * 21);
  for (let block = 0; block < BLOCKS; block++) {
    if (data.readUInt16LE(block * BLOCK_BYTES) !== BLOCK_FLAG) continue;
    const start = azimuthOf(block) * 0.01 * DEGREE;
    for (let channel = 0, at = block * BLOCK_BYTES + 4; channel < CHANNELS; channel++, at += 3) {
      const units = data.readUInt16LE(at);
      // With one echo, both of a pair of blocks hold it.
      if (units === 0 || (block % echoes === 1 && units === data.readUInt16LE(at - BLOCK_BYTES))) continue;
      const azimuth = start + rate * sensor.delays[channel] + sensor.azimuthOffsets[channel];
      const range = units * sensor.metresPerUnit;
      const level = range * Math.cos(sensor.elevations[channel]);
      const i = points.count++;
      // ROS's axes: x forward, y left. The azimuth runs clockwise.
      points.positions[3 * i] = level * Math.cos(azimuth);
      points.positions[3 * i + 1] = -level * Math.sin(azimuth);
      points.positions[3 * i + 2] = range * Math.sin(sensor.elevations[channel]);
      points.intensities[i] = data[at + 2];
      points.times[i] = time + Math.floor(block / echoes) * sensor.blockSeconds + sensor.delays[channel];
    }
  }
}

/** Starts after the header. Times are seconds after `stamp`, the header's. */
export function decodeVelodyneScan(wire: Wire, source: string, stamp: bigint): Cloud {
  const length = wire.length(8 + PACKET_BYTES);
  const most = length * BLOCKS * CHANNELS;
  checkPointCount(most, MAX_SWEEP_POINTS, source);
  const packets = Array.from({ length }, () => ({
    stamp: Number(wire.time() - stamp) / 1e9,
    data: wire.bytes(PACKET_BYTES),
  }));
  const points = {
    count: 0,
    positions: new Float32Array(3 * most),
    intensities: new Float32Array(most),
    times: new Float64Array(most),
  };
  const times = packetTimes(packets);
  for (const [i, { data }] of packets.entries()) {
    const sensor = MODELS.get(data[PRODUCT_AT]);
    // An HDL-64 has status in place of the product byte, and its second block is of the lower lasers.
    if (!sensor || data.readUInt16LE(BLOCK_BYTES) === 0xddff) {
      throw new FleetposeError(
        "format-unknown",
        `${source} holds packets of a Velodyne other than the VLP-16, Puck Hi-Res, VLP-32C and HDL-32E, which needs its calibration. ` +
          "Replay the bag through velodyne_pointcloud, and record its PointCloud2.",
      );
    }
    addPacket(data, times[i], sensor, points);
  }
  return { ...points, stride: 3 };
}
