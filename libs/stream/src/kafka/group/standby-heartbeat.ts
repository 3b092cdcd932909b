// Tasks yield between records, but one record may take longer than a session lasts. Its partition would then go to
// another instance, which would stall on the same record. So a second thread keeps sessions alive while ours is busy.
import { createRequire } from "node:module";
import { Worker } from "node:worker_threads";
import { messageOf } from "@fleetpose/errors";
import type { Connection } from "../client/client.ts";
import type { Logger } from "../fleet.ts";
import type { Identity } from "./group-protocol.ts";

/** A thread that is busy for longer has hung, and its sessions are left to run out. */
const LONGEST_STALL_MILLISECONDS = 300_000;
const STALL_MILLISECONDS = 800;
const CHECK_MILLISECONDS = 250;

/** It is text, since a file of its own would not be found once the package is bundled. */
const THREAD = `
const { parentPort, workerData } = require("node:worker_threads");
const { Kafka } = require(workerData);
const sessions = new Map();
parentPort.on("message", ({ identity, connection }) => {
  const session = sessions.get(identity.groupId) ?? {};
  sessions.set(identity.groupId, Object.assign(session, { identity, connection, heardAt: performance.now() }));
});
const isStalled = ({ connection, heardAt }) =>
  connection && performance.now() - heardAt > ${STALL_MILLISECONDS} && performance.now() - heardAt < ${LONGEST_STALL_MILLISECONDS};
async function standIn(session) {
  const { brokers, tls, sasl } = session.connection;
  let cluster;
  new Kafka({ clientId: "fleetpose", brokers, ssl: tls, sasl, connectionTimeout: 10000, logLevel: 0, retry: { retries: 0 } })
    .consumer({ groupId: "unused", partitionAssigners: [(parts) => (cluster = parts.cluster)] });
  try {
    await cluster.connect();
    await cluster.refreshMetadata();
    const coordinator = await cluster.findGroupCoordinator(session.identity);
    while (isStalled(session)) {
      // An answer that tells of a rebalance has kept the session alive all the same.
      await coordinator.heartbeat(session.identity).catch((error) => error.type || Promise.reject(error));
      await new Promise((resolve) => setTimeout(resolve, 2 * ${CHECK_MILLISECONDS}));
    }
  } finally {
    await cluster.disconnect();
  }
}
setInterval(() => {
  for (const session of sessions.values()) {
    if (isStalled(session)) session.busy ??= standIn(session).catch(() => {}).finally(() => (session.busy = null));
  }
}, ${CHECK_MILLISECONDS});
`;

let thread: Worker | undefined;

/** One thread serves all hosts of this one. It takes a moment to start, so call this before joining a group. */
export function startStandby(log: Logger): void {
  if (thread) return;
  const workerData = createRequire(import.meta.url).resolve("kafkajs");
  thread = new Worker(THREAD, { eval: true, workerData, execArgv: [] });
  thread.on("error", (error) => log.error({ error: messageOf(error) }, "the standby heartbeat failed")).unref();
}

/** Says that this thread has just been heard by the group. With no connection, the session is not to be kept alive. */
export function tellStandby(identity: Identity, connection: Connection | null): void {
  thread?.postMessage({ identity, connection });
}
