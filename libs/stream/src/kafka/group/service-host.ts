import { isDeepStrictEqual } from "node:util";
import { FleetposeError, messageOf } from "@fleetpose/errors";
import { KafkaClient } from "../client/client.ts";
import { errorType, MissingRight } from "../client/errors.ts";
import type { Fleet, Logger } from "../fleet.ts";
import type { Task, TaskThreads } from "../threads/task-threads.ts";
import { qualify } from "../topics.ts";
import { pause } from "../turns.ts";
import { commitOffsets, heartbeat, type Identity, joinGroup, leaveGroup } from "./group-protocol.ts";
import { Lease } from "./lease.ts";
import type { PartitionedService } from "./partition-runner.ts";

export interface HostOptions {
  readonly log: Logger;
  /** Each must have the service. */
  readonly threads: TaskThreads;
  /** How long an instance may be silent before its partitions go to others. */
  readonly sessionSeconds: number;
}

const HEARTBEAT_MILLISECONDS = 500;
const SHUTDOWN_GRACE_MILLISECONDS = 20_000;
const LEAVE_MILLISECONDS = 3000;
/** For so many sessions, a partition that is to move may first finish its restore, which its next owner would else repeat. */
const RESTORE_GRACE_SESSIONS = 3;

/** Faults in the settings, which no retry will mend. */
const REFUSALS: Record<string, string> = {
  INVALID_SESSION_TIMEOUT: "Give a --session-timeout within the broker's group.min and group.max.session.timeout.ms.",
  INCONSISTENT_GROUP_PROTOCOL: "Stop the other program that uses this group.",
};

/**
 * One instance of a service: a member of its group, with a task for each partition that it is given. The group only
 * shares out the work. What keeps two owners of a partition from doing harm is the service's own fencing, so tasks go
 * on through a rebalance.
 */
export class ServiceHost {
  /** Settles after `stop`, and rejects if the broker refuses the service's settings. */
  readonly done: Promise<void>;
  readonly #fleet: Fleet;
  readonly #service: PartitionedService;
  readonly #options: HostOptions;
  readonly #identity: Identity;
  readonly #tasks = new Map<number, Task>();
  readonly #committed = new WeakMap<Task, unknown>();
  readonly #lease = new Lease();
  readonly #stop = new AbortController();
  #client: KafkaClient | null = null;
  #draining = false;
  /** The tasks whose partitions the group wants elsewhere, and when they must go: a reading of `performance.now`. */
  #leaving: { readonly tasks: readonly Task[]; readonly deadline: number } | null = null;

  constructor(fleet: Fleet, service: PartitionedService, options: HostOptions) {
    this.#fleet = fleet;
    this.#service = service;
    this.#options = options;
    this.#identity = { groupId: qualify(fleet.namespace, service.name), memberId: "", groupGenerationId: -1 };
    this.done = this.#run();
  }

  /** In touch with the group, with every partition of its own restored. */
  get ready(): boolean {
    return !this.#draining && this.#lease.isHeld && [...this.#tasks.values()].every(({ status }) => status.ready);
  }

