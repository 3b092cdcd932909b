import type { PartitionedService, TaskContext } from "../group/partition-runner.ts";
import { pauseUntilTick, takeTurn } from "../turns.ts";
import { CheckpointSchedule } from "./checkpoint-schedule.ts";
import type { Inbox } from "./inbox.ts";
import type { Input } from "./input.ts";
import { type Destination, Outbox } from "./outbox.ts";
import { park } from "./parking.ts";
import { type Restored, restore } from "./restore.ts";
import type { StageState, StageWiring } from "./stage-state.ts";
import type { Step } from "./state-log.ts";
import type { StateStore } from "./state-store.ts";

export interface StageSettings {
  /** Sets how often a partition commits, which trades latency for the load of the broker and the services. */
  readonly commitSeconds: number;
  /** The longest time between checkpoints. A busy partition writes more. */
  readonly checkpointSeconds: number;
  /** A drive of which nothing comes for so long is ended. */
  readonly idleSeconds: number;
  /** For each partition: the memory for records that wait for their turn. */
  readonly bufferBytes: number;
}

type TaskSettings = StageSettings & Pick<StageWiring, "readsSensors">;

const LONG_POLL_MILLISECONDS = 500;
/** With a backlog, a transaction takes this much work, or this much output. */
const BUSY_CYCLE_MILLISECONDS = 250;
const BYTES_PER_TRANSACTION = 8 << 20;
const STEPS_PER_TRANSACTION = 20_000;
/** Of the buffer. Beyond it, a vehicle's records are parked. */
const SHARE_OF_A_VEHICLE = 0.25;
/** A restore may follow a long outage of the broker, after which vehicles need a moment to be heard again. */
const RECONNECT_SECONDS = 60;
/** How often it looks for idle drives, and reports its lag. */
const ROUND_MILLISECONDS = 400;
/** Steps that gave no output need not be committed at once. */
const QUIET_COMMIT_MILLISECONDS = 1000;

/** Serves one partition: read, process, commit, and again. It reads no faster than it processes. */
class StageTask {
  readonly #context: TaskContext;
  readonly #settings: TaskSettings;
  readonly #destination: Destination;
  readonly #store: StateStore;
  readonly #inbox: Inbox;
  readonly #state: StageState;
  readonly #schedule: CheckpointSchedule;
  readonly #startedAt = performance.now();
  #outbox: Outbox;
  #steps: Step[] = [];
  #committedAt = 0;
  #roundAt = -Infinity;

