import { isMainThread } from "node:worker_threads";

/**
 * Milliseconds by which to measure a computation. On the main thread they are the process's CPU time. Node 20 has no such
 * clock for one of several threads, so there they are elapsed time, which is more when the machine is overloaded.
 */
export function workClock(): number {
  if (!isMainThread) return performance.now();
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}
