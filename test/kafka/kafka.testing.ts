import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { type Message, SINGLE_OBJECT_FRAMING } from "@fleetpose/messages";
import { FleetClient, type Topic } from "@fleetpose/stream/kafka";
import kafkajs, { type Admin } from "kafkajs";
import { describe } from "vitest";
import { describeWith } from "../support/needs.testing.ts";

export const BROKERS = process.env.KAFKA_BROKERS ?? "";
export const CONNECTION = { brokers: BROKERS.split(",") };
/** Seconds. A broker with the usual settings refuses less than 6. */
export const SHORTEST_SESSION = process.env.FLEETPOSE_OWN_BROKER ? 3 : 6;

const MISSING = {
  kafka: BROKERS ? null : "no Kafka: install Java 17 and Maven, or Docker, or set KAFKA_BROKERS",
  java: process.env.FLEETPOSE_HAS_JAVA ? null : "it runs a broker of its own: install Java 17 and Maven",
};

/** Like describeWith, for a suite that needs the shared broker, or Java for one of its own. */
export function describeOn(need: keyof typeof MISSING, others: ("data" | "python")[], name: string, body: () => void) {
  const reason = MISSING[need];
  if (!reason) return describeWith(others, name, body);
  if (process.env.FLEETPOSE_NO_SKIP) throw new Error(`"${name}" may not be skipped here: ${reason}`);
  process.stderr.write(`skipped: ${name} (${reason})\n`);
  return describe.todo(`${name} (${reason})`);
}

export function newNamespace() {
  return `test-${randomBytes(4).toString("hex")}`;
}

/** The flags that name a namespace of the shared broker. */
export function flagsOf(namespace: string) {
  return ["--brokers", BROKERS, "--namespace", namespace];
}

export function openClient(namespace: string, topics: readonly Topic[], partitions: number, brokers = BROKERS) {
  const address = { connection: { brokers: brokers.split(",") }, namespace, framing: SINGLE_OBJECT_FRAMING };
  return FleetClient.open(address, topics, { create: true, partitions, patienceSeconds: 300 });
}

/** Acts through kafkajs's own client, which shares no routing with ours. */
export async function withAdmin<Result>(act: (admin: Admin) => Promise<Result>, config: object = CONNECTION) {
  const admin = new kafkajs.Kafka({ brokers: [], ...config, logLevel: 0 }).admin();
  await admin.connect();
  return act(admin).finally(() => admin.disconnect());
}

/** As retention does. */
export function deleteBefore(topic: string, partition: number, offset: number) {
  return withAdmin(async (admin) => {
    await admin.fetchTopicOffsets(topic);
    await admin.deleteTopicRecords({ topic, partitions: [{ partition, offset: `${offset}` }] });
  });
}

/** What each client has read so far, by topic, partition and key. Tests poll a topic, and would decode it again and again. */
const readSoFar = new WeakMap<FleetClient, Map<string, { offset: number; message: Message | null }[]>>();

async function readPartition(client: FleetClient, topic: Topic, partition: number, key?: string) {
  const lists = readSoFar.get(client) ?? new Map();
  const name = `${topic.name} ${partition} ${key}`;
  const entries = lists.get(name) ?? [];
  readSoFar.set(client, lists.set(name, entries));
  const next = () => (entries.length > 0 ? entries.at(-1).offset + 1 : undefined);
  for await (const record of client.records(topic, partition, next())) {
    const message = key === undefined || record.key === key ? await client.decode(record) : null;
    // Another call may be reading too.
    if (record.offset >= (next() ?? 0)) entries.push({ offset: record.offset, message });
  }
  return entries.flatMap(({ message }) => message ?? []);
}

/** The committed messages of a topic, partition after partition: all, or those that have one key. */
export async function readTopic(client: FleetClient, topic: Topic, key?: string) {
  const lists = [];
  for (let partition = 0; partition < client.fleet.partitions; partition++) {
    if (key === undefined || partition === client.partitionOf(key))
      lists.push(await readPartition(client, topic, partition, key));
  }
  return lists.flat();
}

/** Polls until `probe` gives something truthy. The limit only keeps a broken test from hanging. */
export async function until<Value>(what: string, probe: () => Value | Promise<Value>, seconds = 240) {
  for (const deadline = Date.now() + 1000 * seconds; Date.now() < deadline; await sleep(100)) {
    const value = await probe();
    if (value) return value;
  }
  throw new Error(`Gave up waiting until ${what}.`);
}
