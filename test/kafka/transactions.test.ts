// What exactly-once rests on, tried against a real broker.
import kafkajs from "kafkajs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { errorType, KafkaClient } from "../../libs/stream/src/kafka/client/client.ts";
import { fetchChunk } from "../../libs/stream/src/kafka/client/fetch.ts";
import { TransactionalWriter } from "../../libs/stream/src/kafka/client/produce.ts";
import { ensureTopics } from "../../libs/stream/src/kafka/topic-setup.ts";
import { FRAMES_TOPIC, POSES_TOPIC, qualify } from "../../libs/stream/src/kafka/topics.ts";
import { CONNECTION, describeOn, newNamespace, until } from "./kafka.testing.ts";
import { Service } from "./process.testing.ts";

describeOn("kafka", [], "transactions and topics", () => {
  const client = new KafkaClient(CONNECTION);
  const namespace = newNamespace();
  const topic = qualify(namespace, FRAMES_TOPIC.name);
  const record = (partition: number, text: string) => ({ topic, partition, key: "k", value: Buffer.from(text) });

  async function committed(partition: number) {
    const { records } = await until("no transaction is open", async () => {
      const chunk = await fetchChunk(client, partition, { topic, offset: 0 }, 0);
      return chunk.next >= chunk.end ? chunk : null;
    });
    return records.map(({ value }) => String(value));
  }

  beforeAll(() => ensureTopics(client, namespace, [FRAMES_TOPIC], 4));
  afterAll(() => client.close());

  test("a writer is shut out as soon as another has fenced it, before that one writes", async () => {
    const zombie = await TransactionalWriter.fence(client, `${namespace}-a`);
    await zombie.commit([record(0, "before")]);
    const successor = await TransactionalWriter.fence(client, `${namespace}-a`);
    expect(await zombie.commit([record(0, "zombie")]).catch(errorType)).toBe("INVALID_PRODUCER_EPOCH");
    await successor.commit([record(0, "after")]);
    expect(await committed(0)).toEqual(["before", "after"]);
  });

  test("what a process had written when it was killed with -9 is never read", async () => {
    const script = `
      const kafka = new (require("kafkajs").Kafka)({ brokers: ${JSON.stringify(CONNECTION.brokers)}, logLevel: 0 });
      const producer = kafka.producer({ transactionalId: "${namespace}-b" });
      producer.connect().then(() => producer.transaction())
        .then((open) => open.send({ topic: "${topic}", messages: [{ partition: 1, key: "k", value: "half" }] }))
        .then(() => console.error('{"msg":"sent"}'));`;
    const victim = new Service(["--input-type=commonjs", "-e", script]);
    await victim.awaitLog("sent");
    await victim.stop("SIGKILL");
    expect(await fetchChunk(client, 1, { topic, offset: 0 }, 0)).toMatchObject({ records: [], next: 0, end: 1 });
    const successor = await TransactionalWriter.fence(client, `${namespace}-b`);
    await successor.commit([record(1, "whole")]);
    expect(await committed(1)).toEqual(["whole"]);
  });

  test("overlapping aborted transactions stay hidden, which kafkajs's consumer gets wrong", async () => {
    const peer = new kafkajs.Kafka({ ...CONNECTION, logLevel: 0 });
    const producers = ["c", "d"].map((id) => peer.producer({ transactionalId: `${namespace}-${id}` }));
    const [outer, inner] = await Promise.all(producers.map((one) => one.connect().then(() => one.transaction())));
    await outer.send({ topic, messages: [record(2, "outer")] });
    await inner.send({ topic, messages: [record(2, "inner")] });
    await inner.abort();
    await until(
      "the inner one has ended",
      async () => (await fetchChunk(client, 2, { topic, offset: 0 }, 0)).end === 3,
    );
    await outer.abort();
    await Promise.all(producers.map((one) => one.disconnect()));
    await (await TransactionalWriter.fence(client, `${namespace}-c`)).commit([record(2, "kept")]);
    expect(await committed(2)).toEqual(["kept"]);

    const consumer = peer.consumer({ groupId: namespace, maxWaitTimeInMs: 100 });
    const seen: string[] = [];
    await consumer.subscribe({ topic, fromBeginning: true });
    await consumer.run({
      eachMessage: async ({ partition, message }) => void (partition === 2 && seen.push(`${message.value}`)),
    });
    await until("kafkajs has read the partition", () => seen.includes("kept"));
    await consumer.disconnect();
    expect(seen).toEqual(["outer", "kept"]);
  });

  test("an offset that is gone is reported, and not passed over in silence", async () => {
    await (await TransactionalWriter.fence(client, `${namespace}-e`)).commit(
      ["a", "b", "c"].map((text) => record(3, text)),
    );
    const admin = await client.admin();
    await admin.fetchTopicOffsets(topic);
    await admin.deleteTopicRecords({ topic, partitions: [{ partition: 3, offset: "2" }] });
    expect(await fetchChunk(client, 3, { topic, offset: 0 }, 0)).toMatchObject({ lost: true, next: 2 });
  });

  test("a missing topic takes the partition count of the others, and another count is refused", async () => {
    expect(await ensureTopics(client, namespace, [FRAMES_TOPIC, POSES_TOPIC])).toBe(4);
    await expect(ensureTopics(client, namespace, [FRAMES_TOPIC], 6)).rejects.toThrow(/has 4 partitions.*asks for 6/);
    const poses = qualify(namespace, POSES_TOPIC.name);
    await (await client.admin()).createPartitions({ topicPartitions: [{ topic: poses, count: 5 }] });
    const refusal = () => ensureTopics(client, namespace, [FRAMES_TOPIC, POSES_TOPIC]).then(() => "", String);
    expect(await until("the counts differ", refusal)).toMatch(/has [45] partitions, and .* has [45]/);
  });

  test("a topic that was made with the broker's defaults is refused, with the setting to change", async () => {
    const other = newNamespace();
    const admin = await client.admin();
    await admin.createTopics({ topics: [{ topic: qualify(other, FRAMES_TOPIC.name) }], waitForLeaders: false });
    const refusal = () =>
      ensureTopics(client, other, [FRAMES_TOPIC]).then(
        () => null,
        (error) => error.code && error,
      );
    expect(String(await until("it is seen", refusal))).toMatch(/Set it to (LogAppendTime|8388608)/);
  });
});
