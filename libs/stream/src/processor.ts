import type { Message } from "@fleetpose/messages";

/**
 * One stage's state machine for one drive of one vehicle. It is deterministic: no I/O, no wall clock, no unseeded
 * randomness. It changes neither the messages that it is given nor those that it has returned.
 */
export interface Processor {
  /**
   * The outputs that a message causes, in order. A `Rejection` among them is about this very message: the runtime keeps
   * it beside the message, and passes all other outputs on. Every stage passes on the drive's `Rig` first and its
   * `DriveSummary` last.
   */
  process(message: Message): Message[];
  /** Whether the drive has ended. The state is then tiny, and serves only to turn stragglers away. */
  readonly finished: boolean;
  /** All of the state. A processor restored from it gives the same bytes from there on as this one. */
  snapshot(): Uint8Array;
  restore(snapshot: Uint8Array): void;
}

export interface Stage {
  readonly name: string;
  create(): Processor;
}
