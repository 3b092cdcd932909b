import type { MessagePort } from "node:worker_threads";
import type { ArchivedDrive } from "@fleetpose/archiver";
import type { ErrorCode } from "@fleetpose/errors";
import type { ReplayFlags } from "./flags.ts";
import { DriveReplayer } from "./replay-drive.ts";

export interface Answer {
  readonly outcome: boolean | { readonly code: ErrorCode; readonly message: string };
  /** A drive's lines are printed together, so that its warnings stand beside its name. */
  readonly stdout: string;
  readonly stderr: string;
}

/** Takes a drive at a time. Null calls the work off, and `discarded` counts the threads that have then tidied up. */
export function replayInThread(flags: ReplayFlags, discarded: Int32Array, port: MessagePort): void {
  const text = { stdout: "", stderr: "" };
  let discard = (): void => {};
  const replayer = new DriveReplayer(flags, true, {
    print: (stream, lines) => {
      text[stream] += lines;
    },
    onInterruption: (action) => {
      discard = action;
      return () => {};
    },
  });
  port.on("message", async (drive: ArchivedDrive | null) => {
    if (!drive) {
      discard();
      Atomics.add(discarded, 0, 1);
      Atomics.notify(discarded, 0);
      // This ends the thread alone.
      process.exit();
    }
    const result = await replayer.replay(drive);
    const outcome = typeof result === "boolean" ? result : { code: result.code, message: result.message };
    port.postMessage({ outcome, ...text } satisfies Answer);
    Object.assign(text, { stdout: "", stderr: "" });
  });
}
