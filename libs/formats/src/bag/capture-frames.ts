// The frames of a pcap or pcapng file, as a network card saw them.
import { SECOND } from "@fleetpose/geodesy";
import type { FileWindow } from "../io/file-window.ts";

/** A part of a buffer. A view would cost more than all else that is done with a frame. */
export interface Stretch {
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
}

export interface Frame extends Stretch {
  /** Where in the file `bytes` start. */
  readonly bytesAt: number;
  /** The two words of its stamp, for `timeOf`. */
  readonly high: number;
  readonly low: number;
  readonly from: Interface;
  /** Whether the capture kept only its start. */
  readonly isShortened: boolean;
}

/** Four times the longest IP datagram, as capturing programs allow. */
const MAX_FRAME_BYTES = 1 << 18;
/** Of a pcapng block of any kind. */
const [LEAST_BLOCK_BYTES, MAX_BLOCK_BYTES] = [12, 16 << 20];
const MAX_INTERFACES = 1000;

const [MICROSECOND_MAGIC, NANOSECOND_MAGIC, SECTION, BYTE_ORDER] = [0xa1b2c3d4, 0xa1b23c4d, 0x0a0d0d0a, 0x1a2b3c4d];
const [FILE_HEADER_BYTES, RECORD_HEADER_BYTES] = [24, 16];
const [INTERFACE_BLOCK, OBSOLETE_PACKET_BLOCK, PACKET_BLOCK] = [1, 2, 6];
const [RESOLUTION_OPTION, OFFSET_OPTION] = [9, 14];

interface Interface {
  readonly linkType: number;
  readonly ticksPerSecond: bigint;
  /** For a unit of a stamp's high word: pcap counts seconds there. */
  readonly highTicks: bigint;
  /** Nanoseconds. */
  readonly offset: bigint;
}

/** When it was captured: Unix nanoseconds. */
export function timeOf({ high, low, from }: Frame): bigint {
  return ((BigInt(high) * from.highTicks + BigInt(low)) * SECOND) / from.ticksPerSecond + from.offset;
}

/** All that is needed to read on from a place in the file. */
export interface Place {
  readonly at: number;
  readonly isLittle: boolean;
  readonly isBlocks: boolean;
  readonly interfaces: readonly Interface[];
}

export function looksLikeCapture(head: Buffer): boolean {
  if (head.length < 12) return false;
  const either = (at: number, magic: number): boolean =>
    head.readUInt32LE(at) === magic || head.readUInt32BE(at) === magic;
  return either(0, MICROSECOND_MAGIC) || either(0, NANOSECOND_MAGIC) || (either(0, SECTION) && either(8, BYTE_ORDER));
}

/** Reads one frame after another, until the file ends or makes no sense. */
export class FrameReader {
  readonly #window: FileWindow;
  #at = 0;
  #isLittle = true;
  #isBlocks = true;
  #interfaces: readonly Interface[] = [];

