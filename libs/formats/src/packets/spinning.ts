// Velodyne's and Hesai's packets are laid out alike: blocks that each hold an azimuth and a range for every channel.
import { DEGREE } from "@fleetpose/geometry";
import { packPoints } from "@fleetpose/messages";
import type { DecodedSweep, PacketDecoder, PacketPlace, SweepPacket } from "./decoder.ts";
import { PointBuffer } from "./point-buffer.ts";

/** One laser, in radians and metres. */
export interface Beam {
  readonly elevation: number;
  /** Added to the block's azimuth, which runs clockwise. */
  readonly azimuth: number;
  readonly rangeOffset?: number;
  /** Of the laser above the sensor's origin. */
  readonly height?: number;
}

export interface SpinningModel {
  readonly name: string;
  readonly blocks: number;
  readonly firstBlockAt: number;
  /** Whether two bytes of a flag come before each block's azimuth. */
  readonly hasFlags: boolean;
  /** Of a block. A sensor with more lasers takes several blocks for a firing. */
  readonly channels: number;
  /** A range and a reflectivity, and in some a spare byte. */
  readonly channelBytes: 3 | 4;
  readonly metresPerUnit: number;
  /** From one firing of all channels to the next. */
  readonly firingMicros: number;
  /** Of each laser, after the firing's start. */
  readonly delayMicros: readonly number[];
  /** The design values. Null where units differ too much for those to serve. */
  readonly beams: readonly Beam[] | null;
}

/** What differs from one vendor to the other. */
export interface Vendor extends Pick<PacketDecoder, "fits" | "clockPeriod" | "showsFalseDates"> {
  /** The blocks in a row that hold the returns of one firing. */
  echoesOf(data: Buffer): number;
  /** Of the packet's first firing, given how many it holds. Null if the packet's time is no time. */
  timeOf(data: Buffer, firings: number): bigint | null;
  /** Radians from the x axis to azimuth 0, counterclockwise. */
  readonly zeroAzimuth: number;
  /** Whether a laser's azimuth allows for how far the sensor has turned since the firing's start. */
  readonly allowsForDelays: boolean;
}

export function beamsOf(elevations: readonly number[], azimuthOf: (laser: number) => number = () => 0): Beam[] {
  return elevations.map((degrees, laser) => ({ elevation: degrees * DEGREE, azimuth: azimuthOf(laser) * DEGREE }));
}

export function sequence(count: number, entry: (i: number) => number): number[] {
  return Array.from({ length: count }, (_, i) => entry(i));
}

/** Of the azimuth. */
const UNITS_A_TURN = 36_000;
const RADIANS_A_UNIT = 0.01 * DEGREE;
/** rad/s. None turns faster than 20 Hz, so a faster step is across the blind part of a limited field of view. */
const FASTEST_SPIN = 2 * Math.PI * 21;
/** A block's flag, by its place among those of one firing. */
const FLAGS = [0xeeff, 0xddff, 0xccff, 0xbbff];
/** For each laser: cosine and sine of its azimuth and of its elevation, its delay, its range offset and its height. */
const LASER_NUMBERS = 7;

export class SpinningDecoder implements PacketDecoder {
  readonly model: string;
  readonly mostPoints: number;
  readonly clockPeriod?: bigint;
  readonly showsFalseDates?: boolean;
  readonly #layout: SpinningModel;
  readonly #vendor: Vendor;
  readonly #lasers: Float64Array;
  readonly #banks: number;
  readonly #blockBytes: number;
  readonly #lastDelay: number;
  readonly #points = new PointBuffer();
  /** For a packet that holds one firing, and so shows no rate by itself. */
  #previous = { azimuth: 0, rate: 0 };

  constructor(model: SpinningModel, beams: readonly Beam[], vendor: Vendor) {
    ({ clockPeriod: this.clockPeriod, showsFalseDates: this.showsFalseDates } = vendor);
    this.model = model.name;
    this.mostPoints = model.blocks * model.channels;
    this.#layout = model;
    this.#vendor = vendor;
    this.#banks = model.delayMicros.length / model.channels;
    this.#blockBytes = (model.hasFlags ? 4 : 2) + model.channels * model.channelBytes;
    this.#lastDelay = Math.max(...model.delayMicros) * 1e-6;
    // A VLP-16 fires its lasers twice in a block.
    const numbers = model.delayMicros.flatMap((delay, channel) => {
      const { azimuth, elevation, rangeOffset = 0, height = 0 } = beams[channel % beams.length];
      return [
        Math.cos(azimuth),
        Math.sin(azimuth),
        Math.cos(elevation),
        Math.sin(elevation),
        delay * 1e-6,
        rangeOffset,
        height,
      ];
    });
    this.#lasers = Float64Array.from(numbers);
  }

  fits(data: Buffer): boolean {
    return this.#vendor.fits(data) && this.#azimuthOf(data, 0) <= UNITS_A_TURN && this.#firingsOf(data) > 0;
  }

