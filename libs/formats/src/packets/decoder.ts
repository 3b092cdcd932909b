// What the shared code for sweeps needs to know of a LiDAR's packets.
import type { PointBlock } from "@fleetpose/messages";

/** Where a packet lies in time and in the sensor's turn. */
export interface PacketPlace {
  /** Of its first firing: nanoseconds on the sensor's clock. */
  readonly time: bigint;
  /** From 0 to 1. A sweep ends where it falls. */
  readonly turn: number;
  /** Seconds until the next packet is due. */
  readonly period: number;
}

export interface SweepPacket {
  readonly data: Buffer;
  /** Seconds from the sweep's start to its first firing. */
  readonly start: number;
}

export interface DecodedSweep {
  readonly points: PointBlock;
  /** Seconds until the last firing. */
  readonly duration: number;
}

export interface PacketDecoder {
  /** For messages. */
  readonly model: string;
  /** That a packet can hold. */
  readonly mostPoints: number;
  /** Nanoseconds after which its clock starts again from 0, if it does. */
  readonly clockPeriod?: bigint;
  /** Whether its clock shows a date even when nothing has set it. */
  readonly showsFalseDates?: boolean;
  /** Whether the packet has this model's length and marks. */
  fits(data: Buffer): boolean;
  /** Null for a packet that fits and holds no measurement. */
  placeOf(data: Buffer): PacketPlace | null;
  /** Each packet must fit, and have a place. */
  sweepOf(packets: readonly SweepPacket[]): DecodedSweep;
}
