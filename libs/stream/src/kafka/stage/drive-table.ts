import { messageOf } from "@fleetpose/errors";
import { eventTime, type Message } from "@fleetpose/messages";
import type { Processor, Stage } from "../../processor.ts";
import { workClock } from "../../work-clock.ts";
import type { Fault } from "../admission.ts";
import { driveKey, type SoundInput } from "./input.ts";
import type { Outbox } from "./outbox.ts";
import type { Trace } from "./trace.ts";

/** In one partition. */
export const MAX_RUNNING_DRIVES = 2000;
/** So many ended drives are remembered in a partition, so that a drive that is sent again gives no second result. */
export const MAX_ENDED_DRIVES = 2000;

/** The code of the notice with which a drive's summary says that a stage gave the drive up. */
export const DRIVE_FAILED = "drive-failed";

/** What the runtime knows of a drive. Checkpoints hold it, so it is plain data. */
export interface DriveFacts {
  readonly vehicle: string;
  readonly drive: string;
  /** When the broker took its newest record: Unix milliseconds. */
  lastAppended: number;
  /** Whether the next stage has had the rig, and not yet the summary. */
  announced: boolean;
  steps: number;
  /** The event time of the last output. */
  time: bigint;
  cpuMilliseconds: number;
}

interface Drive {
  readonly facts: DriveFacts;
  /** Null once the drive is given up. Its later records are passed over. */
  processor: Processor | null;
  changed: boolean;
}

export interface SavedDrive {
  readonly facts: DriveFacts;
  /** Null for a drive that was given up. */
  readonly snapshot: Uint8Array | null;
}

/** The processors of one partition. The same calls in the same order give the same outputs, and none of them throws. */
export class DriveTable {
  readonly #stage: Stage;
  readonly #drives = new Map<string, Drive>();

  constructor(stage: Stage) {
    this.#stage = stage;
  }

