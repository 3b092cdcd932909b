import { connect, isIP, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { FleetposeError, messageOf } from "@fleetpose/errors";
import kafkajs, { type Admin, type Cluster, type ISocketFactoryArgs, type Producer, type SASLOptions } from "kafkajs";
import { registerDecompressors } from "./compression.ts";
import { stopIdleTimers } from "./idle-timer-patch.ts";

registerDecompressors();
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

/** About three seconds in all. A transaction often has to wait a few milliseconds for the one before it to close. */
const RETRY = { initialRetryTime: 10, maxRetryTime: 1000, retries: 8, factor: 0.2, multiplier: 2 };
const TRANSACTION_TIMEOUT_MILLISECONDS = 60_000;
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
 * A set of connections that end together. After an error kafkajs's objects cannot be trusted: a failed commit leaves a
 * producer unable to abort, and retries go on behind the caller's back. So the way to recover is always to close the
 * client, which cuts its sockets and refuses new ones, and to make another.
 */
export class KafkaClient {
  readonly #kafka: kafkajs.Kafka;
  readonly #sockets = new Set<Socket>();
  #cluster: Promise<Cluster> | undefined;
  #admin: Promise<Admin> | undefined;
  #closed = false;

  constructor({ brokers, tls, sasl }: Connection) {
    this.#kafka = new kafkajs.Kafka({
      clientId: "fleetpose",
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

  async producer(transactionalId?: string): Promise<Producer> {
    const producer = this.#kafka.producer({
      transactionalId,
      transactionTimeout: TRANSACTION_TIMEOUT_MILLISECONDS,
      allowAutoTopicCreation: false,
      createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
    });
    await producer.connect();
    return producer;
  }

  close(): void {
    this.#closed = true;
    for (const socket of this.#sockets) socket.destroy(new Error("closed"));
  }

  #open({ host, port, ssl, onConnect }: ISocketFactoryArgs): Socket {
    if (this.#closed) throw new Error("closed");
    const socket = ssl
      ? connectTls({ host, port, servername: isIP(host) ? undefined : host, ...ssl }, onConnect)
      : connect({ host, port }, onConnect);
    this.#sockets.add(socket);
    socket.once("close", () => this.#sockets.delete(socket));
    return socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE_MILLISECONDS);
  }
}
