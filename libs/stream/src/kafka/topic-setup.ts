// Makes a namespace's topics, and checks those that exist.
import { FleetposeError } from "@fleetpose/errors";
import type { TopicMetadata } from "./client/broker-node.ts";
import type { KafkaClient } from "./client/client.ts";
import { ERROR_CODE, errorType, MissingRight, topicError } from "./client/errors.ts";
import { offsetsOf } from "./client/fetch.ts";
import { createTopics, describeSettings } from "./client/topic-admin.ts";
import { qualify, type Topic, topicSettings } from "./topics.ts";

export interface SetupOptions {
  /** Of new topics. Those that exist must have as many. */
  readonly partitions?: number;
  /** Told of topics that work, but may lose records with one broker. */
  readonly warn?: (text: string) => void;
}

/** Each partition costs its transactions, however few vehicles it has. */
const DEFAULT_PARTITIONS = 4;
/** So that two can acknowledge each record while one is away. */
const WANTED_REPLICAS = 3;

/** The count that all have, which must be `wanted` if that is given. */
function commonCount(topics: readonly TopicMetadata[], wanted: number | undefined): number | undefined {
  const [first] = topics;
  if (!first) return wanted;
  const count = first.partitions.length;
  const odd = topics.find(({ partitions }) => partitions.length !== (wanted ?? count));
  if (!odd) return count;
  const other = wanted === undefined ? `${first.topic} has ${count}` : `--partitions asks for ${wanted}`;
  throw new FleetposeError(
    "ambiguous-input",
    `The topic ${odd.topic} has ${odd.partitions.length} partitions, and ${other}. A vehicle must lie in the same ` +
      "partition of every topic, so the count cannot differ or change. Make the topic anew, or use a new namespace.",
  );
}

/** Those of the topics that exist. It throws for any error whose code is not among `tolerated`. */
function existing(topics: readonly TopicMetadata[], tolerated: readonly number[]): TopicMetadata[] {
  for (const { topic, errorCode } of topics)
    if (errorCode !== 0 && !tolerated.includes(errorCode)) throw topicError(errorCode, topic, "Describe");
  return topics.filter(({ errorCode }) => errorCode === 0);
}

/**
 * Metadata lists only the brokers that are up. The controller also knows those that are away, and places replicas on them
 * if it must. So we ask it for three replicas, and for fewer only when it refuses.
 */
async function create(client: KafkaClient, topics: ReadonlyMap<string, Topic>, partitions: number): Promise<void> {
  for (let replicas = WANTED_REPLICAS; ; replicas--) {
    const durability = { "min.insync.replicas": Math.max(1, replicas - 1) };
    const settings = new Map([...topics].map(([name, topic]) => [name, { ...topicSettings(topic), ...durability }]));
    try {
      return await createTopics(client, settings, partitions, replicas);
    } catch (error) {
      if (replicas === 1 || errorType(error) !== "INVALID_REPLICATION_FACTOR") throw error;
    }
  }
}

/** Topics may have been made by hand, or by a broker that creates whatever a producer names. */
function checkSettings(name: string, topic: Topic, actual: Readonly<Record<string, string>>): void {
  const wanted = topicSettings(topic);
  const demand = (setting: string, reason: string, isRight = actual[setting] === String(wanted[setting])): void => {
    if (isRight || actual[setting] === undefined) return;
    const fault = `The topic ${name} has ${setting}=${actual[setting]}, ${reason}`;
    throw new FleetposeError("ambiguous-input", `${fault}. Set it to ${wanted[setting]}.`);
  };
  demand("message.timestamp.type", "so a vehicle's clock would decide what is late or old");
  const isRoomy = Number(actual["max.message.bytes"]) >= topic.maxBatchBytes;
  demand("max.message.bytes", "which the largest records exceed", isRoomy);
  if (topic.retentionDays === null) {
    for (const setting of ["retention.ms", "retention.bytes"]) demand(setting, "which deletes the state of drives");
  } else {
    const isCompacted = actual["cleanup.policy"]?.includes("compact");
    demand("cleanup.policy", "which keeps only each vehicle's last record", !isCompacted);
  }
}

/** Null unless the cluster could keep the topic more safely than it does. */
function weaknessOf({ topic, partitions }: TopicMetadata, leastInSync: number, brokers: number): string | null {
  const replicas = Math.min(...partitions.map((partition) => partition.replicas.length));
  if (Math.max(replicas, brokers) === 1 || (replicas > 1 && leastInSync !== 1)) return null;
  return (
    `The topic ${topic} has a replication factor of ${replicas} and min.insync.replicas=${leastInSync}, so records can ` +
    `be lost with one broker. Give the namespace's topics ${WANTED_REPLICAS} replicas, and min.insync.replicas=2.`
  );
}

/** The partition count of those of the topics that exist, and that we may see. Undefined if none exists. */
export function findPartitions(
  client: KafkaClient,
  namespace: string,
  topics: readonly Topic[],
): Promise<number | undefined> {
  return client.insist(async () => {
    const metadata = await client.routes.describe(topics.map(({ name }) => qualify(namespace, name)));
    const isHidden = metadata.topics.every(({ errorCode }) => errorCode === ERROR_CODE.topicAuthorizationFailed);
    if (isHidden) throw new MissingRight("Describe", "topic", qualify(namespace, "*"));
    return commonCount(
      existing(metadata.topics, [ERROR_CODE.unknownTopic, ERROR_CODE.topicAuthorizationFailed]),
      undefined,
    );
  });
}

/** Creates the topics that are missing, checks them all, and gives the partition count that they have. */
export async function ensureTopics(
  client: KafkaClient,
  namespace: string,
  topics: readonly Topic[],
  { partitions: wanted, warn }: SetupOptions = {},
): Promise<number> {
  const byName = new Map(topics.map((topic) => [qualify(namespace, topic.name), topic]));
  const names = [...byName.keys()];
  const describe = (tolerated: readonly number[]): Promise<[TopicMetadata[], number]> =>
    client.insist(async () => {
      const metadata = await client.routes.describe(names);
      return [existing(metadata.topics, tolerated), metadata.brokers.size];
    });

  const [before] = await describe([ERROR_CODE.unknownTopic]);
  const planned = commonCount(before, wanted) ?? DEFAULT_PARTITIONS;
  const missing = new Map([...byName].filter(([name]) => !before.some(({ topic }) => topic === name)));
  if (missing.size > 0) await create(client, missing, planned);
  // Another process may have been creating them too, with another count.
  const [after, brokers] = await describe([]);
  const partitions = commonCount(after, wanted) ?? planned;

  const settings = await describeSettings(client, names);
  for (const [name, topic] of byName) checkSettings(name, topic, settings.get(name) ?? {});
  const weakness = after
    .map((topic) => weaknessOf(topic, Number(settings.get(topic.topic)?.["min.insync.replicas"]), brokers))
    .find((text) => text !== null);
  if (weakness) warn?.(weakness);

  // Waits for the new topics' leaders.
  const places = [...missing.keys()].flatMap((topic) =>
    Array.from({ length: partitions }, (_, partition) => ({ topic, partition })),
  );
  await offsetsOf(client, places, "end");
  return partitions;
}
