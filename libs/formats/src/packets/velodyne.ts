// Velodyne's packets, with the geometry and timing of its manuals. The axes are ROS's: x forward, y left.
import { SECOND } from "@fleetpose/geodesy";
import { beamsOf, type SpinningModel, sequence, type Vendor } from "./spinning.ts";

export const VELODYNE_BYTES = 1206;
const [SECOND_BLOCK_AT, CLOCK_AT, MODE_AT, PRODUCT_AT] = [100, 1200, 1204, 1205];
const [FIRST_BANK, SECOND_BANK] = [0xeeff, 0xddff];
const DUAL_RETURN = 0x39;
const VLS_128 = 0xa1;
/** From one firing to the next, as a real unit's stamps show. ROS's drivers take 53.3. */
const VLS_128_MICROS = 55.275;

const PACKET = {
  blocks: 12,
  firstBlockAt: 0,
  hasFlags: true,
  channels: 32,
  channelBytes: 3,
  metresPerUnit: 0.002,
} as const;

/** Sixteen lasers, which fire twice a block, from the lower and the upper half in turn. */
function puck(name: string, spacing: number): SpinningModel {
  const delayMicros = sequence(32, (channel) => (channel >> 4) * 55.296 + (channel % 16) * 2.304);
  const beams = beamsOf(sequence(16, (laser) => ((laser >> 1) + (laser % 2) * 8 - 7.5) * spacing));
  return { ...PACKET, name, firingMicros: 110.592, delayMicros, beams };
}

// biome-ignore format: tables of the manuals, in degrees
const ANGLES = {
  vlp32Elevations: [
    -25, -1, -1.667, -15.639, -11.31, 0, -0.667, -8.843, -7.254, 0.333, -0.333, -6.148, -5.333, 1.333, 0.667, -4,
    -4.667, 1.667, 1, -3.667, -3.333, 3.333, 2.333, -2.667, -3, 7, 4.667, -2.333, -2, 15, 10.333, -1.333,
  ],
  vlp32Azimuths: [
    1.4, -4.2, 1.4, -1.4, 1.4, -1.4, 4.2, -1.4, 1.4, -4.2, 1.4, -1.4, 4.2, -1.4, 4.2, -1.4,
    1.4, -4.2, 1.4, -4.2, 4.2, -1.4, 1.4, -1.4, 1.4, -1.4, 1.4, -4.2, 4.2, -1.4, 1.4, -1.4,
  ],
  vls128Elevations: [
    -11.742, -1.99, 3.4, -5.29, -0.78, 4.61, -4.08, 1.31, -6.5, -1.11, 4.28, -4.41, 0.1, 6.48, -3.2, 2.19,
    -3.86, 1.53, -9.244, -1.77, 2.74, -5.95, -0.56, 4.83, -2.98, 2.41, -6.28, -0.89, 3.62, -5.07, 0.32, 7.58,
    -0.34, 5.18, -3.64, 1.75, -25, -2.43, 2.96, -5.73, 0.54, 9.7, -2.76, 2.63, -7.65, -1.55, 3.84, -4.85,
    3.18, -5.51, -0.12, 5.73, -4.3, 1.09, -16.042, -2.21, 4.06, -4.63, 0.76, 15, -3.42, 1.97, -6.85, -1.33,
    -5.62, -0.23, 5.43, -3.53, 0.98, -19.582, -2.32, 3.07, -4.74, 0.65, 11.75, -2.65, 1.86, -7.15, -1.44, 3.95,
    -2.1, 3.29, -5.4, -0.01, 4.5, -4.19, 1.2, -13.565, -1.22, 4.17, -4.52, 0.87, 6.08, -3.31, 2.08, -6.65,
    1.42, -10.346, -1.88, 3.51, -6.06, -0.67, 4.72, -3.97, 2.3, -6.39, -1, 4.39, -5.18, 0.21, 6.98, -3.09,
    4.98, -3.75, 1.64, -8.352, -2.54, 2.85, -5.84, -0.45, 8.43, -2.87, 2.52, -6.17, -1.66, 3.73, -4.96, 0.43,
  ],
  vls128Azimuths: [6.354, 4.548, 2.732, 0.911, -0.911, -2.732, -4.548, -6.354],
};

/** By the packet's product byte. The Puck Lite has the VLP-16's. */
const MODELS = new Map<number, SpinningModel>([
  [
    0x21,
    {
      ...PACKET,
      name: "HDL-32E",
      firingMicros: 46.08,
      delayMicros: sequence(32, (laser) => laser * 1.152),
      beams: beamsOf(sequence(32, (laser) => ((laser >> 1) + (laser % 2) * 16 - 23) * (4 / 3))),
    },
  ],
  [0x22, puck("VLP-16", 2)],
  [0x24, puck("Puck Hi-Res", 4 / 3)],
  [
    0x28,
    {
      ...PACKET,
      name: "VLP-32C",
      metresPerUnit: 0.004,
      firingMicros: 55.296,
      delayMicros: sequence(32, (laser) => (laser >> 1) * 2.304),
      beams: beamsOf(ANGLES.vlp32Elevations, (laser) => ANGLES.vlp32Azimuths[laser]),
    },
  ],
  [
    VLS_128,
    {
      ...PACKET,
      name: "VLS-128",
      metresPerUnit: 0.004,
      firingMicros: VLS_128_MICROS,
      // Groups of eight fire together, a twentieth of a firing apart, and the sensor rests for two groups' time in the middle.
      delayMicros: sequence(128, (laser) => ((laser >> 3) + 2 * (laser >> 6)) * (VLS_128_MICROS / 20)),
      beams: beamsOf(ANGLES.vls128Elevations, (laser) => ANGLES.vls128Azimuths[laser % 8]),
    },
  ],
]);

export function isVelodyne(start: Buffer, length: number): boolean {
  return length === VELODYNE_BYTES && start.length >= 2 && start.readUInt16LE(0) === FIRST_BANK;
}

/** The model of a packet, or the name of one that is not known. */
export function velodyneModelOf(data: Buffer): SpinningModel | string {
  // An HDL-64E has status in place of the product byte, which now and then reads as another model's.
  const isBanked = data.readUInt16LE(SECOND_BLOCK_AT) === SECOND_BANK;
  if (isBanked && data[PRODUCT_AT] !== VLS_128) return "a Velodyne HDL-64E";
  return MODELS.get(data[PRODUCT_AT]) ?? `a Velodyne with the product byte 0x${data[PRODUCT_AT].toString(16)}`;
}

export function velodyne(model: SpinningModel): Vendor {
  return {
    fits: (data) => isVelodyne(data, data.length) && MODELS.get(data[PRODUCT_AT]) === model,
    echoesOf: (data) => (data[MODE_AT] === DUAL_RETURN ? 2 : 1),
    timeOf: (data) => BigInt(data.readUInt32LE(CLOCK_AT)) * 1000n,
    clockPeriod: 3600n * SECOND,
    zeroAzimuth: 0,
    allowsForDelays: true,
  };
}