  get keys(): string[] {
    return [...this.#drives.keys()];
  }

  get running(): DriveFacts[] {
    const running: DriveFacts[] = [];
    for (const { processor, facts } of this.#drives.values()) if (processor?.finished === false) running.push(facts);
    return running;
  }

  /** Whether the drive has finished, or was given up. */
  isOver(key: string): boolean {
    const drive = this.#drives.get(key);
    return drive !== undefined && drive.processor?.finished !== false;
  }

  hasChanged(key: string): boolean {
    return this.#driveOf(key).changed;
  }

  apply(input: SoundInput, outbox: Outbox): void {
    const { vehicle, drive: id } = input.message.value;
    const key = input.drive;
    let drive = this.#drives.get(key);
    if (!drive) {
      if (this.#drives.size >= MAX_RUNNING_DRIVES && this.running.length >= MAX_RUNNING_DRIVES) {
        const text = `${MAX_RUNNING_DRIVES} drives are running in this partition. End each drive, or use more partitions.`;
        outbox.reject(input.message.value, { reason: "too-many-drives", text }, input);
        return;
      }
      const facts = { vehicle, drive: id, lastAppended: 0, announced: false, steps: 0, time: 0n, cpuMilliseconds: 0 };
      drive = { facts, processor: this.#stage.create(), changed: true };
      this.#drives.set(key, drive);
    }
    drive.facts.lastAppended = Math.max(drive.facts.lastAppended, input.appended);
    this.#process(drive, input.message, input, outbox);
  }

  /** Ends a drive that has gone idle, with what has come. For the stage that reads the sensors. */
  end(key: string, outbox: Outbox): void {
    const drive = this.#driveOf(key);
    const { vehicle, drive: id, time } = drive.facts;
    const value = { vehicle, drive: id, time, streams: [], notices: [], rejected: [] };
    this.#process(drive, { type: "DriveEnd", value }, null, outbox);
    if (this.isOver(key)) return;
    this.giveUp(key, { reason: "idle", text: "The drive went idle, and could not be ended." }, outbox);
  }

  /** Frees a drive's state, writes a dead letter, and tells the later stages that nothing more will come. */
  giveUp(key: string, fault: Fault, outbox: Outbox, cause: SoundInput | null = null): void {
    const drive = this.#driveOf(key);
    const { vehicle, drive: id, time, steps, lastAppended } = drive.facts;
    drive.processor = null;
    drive.changed = true;
    outbox.reject(drive.facts, fault, cause ?? { appended: lastAppended });
    if (!drive.facts.announced) return;
    drive.facts.announced = false;
    const notice = {
      code: DRIVE_FAILED,
      sensor: null,
      time,
      text: `${this.#stage.name}: ${fault.text.slice(0, 2000)}`,
    };
    const summary = { vehicle, drive: id, time, frames: steps, complete: false, timing: [], rejected: [], links: [] };
    outbox.send({ type: "DriveSummary", value: { ...summary, notices: [notice] } }, { received: lastAppended });
  }

  /** Forgets the ended drives that are beyond the limit, the longest quiet first. */
  prune(): void {
    const ended = [...this.#drives].filter(([key]) => this.isOver(key));
    ended.sort(([, a], [, b]) => b.facts.lastAppended - a.facts.lastAppended);
    for (const [key] of ended.slice(MAX_ENDED_DRIVES)) this.#drives.delete(key);
  }

  save(key: string, outbox: Outbox): SavedDrive {
    const drive = this.#driveOf(key);
    let snapshot = null;
    try {
      snapshot = drive.processor?.snapshot() ?? null;
    } catch (error) {
      this.giveUp(key, processorFault(error), outbox);
    }
    drive.changed = false;
    return { facts: drive.facts, snapshot };
  }

  /** Gives the fault if the snapshot cannot be read. The drive then has no processor, and is yet to be given up. */
  load({ facts, snapshot }: SavedDrive): Fault | null {
    const drive: Drive = { facts, processor: null, changed: false };
    this.#drives.set(driveKey(facts), drive);
    if (!snapshot) return null;
    try {
      const processor = this.#stage.create();
      processor.restore(snapshot);
      drive.processor = processor;
      return null;
    } catch (error) {
      return { reason: "bad-checkpoint", text: messageOf(error) };
    }
  }

  #driveOf(key: string): Drive {
    return this.#drives.get(key) as Drive;
  }

  #process(drive: Drive, message: Message, input: SoundInput | null, outbox: Outbox): void {
    const { facts, processor } = drive;
    if (!processor) return;
    drive.changed = true;
    try {
      const before = workClock();
      const outputs = processor.process(message);
      const spent = workClock() - before;
      facts.cpuMilliseconds += spent;
      outbox.cpuMilliseconds += spent;
      for (const output of outputs) {
        if (output.type !== "Rejection")
          this.#pass(facts, output, input?.trace ?? { received: facts.lastAppended }, outbox);
        else outbox.reject(output.value, output.value, input ?? { appended: facts.lastAppended });
      }
    } catch (error) {
      this.giveUp(driveKey(facts), processorFault(error), outbox, input);
    }
  }

  #pass(facts: DriveFacts, output: Message, { received, cpuMilliseconds: earlier }: Trace, outbox: Outbox): void {
    const isLast = output.type === "DriveSummary";
    const cpuMilliseconds = isLast ? { ...earlier, [this.#stage.name]: facts.cpuMilliseconds } : undefined;
    outbox.send(output, { received, cpuMilliseconds });
    facts.announced = !isLast;
    facts.time = eventTime(output) ?? facts.time;
    if (!isLast && output.type !== "Rig") facts.steps++;
  }
}

function processorFault(error: unknown): Fault {
  const cure = "The rest of the drive is passed over. Replay it once the cause is mended.";
  return { reason: "processor-failed", text: `${messageOf(error).replace(/\.$/, "")}. ${cure}` };
}
