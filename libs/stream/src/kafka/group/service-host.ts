import { isDeepStrictEqual } from "node:util";
import { FleetposeError, messageOf } from "@fleetpose/errors";
import { errorType, KafkaClient } from "../client/client.ts";
import type { Fleet, Logger } from "../fleet.ts";
import type { ServiceObserver } from "../observer.ts";
import { qualify } from "../topics.ts";
import { pause } from "../turns.ts";
import { type Coordinator, commitOffsets, coordinatorOf, type Identity, joinGroup } from "./group-protocol.ts";
import { type PartitionedService, PartitionRunner } from "./partition-runner.ts";
import { startStandby, tellStandby } from "./standby-heartbeat.ts";

export interface HostOptions {
  readonly log: Logger;
  readonly observer?: ServiceObserver;
  /** How long an instance may be silent before its partitions go to others. */
  readonly sessionSeconds: number;
}

const HEARTBEAT_MILLISECONDS = 500;
const SHUTDOWN_GRACE_MILLISECONDS = 20_000;
const LEAVE_MILLISECONDS = 3000;

/** Faults in the settings, which no retry will mend. */
const REFUSALS: Record<string, string> = {
  INVALID_SESSION_TIMEOUT: "Give a --session-timeout within the broker's group.min and group.max.session.timeout.ms.",
  GROUP_AUTHORIZATION_FAILED: "Allow this user to read the group.",
  INCONSISTENT_GROUP_PROTOCOL: "Stop the other program that uses this group.",
};

/**
 * One instance of a service: a member of its group, with a runner for each partition that it is given. The group only
 * shares out the work. What keeps two owners of a partition from doing harm is the service's own fencing, so runners go
 * on through a rebalance.
 */
export class ServiceHost {
  /** Settles after `stop`, and rejects if the broker refuses the service's settings. */
  readonly done: Promise<void>;
  readonly #fleet: Fleet;
  readonly #service: PartitionedService;
  readonly #options: HostOptions;
  readonly #identity: Identity;
  readonly #runners = new Map<number, PartitionRunner>();
  readonly #stop = new AbortController();
  #client: KafkaClient | null = null;
  #leaseEnd = 0;
  #draining = false;

  constructor(fleet: Fleet, service: PartitionedService, options: HostOptions) {
    this.#fleet = fleet;
    this.#service = service;
    this.#options = options;
    this.#identity = { groupId: qualify(fleet.namespace, service.name), memberId: "", groupGenerationId: -1 };
    startStandby(options.log);
    this.done = this.#run();
  }

  /** In touch with the group, with every partition of its own restored. */
  get ready(): boolean {
    return !this.#draining && this.#hasLease() && [...this.#runners.values()].every((runner) => runner.ready);
  }

  /** Saves each partition's work and leaves the group, so that the others take over at once. */
  async stop(): Promise<void> {
    this.#draining = true;
    await Promise.all([...this.#runners.values()].map((runner) => runner.stop(SHUTDOWN_GRACE_MILLISECONDS)));
    this.#stop.abort();
    const timer = setTimeout(() => this.#client?.close(), LEAVE_MILLISECONDS);
    await this.done.catch(() => {});
    clearTimeout(timer);
  }

  get #sessionMilliseconds(): number {
    return Math.round(this.#options.sessionSeconds * 1000);
  }

  #hasLease(): boolean {
    return performance.now() < this.#leaseEnd;
  }

  #renewLease(from: number): void {
    this.#leaseEnd = from + this.#sessionMilliseconds;
    tellStandby(this.#identity, this.#fleet.connection);
  }

  async #run(): Promise<void> {
    const { groupId } = this.#identity;
    while (!this.#stop.signal.aborted) {
      const client = new KafkaClient(this.#fleet.connection);
      this.#client = client;
      try {
        await this.#attend(await coordinatorOf(client, groupId));
      } catch (error) {
        const cure = REFUSALS[errorType(error) ?? ""];
        if (cure) throw new FleetposeError("usage", `The broker refuses ${groupId}: ${messageOf(error)}. ${cure}`);
        if (!this.#draining) this.#options.log.warn({ error: messageOf(error) }, "no contact with the group");
        await pause(HEARTBEAT_MILLISECONDS, this.#stop.signal);
      } finally {
        tellStandby(this.#identity, null);
        client.close();
      }
    }
  }

  /** Stays in the group until `stop`. Throws when the connection fails. */
  async #attend(coordinator: Coordinator): Promise<void> {
    let joined = false;
    while (!this.#stop.signal.aborted) {
      try {
        if (joined) await this.#beat(coordinator);
        else joined = await this.#join(coordinator);
      } catch (error) {
        joined = false;
        const type = errorType(error);
        if (type === "UNKNOWN_MEMBER_ID") await this.#acceptExpulsion();
        else if (type !== "REBALANCE_IN_PROGRESS" && type !== "ILLEGAL_GENERATION") throw error;
      }
    }
    await this.#commitOffsets(coordinator).catch(() => {});
    await coordinator.leaveGroup(this.#identity);
  }

  /** False if partitions were given up, so that another round must hand them out. */
  async #join(coordinator: Coordinator): Promise<boolean> {
    const { log, observer = {} } = this.#options;
    const { namespace, partitions } = this.#fleet;
    const topics = this.#service.inputs.map(({ name }) => qualify(namespace, name));
    const subscription = { topics, partitions, sessionMilliseconds: this.#sessionMilliseconds };
    const owned = [...this.#runners.keys()];
    const assigned = await joinGroup(coordinator, this.#identity, subscription, owned);
    log.info({ partitions: assigned }, "assigned");
    const host = { fleet: this.#fleet, log, observer, hasLease: () => this.#hasLease() };
    const gained = this.#draining ? [] : assigned.filter((partition) => !owned.includes(partition));
    this.#renewLease(performance.now());
    for (const partition of gained) this.#runners.set(partition, new PartitionRunner(host, this.#service, partition));
    const lost = owned.filter((partition) => !assigned.includes(partition));
    if (lost.length === 0) return true;
    await Promise.all(lost.map((partition) => this.#runners.get(partition)?.stop(this.#sessionMilliseconds / 2)));
    await this.#commitOffsets(coordinator).finally(() => {
      for (const partition of lost) this.#runners.delete(partition);
    });
    return false;
  }

  async #beat(coordinator: Coordinator): Promise<void> {
    const sent = performance.now();
    await coordinator.heartbeat(this.#identity);
    this.#renewLease(sent);
    await this.#commitOffsets(coordinator);
    await pause(HEARTBEAT_MILLISECONDS, this.#stop.signal);
  }

  async #commitOffsets(coordinator: Coordinator): Promise<void> {
    const reported = [...this.#runners].flatMap(([partition, { offsets, committedOffsets }]) =>
      offsets && !isDeepStrictEqual(offsets, committedOffsets) ? [[partition, offsets] as const] : [],
    );
    await commitOffsets(coordinator, this.#identity, new Map(reported));
    for (const [partition, offsets] of reported) {
      const runner = this.#runners.get(partition);
      if (runner) runner.committedOffsets = offsets;
    }
  }

  /** Our session ran out, so the partitions have other owners by now. */
  async #acceptExpulsion(): Promise<void> {
    this.#options.log.warn({ partitions: [...this.#runners.keys()] }, "the session ran out");
    this.#identity.memberId = "";
    this.#leaseEnd = 0;
    await Promise.all([...this.#runners.values()].map((runner) => runner.stop(0)));
    this.#runners.clear();
  }
}
