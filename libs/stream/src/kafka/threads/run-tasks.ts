import type { MessagePort } from "node:worker_threads";
import type { Fleet, Logger } from "../fleet.ts";
import { Lease } from "../group/lease.ts";
import { type PartitionedService, PartitionRunner } from "../group/partition-runner.ts";
import type { ServiceObserver } from "../observer.ts";
import type { News, Order, TaskStatus } from "./messages.ts";

export interface ThreadService {
  readonly service: PartitionedService;
  readonly log: Logger;
  readonly observer: ServiceObserver;
}

const STATUS_MILLISECONDS = 250;

/** In a thread of `TaskThreads`: serves the partitions that it is given. `report` answers that class's `reports`. */
export function runTasks(
  port: MessagePort,
  fleet: Fleet,
  services: readonly ThreadService[],
  report: () => Promise<unknown>,
): void {
  const runners = new Map<number, PartitionRunner>();
  const tell = (news: News): void => port.postMessage(news);
  const statusOf = (task: number, { ready, offsets }: PartitionRunner): TaskStatus => ({ task, ready, offsets });
  const tellStatus = (): void => tell({ kind: "status", tasks: [...runners].map((entry) => statusOf(...entry)) });
  port.on("message", async (order: Order) => {
    if (order.kind === "start") {
      const { service, log, observer } = services.find((one) => one.service.name === order.service) as ThreadService;
      const host = { fleet, log, observer, lease: new Lease(order.leaseEnd) };
      runners.set(order.task, new PartitionRunner(host, service, order.partition));
    } else if (order.kind === "stop") {
      const runner = runners.get(order.task);
      await runner?.stop(order.graceMilliseconds);
      if (runner && runners.delete(order.task)) tell({ kind: "stopped", last: statusOf(order.task, runner) });
    } else {
      tell({ kind: "report", report: await report() });
    }
  });
  tellStatus();
  setInterval(tellStatus, STATUS_MILLISECONDS);
}
