import type { Message } from "@fleetpose/messages";
import type { Fault } from "../admission.ts";
import type { TaskContext } from "../group/partition-runner.ts";
import { takeTurn } from "../turns.ts";
import { Inbox } from "./inbox.ts";
import { driveKey } from "./input.ts";
import { type Destination, Outbox } from "./outbox.ts";
import { sentSinceCheckpoint } from "./sent-outputs.ts";
import { StageState, type StageWiring } from "./stage-state.ts";
import type { Step, StoredState } from "./state-log.ts";
import { StateStore } from "./state-store.ts";

export interface Restored {
  readonly store: StateStore;
  readonly inbox: Inbox;
  readonly state: StageState;
  /** What the first transaction has to send. */
  readonly outbox: Outbox;
  /** Whether the stored state would not lead here again, so that no journal may be built upon it. */
  readonly needsCheckpoint: boolean;
  /** How long it took to repeat the journal. */
  readonly repeatMilliseconds: number;
}

type Loaded = Pick<Restored, "inbox" | "state">;

const INPUTS_LOST: Fault = {
  reason: "data-lost",
  text: "Records that the drive's state rests on are no longer on the broker. Replay the drive from the archive.",
};

const OUTPUTS_LOST: Fault = {
  reason: "data-lost",
  text: "The outputs that the last release sent are no longer on the broker. Replay the drive from the archive.",
};

/** While the journal is repeated, it takes no dead letter but those about a drive that this code fails on. */
class RejoinOutbox extends Outbox {
  isRepeating = true;

  override reject(...[subject, fault, input]: Parameters<Outbox["reject"]>): void {
    if (!this.isRepeating || fault.reason === "processor-failed") super.reject(subject, fault, input);
  }
}

async function loadCheckpoint(context: TaskContext, wiring: StageWiring, stored: StoredState): Promise<Loaded> {
  const inbox = await Inbox.open(context, wiring.inputs, stored.progress.positions, stored.progress.brokerTime);
  const state = new StageState(wiring, stored);
  for (const saved of stored.drives) {
    await takeTurn();
    const fault = state.table.load(saved);
    if (fault) state.broken.set(driveKey(saved.facts), fault);
  }
  return { inbox, state };
}

/** False if the step's record is gone. */
async function repeat(step: Step, { state, inbox }: Loaded, outbox: Outbox): Promise<boolean> {
  if (step[0] === "expire") {
    if (state.table.keys.includes(step[1])) state.expire(step[1], outbox);
    return true;
  }
  const [action, topic, offset] = step;
  const input = await inbox.recall(topic, offset);
  if (input) inbox.markDone(input);
  // What was rejected stays so, even if its schema has become known since.
  if (action === "reject") return true;
  if (input?.fault !== null) return false;
  state.consume(input, outbox);
  return true;
}

/** False if any step's record is gone. */
async function repeatAll(
  context: TaskContext,
  steps: readonly Step[],
  loaded: Loaded,
  outbox: Outbox,
): Promise<boolean> {
  let isWhole = true;
  for (const step of steps) {
    await takeTurn();
    context.stopping.throwIfAborted();
    isWhole = (await repeat(step, loaded, outbox)) && isWhole;
  }
  return isWhole;
}

/** Repeats the journal, and drops the outputs. False as soon as they are not the very bytes that were committed. */
async function repeatExactly(
  context: TaskContext,
  destination: Destination,
  { journal }: StoredState,
  loaded: Loaded,
): Promise<boolean> {
  for (const { steps, checksum } of journal) {
    const dropped = new Outbox(destination);
    if (!(await repeatAll(context, steps, loaded, dropped)) || dropped.checksum !== checksum) return false;
  }
  return true;
}

/** Repeats a journal that other code wrote, and returns the outputs which go beyond those that that code committed. */
async function rejoin(
  context: TaskContext,
  destination: Destination,
  { journal }: StoredState,
  loaded: Loaded,
): Promise<Outbox> {
  const { table, broken } = loaded.state;
  // A drive whose snapshot could not be read looks as if it had ended, and says nothing of where the checkpoint is.
  const isFromBefore = (output: Message): boolean => !broken.has(driveKey(output.value)) && table.isFromBefore(output);
  let areOutputsLost = journal.some(({ checksum }) => checksum !== 0);
  for await (const { message, appended } of sentSinceCheckpoint(context, destination.output, isFromBefore)) {
    table.noteSent(message, appended);
    areOutputsLost = false;
  }
  const outbox = new RejoinOutbox(destination);
  const steps = journal.flatMap((entry) => entry.steps);
  const isWhole = await repeatAll(context, steps, loaded, areOutputsLost ? new Outbox(destination) : outbox);
  outbox.isRepeating = false;
  if (!isWhole || areOutputsLost) {
    for (const facts of table.running) broken.set(driveKey(facts), isWhole ? OUTPUTS_LOST : INPUTS_LOST);
  }
  return outbox;
}

function secondsBetween(from: number, to: number): number {
  return Math.round(to - from) / 1000;
}

/** Fences the partition, loads its checkpoint, and repeats the journal's steps in their order. */
export async function restore(context: TaskContext, wiring: StageWiring, destination: Destination): Promise<Restored> {
  const { partition, log, observer } = context;
  const began = performance.now();
  const store = await StateStore.claim(context, wiring.stage.name);
  const claimedAt = performance.now();
  const stored = await store.read();
  // A try that fails has changed the facts and the queues' memories, so it gets copies.
  const copy = stored.drives.map(({ facts, snapshot }) => ({ facts: { ...facts }, snapshot }));
  let loaded = await loadCheckpoint(context, wiring, {
    ...stored,
    progress: structuredClone(stored.progress),
    drives: copy,
  });
  const loadedAt = performance.now();
  let outbox = new Outbox(destination);
  const isExact = await repeatExactly(context, destination, stored, loaded);
  if (!isExact) {
    loaded = await loadCheckpoint(context, wiring, stored);
    outbox = await rejoin(context, destination, stored, loaded);
  }
  const { table, broken } = loaded.state;
  const isUpgrade = stored.isForeign || !isExact;
  if (isUpgrade) table.noteUpgrade();
  const replayed = stored.journal.reduce((sum, { steps }) => sum + steps.length, 0);
  const now = performance.now();
  const event = { seconds: secondsBetween(began, now), replayed };
  const parts = {
    claim: secondsBetween(began, claimedAt),
    load: secondsBetween(claimedAt, loadedAt),
    repeat: secondsBetween(loadedAt, now),
  };
  if (store.hasCheckpoint)
    log.info({ partition, drives: table.running.length, ...event, parts, upgraded: isUpgrade }, "restored");
  observer.restored?.(partition, event);
  return {
    store,
    ...loaded,
    outbox,
    needsCheckpoint: isUpgrade || broken.size > 0,
    repeatMilliseconds: now - loadedAt,
  };
}
