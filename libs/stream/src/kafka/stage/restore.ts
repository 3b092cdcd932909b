import type { Fault } from "../admission.ts";
import type { TaskContext } from "../group/partition-runner.ts";
import { takeTurn } from "../turns.ts";
import { Inbox } from "./inbox.ts";
import { driveKey } from "./input.ts";
import { type Destination, Outbox } from "./outbox.ts";
import { StageState, type StageWiring } from "./stage-state.ts";
import type { Step } from "./state-log.ts";
import { StateStore } from "./state-store.ts";

export interface Restored {
  readonly store: StateStore;
  readonly inbox: Inbox;
  readonly state: StageState;
  /** Whether the journal failed to lead to the committed outputs, so that it must not be built upon. */
  readonly diverged: boolean;
}

const INPUTS_LOST: Fault = {
  reason: "data-lost",
  text: "Records that the drive's state rests on are no longer on the broker. Replay the drive from the archive.",
};

/** False if the step's record is gone. */
async function repeat(step: Step, state: StageState, inbox: Inbox, discarded: Outbox): Promise<boolean> {
  if (step[0] === "expire") {
    if (state.table.keys.includes(step[1])) state.expire(step[1], discarded);
    return true;
  }
  const [action, topic, offset] = step;
  const input = await inbox.recall(topic, offset);
  if (input) inbox.markDone(input);
  // What was rejected stays so, even if its schema has become known since.
  if (action === "reject") return true;
  if (input?.fault !== null) return false;
  state.consume(input, discarded);
  return true;
}

/**
 * Fences the partition, loads its checkpoint, and repeats the journal's steps in their order. Their outputs are committed
 * already, and are dropped.
 */
export async function restore(context: TaskContext, wiring: StageWiring, destination: Destination): Promise<Restored> {
  const { partition, log, observer, stopping } = context;
  const began = performance.now();
  const store = await StateStore.claim(context, wiring.stage.name);
  const stored = await store.read();
  const inbox = await Inbox.open(context, wiring.inputs, stored.progress.positions, stored.progress.brokerTime);
  const state = new StageState(wiring, stored);
  for (const saved of stored.drives) {
    await takeTurn();
    const fault = state.table.load(saved);
    if (fault) state.broken.set(driveKey(saved.facts), fault);
  }
  let replayed = 0;
  let whole = true;
  let diverged = false;
  for (const { steps, checksum } of stored.journal) {
    const discarded = new Outbox(destination);
    for (const step of steps) {
      await takeTurn();
      stopping.throwIfAborted();
      whole = (await repeat(step, state, inbox, discarded)) && whole;
    }
    replayed += steps.length;
    diverged ||= discarded.checksum !== checksum;
  }
  if (!whole) for (const facts of state.table.running) state.broken.set(driveKey(facts), INPUTS_LOST);
  if (diverged) {
    log.error({ partition }, "the restore gave other outputs than were committed. Stop services cleanly to upgrade");
  }
  const event = { seconds: Math.round(performance.now() - began) / 1000, replayed };
  if (store.hasCheckpoint) log.info({ partition, drives: state.table.running.length, ...event }, "restored");
  observer.restored?.(partition, event);
  return { store, inbox, state, diverged: diverged || !whole };
}
