// Replays several drives at once, each in one thread from its start to its end.
import { once } from "node:events";
import type { Worker } from "node:worker_threads";
import type { ArchivedDrive } from "@fleetpose/archiver";
import { FleetposeError } from "@fleetpose/errors";
import { discardOnSignal } from "../results/index.ts";
import type { ReplayFlags } from "./flags.ts";
import { isFatal, type Outcome } from "./replay-drive.ts";
import type { Answer } from "./replay-in-thread.ts";
import { startThreads, threadFailure } from "./threads.ts";

/** For threads to remove their partial results. What they do not is removed by the next run into that folder. */
const DISCARD_MILLISECONDS = 5000;

/** It blocks, as a signal's handler must. */
function callOff(workers: readonly Worker[], discarded: Int32Array): void {
  const living = workers.filter(({ threadId }) => threadId >= 0);
  for (const worker of living) worker.postMessage(null);
  const deadline = performance.now() + DISCARD_MILLISECONDS;
  for (let done = 0; done < living.length && performance.now() < deadline; done = Atomics.load(discarded, 0))
    Atomics.wait(discarded, 0, done, deadline - performance.now());
}

function bytesOf({ files }: ArchivedDrive): number {
  return files.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** Tells `note` of each drive as it ends. Throws at a fault that the other drives would have too. */
export async function replayInThreads(
  drives: readonly ArchivedDrive[],
  flags: ReplayFlags,
  threads: number,
  note: (drive: ArchivedDrive, outcome: Outcome) => void,
): Promise<void> {
  const discarded = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  const workers = await startThreads(threads, { command: "replay", flags, discarded });
  const stopWatching = discardOnSignal(() => callOff(workers, discarded), "only the drives above were replayed");
  // The largest go first, so that no thread is left alone with one at the end.
  const waiting = drives.toSorted((a, b) => bytesOf(a) - bytesOf(b));
  async function keepBusy(worker: Worker): Promise<void> {
    for (let drive = waiting.pop(); drive; drive = waiting.pop()) {
      worker.postMessage(drive);
      const [{ outcome, stdout, stderr }] = (await once(worker, "message")) as [Answer];
      process.stderr.write(stderr);
      process.stdout.write(stdout);
      const result = typeof outcome === "boolean" ? outcome : new FleetposeError(outcome.code, outcome.message);
      if (isFatal(result)) throw result;
      note(drive, result);
    }
  }
  try {
    await Promise.all(workers.map(keepBusy));
  } catch (error) {
    callOff(workers, discarded);
    throw threadFailure(error);
  } finally {
    stopWatching();
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}