  /** From the file's start, unless a place is given. */
  constructor(window: FileWindow, place?: Place) {
    this.#window = window;
    const head = window.read(0, place ? 0 : FILE_HEADER_BYTES);
    if (place) {
      ({ at: this.#at, isLittle: this.#isLittle, isBlocks: this.#isBlocks, interfaces: this.#interfaces } = place);
    } else if (head.length === FILE_HEADER_BYTES && head.readUInt32LE(0) !== SECTION) {
      [this.#at, this.#isLittle, this.#isBlocks] = [FILE_HEADER_BYTES, head[0] !== 0xa1, false];
      const ticksPerSecond = this.#uint32(head, 0) === NANOSECOND_MAGIC ? SECOND : 1_000_000n;
      this.#interfaces = [
        { linkType: this.#uint32(head, 20) & 0xffff, ticksPerSecond, highTicks: ticksPerSecond, offset: 0n },
      ];
    }
  }

  get at(): number {
    return this.#at;
  }

  get place(): Place {
    return { at: this.#at, isLittle: this.#isLittle, isBlocks: this.#isBlocks, interfaces: this.#interfaces };
  }

  /** Null at the end, or where the file is cut off or damaged. `at` is then that place. */
  next(): Frame | null {
    if (!this.#isBlocks) return this.#record();
    for (let length = this.#blockLength(); length > 0; length = this.#blockLength()) {
      const frame = this.#takeIn(length);
      if (frame) return frame;
    }
    return null;
  }

  #uint32(bytes: Buffer, at: number): number {
    const first = this.#uint16(bytes, at);
    const second = this.#uint16(bytes, at + 2);
    return (this.#isLittle ? first | (second << 16) : (first << 16) | second) >>> 0;
  }

  /** Buffer's own methods check their arguments, which costs as much as all else that is done with a frame. */
  #uint16(bytes: Buffer, at: number): number {
    return this.#isLittle ? bytes[at] | (bytes[at + 1] << 8) : (bytes[at] << 8) | bytes[at + 1];
  }

  #record(): Frame | null {
    const window = this.#window;
    const header = window.locate(this.#at, RECORD_HEADER_BYTES);
    const length = header + RECORD_HEADER_BYTES <= window.bytes.length ? this.#uint32(window.bytes, header + 8) : 0;
    if (length === 0 || length > MAX_FRAME_BYTES) return null;
    const at = window.locate(this.#at, RECORD_HEADER_BYTES + length);
    const { bytes } = window;
    const start = at + RECORD_HEADER_BYTES;
    if (start + length > bytes.length) return null;
    const bytesAt = this.#at - at;
    this.#at += RECORD_HEADER_BYTES + length;
    return {
      bytes,
      bytesAt,
      start,
      end: start + length,
      high: this.#uint32(bytes, at),
      low: this.#uint32(bytes, at + 4),
      from: this.#interfaces[0],
      isShortened: length < this.#uint32(bytes, at + 12),
    };
  }

  /** Of the next block, where it stands at both ends. 0 if that is not whole. */
  #blockLength(): number {
    const window = this.#window;
    const head = window.locate(this.#at, LEAST_BLOCK_BYTES);
    if (head + LEAST_BLOCK_BYTES > window.bytes.length) return 0;
    if (this.#uint32(window.bytes, head) === SECTION)
      [this.#isLittle, this.#interfaces] = [window.bytes.readUInt32LE(head + 8) === BYTE_ORDER, []];
    const length = this.#uint32(window.bytes, head + 4);
    if (length < LEAST_BLOCK_BYTES || length > MAX_BLOCK_BYTES) return 0;
    const end = window.locate(this.#at, length) + length;
    return end <= window.bytes.length && this.#uint32(window.bytes, end - 4) === length ? length : 0;
  }

  /** Passes a block that is whole, and gives its frame if it has one. */
  #takeIn(length: number): Frame | null {
    const at = this.#window.locate(this.#at, length);
    const { bytes } = this.#window;
    const bytesAt = this.#at - at;
    this.#at += length;
    const type = this.#uint32(bytes, at);
    if (type === INTERFACE_BLOCK && length >= 20 && this.#interfaces.length < MAX_INTERFACES)
      this.#interfaces = [...this.#interfaces, this.#interfaceOf(bytes.subarray(at, at + length))];
    if ((type !== PACKET_BLOCK && type !== OBSOLETE_PACKET_BLOCK) || length < 32) return null;
    const from = this.#interfaces[type === PACKET_BLOCK ? this.#uint32(bytes, at + 8) : this.#uint16(bytes, at + 8)];
    if (!from) return null;
    const start = at + 28;
    const end = Math.min(start + this.#uint32(bytes, at + 20), at + length - 4);
    const high = this.#uint32(bytes, at + 12);
    const low = this.#uint32(bytes, at + 16);
    return { bytes, bytesAt, start, end, high, low, from, isShortened: end - start < this.#uint32(bytes, at + 24) };
  }

  #interfaceOf(block: Buffer): Interface {
    let [ticksPerSecond, offset] = [1_000_000n, 0n];
    for (let at = 16; at + 12 <= block.length; at += 4 + 4 * Math.ceil(this.#uint16(block, at + 2) / 4)) {
      const [code, power] = [this.#uint16(block, at), block[at + 4]];
      if (code === RESOLUTION_OPTION) ticksPerSecond = (power & 0x80 ? 2n : 10n) ** BigInt(power & 0x7f);
      if (code === OFFSET_OPTION)
        offset = SECOND * (this.#isLittle ? block.readBigInt64LE(at + 4) : block.readBigInt64BE(at + 4));
    }
    return { linkType: this.#uint16(block, 8), ticksPerSecond, highTicks: 1n << 32n, offset };
  }
}
