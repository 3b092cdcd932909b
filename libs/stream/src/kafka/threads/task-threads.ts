// The main thread stays in the groups and answers requests, however long a record takes, and other threads do the work.
import type { Worker } from "node:worker_threads";
import { FleetposeError } from "@fleetpose/errors";
import type { Lease } from "../group/lease.ts";
import type { News, Order, TaskStatus } from "./messages.ts";

/** A thread that is silent for so long has hung. */
const LONGEST_STALL_SECONDS = 300;
const REPORT_WAIT_MILLISECONDS = 2000;

/** The main thread's view of a partition that is being served. */
export interface Task {
  readonly service: string;
  readonly partition: number;
  status: TaskStatus;
  /** Lets the task save its work for so long, and then cuts it off. */
  stop(graceMilliseconds: number): Promise<void>;
}

class TaskThread {
  readonly tasks = new Map<number, Task>();
  readonly started: Promise<unknown>;
  /** Resolves with the cause, for whatever reason the thread ends. */
  readonly ended: Promise<unknown>;
  readonly #worker: Worker;
  readonly #onStopped = new Map<number, () => void>();
  #nextTask = 0;
  #hasEnded = false;
  /** Counted, and not read from a clock, so that a freeze of the whole process is not taken for a hang. */
  #silentSeconds = 0;
  #report: unknown = null;
  #awaitedReport: Promise<void> | null = null;
  #onReport = (): void => {};

  constructor(worker: Worker) {
    this.#worker = worker;
    this.started = new Promise((resolve) => worker.once("message", resolve));
    worker.on("message", (news: News) => this.#hear(news));
    this.ended = new Promise((resolve) => {
      const watch = setInterval(() => {
        if (++this.#silentSeconds < LONGEST_STALL_SECONDS) return;
        const fault = `A thread has been busy with one record for ${LONGEST_STALL_SECONDS} s`;
        resolve(new FleetposeError("timed-out", `${fault}. Start the service again, and report it if it recurs.`));
        void worker.terminate();
      }, 1000).unref();
      worker.on("error", resolve).once("exit", (status) => {
        clearInterval(watch);
        this.#hasEnded = true;
        for (const stopped of this.#onStopped.values()) stopped();
        resolve(new Error(`A thread ended with status ${status}`));
      });
    });
  }

  start(service: string, partition: number, lease: Lease): Task {
    const task = this.#nextTask++;
    const stopped = new Promise<void>((resolve) => (this.#hasEnded ? resolve() : this.#onStopped.set(task, resolve)));
    const stop = (graceMilliseconds: number): Promise<void> => {
      this.#order({ kind: "stop", task, graceMilliseconds });
      return stopped;
    };
    const view = { service, partition, status: { task, ready: false, offsets: null }, stop };
    this.tasks.set(task, view);
    this.#order({ kind: "start", task, service, partition, leaseEnd: lease.end });
    return view;
  }

  /** The one before, if the thread is too busy to answer soon. */
  async report(): Promise<unknown> {
    this.#awaitedReport ??= new Promise((resolve) => {
      this.#onReport = resolve;
      setTimeout(resolve, REPORT_WAIT_MILLISECONDS).unref();
      this.#order({ kind: "report" });
    });
    await this.#awaitedReport;
    return this.#report;
  }

  async end(): Promise<void> {
    await this.#worker.terminate();
  }

  #order(order: Order): void {
    this.#worker.postMessage(order);
  }

  #hear(news: News): void {
    this.#silentSeconds = 0;
    if (news.kind === "report") {
      [this.#report, this.#awaitedReport] = [news.report, null];
      this.#onReport();
      return;
    }
    for (const status of news.kind === "status" ? news.tasks : [news.last])
      (this.tasks.get(status.task) as Task).status = status;
    if (news.kind !== "stopped") return;
    const { task } = news.last;
    this.#onStopped.get(task)?.();
    this.#onStopped.delete(task);
    this.tasks.delete(task);
  }
}

/**
 * Of the threads, given by their tasks, the one that is to take another. Each service is spread evenly, since services
 * differ most in cost. Then the stages of one partition are kept apart, so that one large drive keeps several cores busy.
 */
export function leastBusy(threads: readonly (readonly Placed[])[], { service, partition }: Placed): number {
  const loads = threads.map((tasks) => [
    tasks.filter((task) => task.service === service).length,
    tasks.filter((task) => task.partition === partition).length,
    tasks.length,
  ]);
  return loads.indexOf(loads.toSorted((a, b) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2])[0]);
}

type Placed = Pick<Task, "service" | "partition">;

/** Threads that each call `runTasks`. */
export class TaskThreads {
  /** Rejects when any of them ends before `end`. Its partitions are then lost, so the process should end too. */
  readonly failed: Promise<never>;
  /** Resolves when all are ready for tasks. */
  readonly started: Promise<unknown>;
  readonly #threads: readonly TaskThread[];

  constructor(workers: readonly Worker[]) {
    this.#threads = workers.map((worker) => new TaskThread(worker));
    this.failed = Promise.race(this.#threads.map(({ ended }) => ended)).then((cause) => Promise.reject(cause));
    this.started = Promise.race([this.failed, Promise.all(this.#threads.map(({ started }) => started))]);
    this.started.catch(() => {});
  }

  start(service: string, partition: number, lease: Lease): Task {
    const loads = this.#threads.map(({ tasks }) => [...tasks.values()]);
    return this.#threads[leastBusy(loads, { service, partition })].start(service, partition, lease);
  }

  /** What each thread's `report` gives. One that has never answered is left out. */
  async reports(): Promise<unknown[]> {
    return (await Promise.all(this.#threads.map((thread) => thread.report()))).filter((report) => report !== null);
  }

  /** Call it once the tasks have stopped. */
  async end(): Promise<void> {
    await Promise.all(this.#threads.map((thread) => thread.end()));
  }
}
