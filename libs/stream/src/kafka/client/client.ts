import { connect, isIP, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { FleetposeError, messageOf } from "@fleetpose/errors";
import kafkajs, { type Admin, type Broker, type Cluster, type ISocketFactoryArgs, type SASLOptions } from "kafkajs";
import { stopIdleTimers } from "./idle-timer-patch.ts";
import { CLIENT_ID, Link } from "./wire/link.ts";
import { FETCH, type Place, protocolError, type Request } from "./wire/requests.ts";

stopIdleTimers();

/** How to reach a cluster. Plain data, so that it can be handed to another thread. */
export interface Connection {
  /** Each is host:port. */
  readonly brokers: readonly string[];
  /** PEM texts. With no `ca`, the authorities that Node trusts are used. */
  readonly tls?: { readonly ca?: string; readonly cert?: string; readonly key?: string };
  readonly sasl?: {
    readonly mechanism: "plain" | "scram-sha-256" | "scram-sha-512";
    readonly username: string;
    readonly password: string;
  };
}

/** What kafkajs's broker has and does not declare. Connection 1 is for fetches, which may wait, and 0 for the rest. */
interface PooledBroker extends Broker {
  readonly connectionPool: {
    getConnection(index: number): Promise<{ readonly socket: Socket; authenticate(): Promise<void> }>;
  };
}

const LEADER_NOT_AVAILABLE = 5;
/** About three seconds in all. */
const RETRY = { initialRetryTime: 10, maxRetryTime: 1000, retries: 8, factor: 0.2, multiplier: 2 };
const KEEP_ALIVE_MILLISECONDS = 60_000;

/** The broker's name for an error, such as UNKNOWN_MEMBER_ID, however deeply kafkajs has wrapped it. */
export function errorType(error: unknown): string | undefined {
  const { type, cause } = (error ?? {}) as { type?: string; cause?: unknown };
  return type ?? (cause ? errorType(cause) : undefined);
}

export function brokerFailure({ brokers }: Connection, cause: unknown): FleetposeError {
  if (cause instanceof FleetposeError) return cause;
  const cure = "Check that it is running, and check --brokers and the TLS and SASL settings.";
  return new FleetposeError("unavailable", `Kafka at ${brokers} failed: ${messageOf(cause)}. ${cure}`, { cause });
}

/**
 * A set of connections that end together. After an error kafkajs's objects cannot be trusted, since retries go on behind
 * the caller's back. So the way to recover is always to close the client, which cuts its sockets and refuses new ones,
 * and to make another.
 */
export class KafkaClient {
  readonly #kafka: kafkajs.Kafka;
  readonly #logsIn: boolean;
  readonly #links = new Map<Socket, Link>();
  /** By topic, then by partition. */
  readonly #leaders = new Map<string, Broker[]>();
  #cluster: Promise<Cluster> | undefined;
  #admin: Promise<Admin> | undefined;
  #closed = false;

  constructor({ brokers, tls, sasl }: Connection) {
    this.#logsIn = sasl !== undefined;
    this.#kafka = new kafkajs.Kafka({
      clientId: CLIENT_ID,
      brokers: [...brokers],
      ssl: tls,
      // kafkajs adds a function to the object that it is given, which could then no longer go to another thread.
      sasl: sasl && ({ ...sasl } as SASLOptions),
      connectionTimeout: 10_000,
      retry: RETRY,
      logLevel: kafkajs.logLevel.NOTHING,
      socketFactory: (target) => this.#open(target),
    });
  }

  /**
   * kafkajs's requests, without its consumer. That has no background heartbeat, cannot read a partition outside a group
   * and lets aborted records through. It hands its cluster to the factory of an assigner, which is the way in.
   */
  cluster(): Promise<Cluster> {
    this.#cluster ??= new Promise<Cluster>((resolve) => {
      const capture = ({ cluster }: { cluster: Cluster }): never => resolve(cluster) as never;
      this.#kafka.consumer({ groupId: "unused", allowAutoTopicCreation: false, partitionAssigners: [capture] });
    }).then((cluster) => cluster.connect().then(() => cluster));
    return this.#cluster;
  }

  admin(): Promise<Admin> {
    this.#admin ??= Promise.resolve(this.#kafka.admin()).then((admin) => admin.connect().then(() => admin));
    return this.#admin;
  }

  async leaderOf({ topic, partition }: Place): Promise<Broker> {
    const cluster = await this.cluster();
    await cluster.addTargetTopic(topic);
    await cluster.refreshMetadataIfNecessary();
    const [nodeId = "-1"] = Object.keys(cluster.findLeaderForPartitions(topic, [partition]));
    if (nodeId === "-1") throw protocolError(LEADER_NOT_AVAILABLE);
    return cluster.findBroker({ nodeId });
  }

  /** Sorts partitions by the broker that led them when it was last looked up. */
  async byLeader<Entry extends Place>(entries: readonly Entry[]): Promise<[Broker, Entry[]][]> {
    const shares: [Broker, Entry[]][] = [];
    for (const entry of entries) {
      const leaders = this.#leaders.get(entry.topic) ?? [];
      this.#leaders.set(entry.topic, leaders);
      leaders[entry.partition] ??= await this.leaderOf(entry);
      const share = shares.find(([leader]) => leader === leaders[entry.partition]);
      if (share) share[1].push(entry);
      else shares.push([leaders[entry.partition], [entry]]);
    }
    return shares;
  }

  async forgetLeaders(): Promise<void> {
    await (await this.cluster()).refreshMetadata();
    this.#leaders.clear();
  }

  /** Sends a request of our own coding. kafkajs connects anew, and logs in anew, where that is due. */
  async ask<Answer>(broker: Broker, request: Request<Answer>): Promise<Answer> {
    const connection = await (broker as PooledBroker).connectionPool.getConnection(request.apiKey === FETCH ? 1 : 0);
    if (this.#logsIn) await connection.authenticate();
    const link = this.#links.get(connection.socket);
    if (!link) throw new Error("the broker closed the connection");
    return link.send(request);
  }

  close(): void {
    this.#closed = true;
    for (const socket of this.#links.keys()) socket.destroy(new Error("closed"));
  }

  #open({ host, port, ssl, onConnect }: ISocketFactoryArgs): Socket {
    if (this.#closed) throw new Error("closed");
    const link = new Link((onread) => {
      const target = { host, port, onread };
      const servername = isIP(host) ? undefined : host;
      return ssl ? connectTls({ ...target, servername, ...ssl }, onConnect) : connect(target, onConnect);
    });
    const { socket } = link;
    this.#links.set(socket, link);
    socket.once("close", () => this.#links.delete(socket));
    return socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE_MILLISECONDS);
  }
}
