import type { Rig, SensorFault } from "@fleetpose/messages";
import type { Frame } from "../frame.ts";
import type { FaultLog } from "./fault.ts";
import type { Readings } from "./readings.ts";

/** What a check is shown. None of it comes from an estimate, so a sensor that lies cannot have bent it. */
export interface Inquiry {
  readonly rig: Rig;
  /** The newest frame, as it came. */
  readonly frame: Frame;
  /** A time before all records of the drive. */
  readonly start: number;
  /** The last seconds as they came, for the suspect, and with the known faults mended or left out, for its witnesses. */
  readonly given: Readings;
  readonly passed: Readings;
  readonly log: FaultLog;
}

/** Tests one source against the others. Its memory is plain data. */
export interface Check<Memory = never> {
  readonly name: string;
  createMemory(rig: Rig): Memory;
  /** Called for each frame, before its readings are kept. */
  watch?(inquiry: Inquiry, memory: Memory): void;
  /** Called about once a second. */
  compare?(inquiry: Inquiry, memory: Memory): void;
}

/** A check, with the type of its memory forgotten. */
export type AnyCheck = Check<unknown>;

/** Gives a frame with one fault mended or left out. `before` holds the frame's predecessors as they came. */
export type Mend = (frame: Frame, fault: SensorFault, around: { rig: Rig; before: Predecessors }) => Frame;

/** By a fault's id and a part of a solution: the numbers that the receiver last gave for it. */
export type Predecessors = Record<string, readonly number[]>;
