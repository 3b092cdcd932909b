// Where each of our threads starts. Only ever import it dynamically: the bundle then keeps it as a file of its own.
import { isMainThread, type MessagePort, parentPort, workerData } from "node:worker_threads";
import type { ThreadJob } from "./threads.ts";

export const THREAD_URL: string = import.meta.url;

async function run(job: ThreadJob, port: MessagePort): Promise<void> {
  if (job.command === "serve")
    await (await import("./services.ts")).serveInThread(job.names, job.flags, job.partitions, port);
  else (await import("./replay-in-thread.ts")).replayInThread(job.flags, job.discarded, port);
}

// A rejection ends the thread, and comes to the main one as its error.
if (!isMainThread && workerData?.job) void run(workerData.job, parentPort as MessagePort);