  /** Saves each partition's work and leaves the group, so that the others take over at once. */
  async stop(): Promise<void> {
    this.#draining = true;
    await Promise.all([...this.#tasks.values()].map((task) => task.stop(SHUTDOWN_GRACE_MILLISECONDS)));
    this.#stop.abort();
    const timer = setTimeout(() => this.#client?.close(), LEAVE_MILLISECONDS);
    await this.done.catch(() => {});
    clearTimeout(timer);
  }

  get #sessionMilliseconds(): number {
    return Math.round(this.#options.sessionSeconds * 1000);
  }

  async #run(): Promise<void> {
    const { groupId } = this.#identity;
    while (!this.#stop.signal.aborted) {
      const client = new KafkaClient(this.#fleet.connection);
      client.patienceSeconds = this.#options.sessionSeconds;
      this.#client = client;
      try {
        await this.#attend(client);
      } catch (error) {
        if (error instanceof MissingRight) throw error;
        const cure = REFUSALS[errorType(error) ?? ""];
        if (cure) throw new FleetposeError("usage", `The broker refuses ${groupId}: ${messageOf(error)}. ${cure}`);
        if (!this.#draining) this.#options.log.warn({ error: messageOf(error) }, "no contact with the group");
        await pause(HEARTBEAT_MILLISECONDS, this.#stop.signal);
      } finally {
        client.close();
      }
    }
  }

  /** Stays in the group until `stop`. Throws when no coordinator has answered for a session. */
  async #attend(client: KafkaClient): Promise<void> {
    let joined = false;
    while (!this.#stop.signal.aborted) {
      try {
        if (joined && this.#mayHandOver) {
          await this.#handOver(client);
          joined = false;
        } else if (joined) await this.#beat(client);
        else {
          await this.#join(client);
          joined = true;
        }
      } catch (error) {
        joined = false;
        const type = errorType(error);
        if (type === "UNKNOWN_MEMBER_ID") await this.#acceptExpulsion();
        else if (type !== "REBALANCE_IN_PROGRESS" && type !== "ILLEGAL_GENERATION") throw error;
      }
    }
    await this.#commitOffsets(client).catch(() => {});
    await leaveGroup(client, this.#identity);
  }

  async #join(client: KafkaClient): Promise<void> {
    const { log, threads } = this.#options;
    const { namespace, partitions } = this.#fleet;
    const topics = this.#service.inputs.map(({ name }) => qualify(namespace, name));
    const subscription = { topics, partitions, sessionMilliseconds: this.#sessionMilliseconds };
    const owned = [...this.#tasks.keys()];
    const assigned = await joinGroup(client, this.#identity, subscription, owned);
    log.info({ partitions: assigned }, "assigned");
    const gained = this.#draining ? [] : assigned.filter((partition) => !owned.includes(partition));
    this.#lease.renew(process.hrtime.bigint(), this.#sessionMilliseconds);
    for (const partition of gained)
      this.#tasks.set(partition, threads.start(this.#service.name, partition, this.#lease));
    const tasks = [...this.#tasks.values()].filter(({ partition }) => !assigned.includes(partition));
    const deadline = this.#leaving?.deadline ?? performance.now() + RESTORE_GRACE_SESSIONS * this.#sessionMilliseconds;
    this.#leaving = tasks.length > 0 ? { tasks, deadline } : null;
  }

  get #mayHandOver(): boolean {
    if (!this.#leaving) return false;
    const { tasks, deadline } = this.#leaving;
    return this.#draining || performance.now() > deadline || tasks.every(({ status }) => status.ready);
  }

  /** Saves and gives up the partitions that are leaving. Another round must then hand them out. */
  async #handOver(client: KafkaClient): Promise<void> {
    const tasks = this.#leaving?.tasks ?? [];
    this.#leaving = null;
    await this.#keepSessionUntil(Promise.all(tasks.map((task) => task.stop(this.#sessionMilliseconds / 2))), client);
    await this.#commitOffsets(client).finally(() => {
      for (const { partition } of tasks) this.#tasks.delete(partition);
    });
  }

  /** A task stops only between records, and one record may take longer than a session lasts. */
  async #keepSessionUntil(event: Promise<unknown>, client: KafkaClient): Promise<void> {
    // An answer that tells of a rebalance has kept the session alive all the same.
    const timer = setInterval(() => heartbeat(client, this.#identity).catch(() => {}), HEARTBEAT_MILLISECONDS);
    await event;
    clearInterval(timer);
  }

  async #beat(client: KafkaClient): Promise<void> {
    const sent = process.hrtime.bigint();
    await heartbeat(client, this.#identity);
    this.#lease.renew(sent, this.#sessionMilliseconds);
    await this.#commitOffsets(client);
    await pause(HEARTBEAT_MILLISECONDS, this.#stop.signal);
  }

  async #commitOffsets(client: KafkaClient): Promise<void> {
    const reported = [...this.#tasks.values()].flatMap((task) => {
      const { offsets } = task.status;
      return offsets && !isDeepStrictEqual(offsets, this.#committed.get(task)) ? [{ task, offsets }] : [];
    });
    const byPartition = new Map(reported.map(({ task, offsets }) => [task.partition, offsets]));
    await commitOffsets(client, this.#identity, byPartition);
    for (const { task, offsets } of reported) this.#committed.set(task, offsets);
  }

  /** Our session ran out, so the partitions have other owners by now. */
  async #acceptExpulsion(): Promise<void> {
    this.#options.log.warn({ partitions: [...this.#tasks.keys()] }, "the session ran out");
    this.#identity.memberId = "";
    this.#lease.revoke();
    await Promise.all([...this.#tasks.values()].map((task) => task.stop(0)));
    this.#tasks.clear();
    this.#leaving = null;
  }
}
