import { availableParallelism } from "node:os";
import { setFlagsFromString } from "node:v8";
import { Worker } from "node:worker_threads";
import { ERROR_CODES, FleetposeError, messageOf } from "@fleetpose/errors";
import type { ReplayFlags, ServeFlags } from "./flags.ts";

export type ThreadJob =
  | {
      readonly command: "serve";
      readonly names: readonly string[];
      readonly flags: ServeFlags;
      readonly partitions: number;
    }
  | { readonly command: "replay"; readonly flags: ReplayFlags; readonly discarded: Int32Array };

/** Four times V8's default. Most of what a tick allocates lives until its commit, and would else be copied, or grow old. */
const resourceLimits = { maxYoungGenerationSizeMb: 192 };

/** Node 20 does not pass a loader on to a thread, so one that runs from source registers tsx by itself. */
export function startThread(url: string, workerData: object): Worker {
  if (!url.endsWith(".ts")) return new Worker(new URL(url), { workerData, resourceLimits });
  const [tsx, module] = [import.meta.resolve("tsx/esm/api"), url].map((one) => JSON.stringify(one));
  const script = `import(${tsx}).then(({ register }) => register()).then(() => import(${module}));`;
  return new Worker(script, { eval: true, workerData, resourceLimits, execArgv: [] });
}

/** As many as were asked for, or else as the process has cores, and no more than there is work for. */
export function threadCount(asked: number | undefined, useful: number): number {
  return Math.min(asked ?? availableParallelism(), useful);
}

/** For a process through which records stream, on cores that are all busy. It holds for every thread. */
export function tuneCollector(): void {
  // A collector that shares out its work only waits for its helpers.
  setFlagsFromString("--no-parallel-scavenge");
  setFlagsFromString("--no-concurrent-array-buffer-sweeping");
  // Buffers count against the heap's limit. V8 would leave a small heap so little room that sweeps fill it five times a second.
  setFlagsFromString("--heap-growing-percent=300");
}

export async function startThreads(count: number, job: ThreadJob): Promise<Worker[]> {
  const { THREAD_URL } = await import("./thread-main.ts");
  return Array.from({ length: count }, () => startThread(THREAD_URL, { job }));
}

/** An error that ended a thread has lost its class on the way here. */
export function threadFailure(cause: unknown): unknown {
  const { code } = (cause ?? {}) as { code?: string };
  const known = ERROR_CODES.find((one) => one === code);
  if (known) return new FleetposeError(known, messageOf(cause), { cause });
  if (code !== "ERR_WORKER_OUT_OF_MEMORY") return cause;
  const cure = "Raise its heap with NODE_OPTIONS=--max-old-space-size=<megabytes>.";
  return new FleetposeError("limit-exceeded", `A thread ran out of memory. ${cure}`, { cause });
}