  constructor(context: TaskContext, settings: TaskSettings, destination: Destination, restored: Restored) {
    this.#context = context;
    this.#settings = settings;
    this.#destination = destination;
    ({ store: this.#store, inbox: this.#inbox, state: this.#state, outbox: this.#outbox } = restored);
    const phase = context.partition / context.fleet.partitions;
    this.#schedule = new CheckpointSchedule(1000 * settings.checkpointSeconds, phase);
    this.#schedule.noteWork(restored.repeatMilliseconds);
  }

  async run(checkpointFirst: boolean): Promise<void> {
    const { stopping } = this.#context;
    if (checkpointFirst) await this.#commit(true);
    this.#context.markReady();
    for (let hasWork = false; !stopping.aborted; ) {
      await this.#read(hasWork);
      await this.#readAhead();
      const began = performance.now();
      hasWork = await this.#process(began + BUSY_CYCLE_MILLISECONDS);
      const isRoundDue = began - this.#roundAt > ROUND_MILLISECONDS;
      if (isRoundDue && !hasWork) this.#expireIdleDrives();
      await this.#commitIfDue();
      if (isRoundDue) this.#report();
      if (this.#settings.readsSensors && this.#state.order.heldBytes > 0) await this.#inbox.probeReplication();
      if (!hasWork && !this.#inbox.isAdvancing)
        await pauseUntilTick(1000 * this.#settings.commitSeconds, began, stopping);
    }
    if (this.#hasUnsavedWork) await this.#commit(true);
    this.#report();
  }

  get #hasUnsavedWork(): boolean {
    return this.#steps.length > 0 || this.#store.hasJournal;
  }

  get #isBufferFull(): boolean {
    return this.#state.order.heldBytes > this.#settings.bufferBytes;
  }

  /** Other drives' records may lie behind one drive's backlog, so up to half of the time goes to finding them. */
  async #readAhead(): Promise<void> {
    const deadline = performance.now() + BUSY_CYCLE_MILLISECONDS;
    const isShared = this.#inbox.isAdvancing && this.#state.table.running.length > 1;
    while (isShared && this.#inbox.isAdvancing && !this.#isBufferFull && performance.now() < deadline) {
      await this.#read(true);
    }
  }

  async #read(hasWork: boolean): Promise<void> {
    const { order, table } = this.#state;
    const isFull = this.#isBufferFull;
    if (isFull && hasWork) return;
    // Records that are held may be waiting for nothing but the watermark, which moves with each fetch.
    const holdingWait = Math.min(1000 * this.#settings.commitSeconds, LONG_POLL_MILLISECONDS);
    const wait = hasWork || isFull ? 0 : order.heldBytes > 0 ? holdingWait : LONG_POLL_MILLISECONDS;
    // Reading on past a drive's backlog costs a second fetch of it. That pays if the drive waits, or if others would.
    const mayPark = !hasWork || table.running.length > 1;
    for (const input of await this.#inbox.read(wait, isFull)) {
      if (input.fault || table.isOver(input.drive)) {
        await this.#consume(input);
        if (this.#isFullTransaction) await this.#commitIfDue();
      } else {
        const isHog = order.bytesOf(input.message.value.vehicle) > SHARE_OF_A_VEHICLE * this.#settings.bufferBytes;
        order.add(mayPark && isHog ? park(input) : input);
      }
    }
    if (order.heldBytes === 0) this.#inbox.dropCache();
  }

  /** True if it had to stop with work left. */
  async #process(deadline: number): Promise<boolean> {
    for (const input of this.#state.order.ready(this.#inbox.watermark, this.#settings.bufferBytes)) {
      await this.#consume(input);
      if (this.#isFullTransaction || performance.now() > deadline) return true;
    }
    return false;
  }

  get #isFullTransaction(): boolean {
    return this.#outbox.bytes > BYTES_PER_TRANSACTION || this.#steps.length > STEPS_PER_TRANSACTION;
  }

  async #consume(input: Input): Promise<void> {
    const whole = !input.fault && input.parked ? await this.#inbox.unpark(input) : input;
    await takeTurn();
    const began = performance.now();
    this.#steps.push(this.#state.consume(whole, this.#outbox));
    this.#schedule.noteWork(performance.now() - began);
    this.#inbox.markDone(input);
  }

  #expireIdleDrives(): void {
    const { idleSeconds } = this.#settings;
    const isFresh = performance.now() - this.#startedAt < 1000 * Math.min(idleSeconds, RECONNECT_SECONDS);
    for (const key of this.#state.idleDrives(this.#inbox.watermark.value, isFresh ? Infinity : idleSeconds)) {
      this.#context.log.warn({ drive: key }, "ending an idle drive");
      this.#steps.push(this.#state.expire(key, this.#outbox));
    }
  }

  async #commitIfDue(): Promise<void> {
    if (!this.#hasUnsavedWork) {
      this.#schedule.noteSaved();
    } else if (!this.#store.hasCheckpoint || this.#schedule.isDue) {
      await this.#commit(true);
    } else if (this.#steps.length > 0) {
      const hasOutput = this.#outbox.outputs.length + this.#outbox.deadLetters.length > 0;
      if (hasOutput || this.#isFullTransaction || performance.now() - this.#committedAt > QUIET_COMMIT_MILLISECONDS)
        await this.#commit(false);
    }
  }

  async #commit(withCheckpoint: boolean): Promise<void> {
    const { partition, observer, log } = this.#context;
    const outbox = this.#outbox;
    if (withCheckpoint) {
      this.#state.tidy(outbox);
      const { positions, watermark } = this.#inbox;
      const progress = { positions, queues: this.#state.order.memories, brokerTime: watermark.brokerTime() };
      this.#schedule.noteSaved(await this.#store.commitCheckpoint(outbox, this.#state.table, progress));
    } else {
      await this.#store.commitJournal(outbox, this.#steps);
    }
    const { outputs, deadLetters, cpuMilliseconds } = outbox;
    const records = this.#steps.filter(([action]) => action !== "expire").length;
    observer.committed?.(partition, { records, cpuSeconds: cpuMilliseconds / 1000, outputs, deadLetters });
    if (deadLetters.length > 0) {
      const { vehicle, drive, reason, text } = deadLetters[0];
      log.warn({ partition, count: deadLetters.length, first: { vehicle, drive, reason, text } }, "dead letters");
    }
    this.#context.reportOffsets(this.#inbox.offsets);
    this.#outbox = new Outbox(this.#destination);
    this.#steps = [];
    this.#committedAt = performance.now();
  }

  #report(): void {
    this.#roundAt = performance.now();
    if (this.#steps.length === 0) this.#context.reportOffsets(this.#inbox.offsets);
    const { table, order } = this.#state;
    const { partition, observer } = this.#context;
    observer.backlog?.(partition, {
      pending: this.#inbox.pending,
      heldBytes: order.heldBytes,
      drives: table.running.length,
    });
  }
}

/** Runs a stage's processors on Kafka, exactly once. */
export function stageService(wiring: StageWiring, common: StageSettings): PartitionedService {
  const { stage, inputs, output, readsSensors, commitIntervals = 1 } = wiring;
  const settings = { ...common, readsSensors, commitSeconds: commitIntervals * common.commitSeconds };
  return {
    name: stage.name,
    inputs,
    async serve(context: TaskContext): Promise<void> {
      const destination = { fleet: context.fleet, service: stage.name, partition: context.partition, output };
      const restored = await restore(context, wiring, destination);
      const task = new StageTask(context, settings, destination, restored);
      await task.run(restored.needsCheckpoint);
    },
  };
}
