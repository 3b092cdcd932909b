import type { Message } from "@fleetpose/messages";
import type { Fault } from "../admission.ts";
import type { Trace } from "./trace.ts";

interface ReadRecord {
  /** Within the namespace. */
  readonly topic: string;
  readonly offset: number;
  /** When the broker took it: Unix milliseconds. */
  readonly appended: number;
  readonly size: number;
}

/** A record for a processor. It shares no memory with the fetch that brought it. */
export interface SoundInput extends ReadRecord {
  readonly fault: null;
  readonly message: Message;
  /** Its `driveKey`. */
  readonly drive: string;
  readonly trace: Trace;
  /** The message is then only an outline, which no processor may see. */
  readonly parked?: true;
  /** Kept by the queue that merges sensors, once it knows the clock: Unix milliseconds. */
  roughTime?: number;
}

/** A record for the dead letters. */
export interface FaultyInput extends ReadRecord {
  readonly fault: Fault;
  readonly key: string | null;
  /** Where it could be decoded. */
  readonly message: Message | null;
  /** Its first bytes, where it could not. */
  readonly excerpt: Uint8Array;
}

export type Input = SoundInput | FaultyInput;

/** Ids hold no slash, so this names one drive. */
export function driveKey({ vehicle, drive }: { readonly vehicle: string; readonly drive: string }): string {
  return `${vehicle}/${drive}`;
}

export const PARKED_BYTES = 600;

/** Decoded, a small record takes several times its size, while a cloud stays the bytes that it was. */
export function memoryOf({ size, parked }: SoundInput): number {
  return parked ? PARKED_BYTES : size + 5 * Math.min(size, 4096);
}
