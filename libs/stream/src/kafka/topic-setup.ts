import { setTimeout as sleep } from "node:timers/promises";
import { FleetposeError } from "@fleetpose/errors";
import kafkajs, { type Admin } from "kafkajs";
import type { KafkaClient } from "./client/client.ts";
import { offsetOf } from "./client/fetch.ts";
import { qualify, type Topic, topicSettings } from "./topics.ts";

/** Each partition costs its transactions, however few vehicles it has. */
const DEFAULT_PARTITIONS = 4;

const MOST_REPLICAS = 3;
const POLL_MILLISECONDS = 100;
const POLLS = 600;

async function partitionCounts(admin: Admin, names: readonly string[]): Promise<Map<string, number>> {
  const existing = new Set(await admin.listTopics());
  const topics = names.filter((name) => existing.has(name));
  if (topics.length === 0) return new Map();
  const metadata = await admin.fetchTopicMetadata({ topics });
  return new Map(metadata.topics.map(({ name, partitions }) => [name, partitions.length]));
}

/** The count that all have, which must be `wanted` if that is given. */
function commonCount(counts: ReadonlyMap<string, number>, wanted: number | undefined): number | undefined {
  const [first] = counts;
  if (!first) return wanted;
  const odd = [...counts].find(([, count]) => count !== (wanted ?? first[1]));
  if (!odd) return first[1];
  const other = wanted === undefined ? `${first[0]} has ${first[1]}` : `--partitions asks for ${wanted}`;
  throw new FleetposeError(
    "ambiguous-input",
    `The topic ${odd[0]} has ${odd[1]} partitions, and ${other}. A vehicle must lie in the same partition of every ` +
      "topic, so the count cannot differ or change. Make the topic anew, or use a new namespace.",
  );
}

async function create(admin: Admin, namespace: string, topics: readonly Topic[], numPartitions: number): Promise<void> {
  const replicationFactor = Math.min(MOST_REPLICAS, (await admin.describeCluster()).brokers.length);
  const durability = { "min.insync.replicas": Math.max(1, replicationFactor - 1) };
  await admin.createTopics({
    // kafkajs gives up waiting when a new topic is still unknown for a moment.
    waitForLeaders: false,
    timeout: 25_000,
    topics: topics.map((topic) => ({
      topic: qualify(namespace, topic.name),
      numPartitions,
      replicationFactor,
      configEntries: Object.entries({ ...topicSettings(topic), ...durability }).map(([name, value]) => ({
        name,
        value: String(value),
      })),
    })),
  });
}

async function awaitLeaders(client: KafkaClient, names: readonly string[], partitions: number): Promise<void> {
  for (let poll = 1; ; poll++) {
    try {
      for (const name of names) await offsetOf(client, name, partitions - 1, "end");
      return;
    } catch (error) {
      if (poll === POLLS) throw error;
      await sleep(POLL_MILLISECONDS);
      await (await client.cluster()).refreshMetadata().catch(() => {});
    }
  }
}

/** Topics may have been made by hand, or by a broker that creates whatever a producer names. */
async function checkSettings(admin: Admin, namespace: string, topics: readonly Topic[]): Promise<void> {
  if (topics.length === 0) return;
  const wanted = new Map(topics.map((topic) => [qualify(namespace, topic.name), topic]));
  const { resources } = await admin.describeConfigs({
    includeSynonyms: false,
    resources: [...wanted.keys()].map((name) => ({ type: kafkajs.ConfigResourceTypes.TOPIC, name })),
  });
  for (const { resourceName, configEntries } of resources) {
    const topic = wanted.get(resourceName) as Topic;
    const settings = topicSettings(topic);
    const fixed = ["message.timestamp.type", ...(topic.retentionDays === null ? ["retention.ms"] : [])];
    const wrong = configEntries.find(({ configName, configValue }) =>
      configName === "max.message.bytes"
        ? Number(configValue) < topic.maxBatchBytes
        : fixed.includes(configName) && configValue !== String(settings[configName]),
    );
    if (!wrong) continue;
    throw new FleetposeError(
      "ambiguous-input",
      `The topic ${resourceName} has ${wrong.configName}=${wrong.configValue}. Set it to ${settings[wrong.configName]}.`,
    );
  }
}

/** The partition count of those of the topics that exist. Undefined if none does. */
export async function findPartitions(
  client: KafkaClient,
  namespace: string,
  topics: readonly Topic[],
): Promise<number | undefined> {
  const names = topics.map(({ name }) => qualify(namespace, name));
  return commonCount(await partitionCounts(await client.admin(), names), undefined);
}

/** Creates the topics that are missing, checks the others, and gives the partition count that they all have. */
export async function ensureTopics(
  client: KafkaClient,
  namespace: string,
  topics: readonly Topic[],
  wantedPartitions?: number,
): Promise<number> {
  const admin = await client.admin();
  const names = topics.map(({ name }) => qualify(namespace, name));
  const counts = await partitionCounts(admin, names);
  const partitions = commonCount(counts, wantedPartitions) ?? DEFAULT_PARTITIONS;
  const missing = topics.filter((_, i) => !counts.has(names[i]));
  const present = topics.filter((topic) => !missing.includes(topic));
  await checkSettings(admin, namespace, present);
  if (missing.length === 0) return partitions;
  await create(admin, namespace, missing, partitions);
  await awaitLeaders(client, names, 1);
  // Another process may have been creating them too, with another count.
  const settled = commonCount(await partitionCounts(admin, names), wantedPartitions) ?? partitions;
  await awaitLeaders(client, names, settled);
  return settled;
}