  placeOf(data: Buffer): PacketPlace | null {
    const firings = this.#firingsOf(data);
    const time = this.#vendor.timeOf(data, firings);
    const period = firings * this.#layout.firingMicros * 1e-6;
    return time === null ? null : { time, turn: this.#azimuthOf(data, 0) / UNITS_A_TURN, period };
  }

  sweepOf(packets: readonly SweepPacket[]): DecodedSweep {
    const points = this.#points;
    points.count = 0;
    const duration = packets.reduce((last, { data, start }) => Math.max(last, this.addPoints(data, start, points)), 0);
    const phases = points.times.subarray(0, points.count);
    const scale = duration > 0 ? 1 / duration : 0;
    for (let i = 0; i < phases.length; i++) phases[i] *= scale;
    return { points: packPoints({ ...points.cloud, phases }), duration };
  }

  /** The packet's first firing is `start` seconds into the sweep. Returns the same of its last. */
  addPoints(data: Buffer, start: number, points: PointBuffer): number {
    const { channels, firingMicros, hasFlags, firstBlockAt } = this.#layout;
    const [echoes, firings] = [this.#vendor.echoesOf(data), this.#firingsOf(data)];
    const blocksAFiring = echoes * this.#banks;
    const rate = this.#vendor.allowsForDelays ? this.#rateOf(data, firings, blocksAFiring) : 0;
    points.reserve(firings * blocksAFiring * channels);
    for (let block = 0; block < firings * blocksAFiring; block++) {
      const bank = Math.floor(block / echoes) % this.#banks;
      if (hasFlags && data.readUInt16LE(firstBlockAt + block * this.#blockBytes) !== FLAGS[bank]) continue;
      const time = start + Math.floor(block / blocksAFiring) * firingMicros * 1e-6;
      this.#addBlock(data, block, bank, block % echoes, rate, time, points);
    }
    return start + (firings - 1) * firingMicros * 1e-6 + this.#lastDelay;
  }

  #firingsOf(data: Buffer): number {
    return Math.floor(this.#layout.blocks / (this.#vendor.echoesOf(data) * this.#banks));
  }

  #azimuthAt(block: number): number {
    return this.#layout.firstBlockAt + block * this.#blockBytes + (this.#layout.hasFlags ? 2 : 0);
  }

  #azimuthOf(data: Buffer, block: number): number {
    return data.readUInt16LE(this.#azimuthAt(block));
  }

  /** rad/s */
  #rateOf(data: Buffer, firings: number, blocksAFiring: number): number {
    const last = this.#azimuthOf(data, (firings - 1) * blocksAFiring);
    const first = firings > 1 ? this.#azimuthOf(data, 0) : this.#previous.azimuth;
    const seconds = Math.max(firings - 1, 1) * this.#layout.firingMicros * 1e-6;
    const rate = (((last - first + UNITS_A_TURN) % UNITS_A_TURN) * RADIANS_A_UNIT) / seconds;
    this.#previous = { azimuth: last, rate: rate < FASTEST_SPIN ? rate : this.#previous.rate };
    return this.#previous.rate;
  }

  #addBlock(
    data: Buffer,
    block: number,
    bank: number,
    echo: number,
    rate: number,
    time: number,
    points: PointBuffer,
  ): void {
    const { channels, channelBytes, metresPerUnit } = this.#layout;
    const { positions, intensities, times } = points;
    const [lasers, blockBytes] = [this.#lasers, this.#blockBytes];
    const azimuth = this.#azimuthOf(data, block) * RADIANS_A_UNIT - this.#vendor.zeroAzimuth;
    const [cos, sin] = [Math.cos(azimuth), Math.sin(azimuth)];
    let { count } = points;
    let at = this.#azimuthAt(block) + 2;
    for (
      let laser = LASER_NUMBERS * bank * channels, n = 0;
      n < channels;
      n++, at += channelBytes, laser += LASER_NUMBERS
    ) {
      const units = data[at] | (data[at + 1] << 8);
      // A firing with fewer returns than blocks repeats one.
      let isNew = units !== 0;
      for (let before = at - echo * blockBytes; before < at; before += blockBytes)
        isNew &&= units !== (data[before] | (data[before + 1] << 8));
      if (!isNew) continue;
      const forward = cos * lasers[laser] - sin * lasers[laser + 1];
      const right = sin * lasers[laser] + cos * lasers[laser + 1];
      // The turn during the delay is under a degree, so two terms of its series do.
      const turned = rate * lasers[laser + 4];
      const range = units * metresPerUnit + lasers[laser + 5];
      const level = range * lasers[laser + 2];
      positions[3 * count] = level * (forward - turned * (right + 0.5 * turned * forward));
      positions[3 * count + 1] = -level * (right + turned * (forward - 0.5 * turned * right));
      positions[3 * count + 2] = range * lasers[laser + 3] + lasers[laser + 6];
      intensities[count] = data[at + 2];
      times[count++] = time + lasers[laser + 4];
    }
    points.count = count;
  }
}
