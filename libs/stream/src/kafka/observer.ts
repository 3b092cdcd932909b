import type { DeadLetter, Message } from "@fleetpose/messages";

export interface CommittedOutput {
  readonly message: Message;
  /** When the broker took the sensor record that set it off: Unix milliseconds. */
  readonly received: number;
}

export interface Commit {
  /** Input records done with. */
  readonly records: number;
  /** Time spent working on them. */
  readonly cpuSeconds: number;
  readonly outputs: readonly CommittedOutput[];
  /** In place of outputs that go to files: their count, and the `received` of the one that waited longest. */
  readonly stored?: { readonly records: number; readonly received: number };
  readonly deadLetters: readonly DeadLetter[];
}

export interface Backlog {
  /** By topic name within the namespace: records not yet processed. */
  readonly pending: Readonly<Record<string, number>>;
  /** An estimate of the memory of records that were read and wait for their turn. */
  readonly heldBytes: number;
  /** Drives that have not ended. */
  readonly drives: number;
}

/** Follows one service's work, partition by partition, for metrics. It sees only what is committed, and must not throw. */
export interface ServiceObserver {
  /** The partition's state is back, after `replayed` records were run again from its checkpoint. */
  restored?(partition: number, event: { readonly seconds: number; readonly replayed: number }): void;
  committed?(partition: number, commit: Commit): void;
  backlog?(partition: number, backlog: Backlog): void;
  /** Retention removed records before they were read. */
  dataLost?(partition: number, topic: string): void;
  /** The partition moved, or failed and is about to be restored. Whatever is known of its vehicles is stale. */
  released?(partition: number): void;
}
