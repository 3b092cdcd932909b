import type { Stage } from "../../processor.ts";
import type { Fault } from "../admission.ts";
import type { Topic } from "../topics.ts";
import { DriveTable } from "./drive-table.ts";
import { driveKey, type Input } from "./input.ts";
import { ArrivalQueue, InputOrder } from "./input-order.ts";
import type { Outbox } from "./outbox.ts";
import { SensorQueue } from "./sensor-queue.ts";
import type { Step, StoredState } from "./state-log.ts";

/** A stage and its place among the topics. */
export interface StageWiring {
  readonly stage: Stage;
  readonly inputs: readonly Topic[];
  readonly output: Topic;
  /**
   * Whether the inputs are the sensors' topics. They are then merged by event time, and a drive that goes idle is
   * ended. Other stages get a drive's records as they are read, each topic's in order.
   */
  readonly readsSensors?: boolean;
  /** The least time between its transactions, in commit intervals. 1 unless given. */
  readonly commitIntervals?: number;
}

/** A later stage ends a drive on its summary. After this long without one, the summary is taken to be lost. */
const ABANDON_MILLISECONDS = 7 * 86_400_000;

/** How long a drive that has come to its end waits for records that are missing from its middle. */
const HOLE_MILLISECONDS = 10_000;

const ABANDONED: Fault = { reason: "idle", text: "Nothing came for a week, and the drive never ended. Replay it." };

/** All that a stage holds for one partition, and the steps that change it. Live work and a restore take the same steps. */
export class StageState {
  readonly table: DriveTable;
  readonly order: InputOrder;
  /** Drives whose state could not be brought back, and which are yet to be given up. */
  readonly broken = new Map<string, Fault>();
  readonly #readsSensors: boolean;

  constructor({ stage, readsSensors = false }: StageWiring, stored: StoredState) {
    this.#readsSensors = readsSensors;
    this.table = new DriveTable(stage);
    this.order = new InputOrder(
      (memory) => (readsSensors ? new SensorQueue(memory) : new ArrivalQueue()),
      stored.progress.queues,
    );
  }

  consume(input: Input, outbox: Outbox): Step {
    if (input.fault) {
      outbox.reject(input.message?.value ?? { vehicle: input.key ?? "", drive: "" }, input.fault, input);
      return ["reject", input.topic, input.offset];
    }
    this.order.note(input);
    this.table.apply(input, outbox);
    return ["apply", input.topic, input.offset];
  }

  /** The drives of which nothing has come for too long, by the watermark. */
  idleDrives(watermark: number, idleSeconds: number): string[] {
    const limit = this.#readsSensors ? 1000 * idleSeconds : ABANDON_MILLISECONDS;
    return this.table.running.flatMap((facts) => {
      const key = driveKey(facts);
      const wait = this.order.isExhausted(key) ? Math.min(limit, HOLE_MILLISECONDS) : limit;
      return watermark - facts.lastAppended > wait && !this.order.holds(key) ? [key] : [];
    });
  }

  expire(key: string, outbox: Outbox): Step {
    if (this.#readsSensors) this.table.end(key, outbox);
    else this.table.giveUp(key, ABANDONED, outbox);
    return ["expire", key];
  }

  /** Only as part of a checkpoint, since no step records it. */
  tidy(outbox: Outbox): void {
    for (const [key, fault] of this.broken) this.table.giveUp(key, fault, outbox);
    this.broken.clear();
    this.table.prune();
    const running = new Set(this.table.running.map(driveKey));
    this.order.retain((key) => running.has(key));
  }
}
