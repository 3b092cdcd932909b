// What exactly-once rests on, tried against a real broker.
import { SINGLE_OBJECT_FRAMING } from "@fleetpose/messages";
import kafkajs from "kafkajs";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { decodeRecord } from "../../libs/stream/src/kafka/admission.ts";
import { KafkaClient } from "../../libs/stream/src/kafka/client/client.ts";
import { errorType } from "../../libs/stream/src/kafka/client/errors.ts";
import { fetchChunk } from "../../libs/stream/src/kafka/client/fetch.ts";
import { MendingWriter } from "../../libs/stream/src/kafka/client/mending-writer.ts";
import { TransactionalWriter } from "../../libs/stream/src/kafka/client/produce.ts";
import { WireNode } from "../../libs/stream/src/kafka/client/wire/wire-node.ts";
import { ensureTopics } from "../../libs/stream/src/kafka/topic-setup.ts";
import {
  FRAMES_TOPIC,
  POSES_TOPIC,
  qualify,
  RIG_TOPIC,
  stateTopic,
  topicSettings,
} from "../../libs/stream/src/kafka/topics.ts";
import { abortIn } from "./abort-marker.testing.ts";
import { CONNECTION, deleteBefore, describeOn, newNamespace, until, withAdmin } from "./kafka.testing.ts";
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

  beforeAll(() => ensureTopics(client, namespace, [FRAMES_TOPIC], { partitions: 4 }));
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
    await deleteBefore(topic, 3, 2);
    expect(await fetchChunk(client, 3, { topic, offset: 0 }, 0)).toMatchObject({ lost: true, next: 2 });
  });

  test("a fetch names its leader's epoch, and a broker in another epoch refuses it", async () => {
    const [{ address, entries }] = await client.routes.byLeader([{ topic, partition: 0, offset: 0 }]);
    const codeAt = async (leaderEpoch: number) =>
      (await client.ask(address, (node) => node.fetch([{ ...entries[0], leaderEpoch }], 0)))[0].errorCode;
    const UNKNOWN_LEADER_EPOCH = 75;
    const { leaderEpoch } = entries[0];
    expect([await codeAt(leaderEpoch), await codeAt(leaderEpoch + 1)]).toEqual([0, UNKNOWN_LEADER_EPOCH]);
  });

  test("a batch that decompresses to more than the limit is one bad record, and the next is read", async () => {
    const other = newNamespace();
    await ensureTopics(client, other, [RIG_TOPIC], { partitions: 1 });
    const rigs = qualify(other, RIG_TOPIC.name);
    const producer = new kafkajs.Kafka({ ...CONNECTION, logLevel: 0 }).producer();
    await producer.connect();
    for (const values of [Array(65).fill(Buffer.alloc(1 << 20)), ["next"]])
      await producer.send({ topic: rigs, compression: 1, messages: values.map((value) => ({ value })) });
    await producer.disconnect();
    const { records, next } = await fetchChunk(client, 0, { topic: rigs, offset: 0 }, 0);
    expect(await Promise.all(records.map((one) => decodeRecord(SINGLE_OBJECT_FRAMING, one)))).toEqual([
      { reason: "bad-batch", text: expect.stringMatching(/65 records .* more than 64 MiB/) },
    ]);
    expect(String((await fetchChunk(client, 0, { topic: rigs, offset: next }, 0)).records[0].value)).toBe("next");
  });

  /** Commits one transaction, and makes the next end as `end` has it. Gives what the next owner mends, and then finds. */
  async function afterBrokenCommit(end: (commit: () => Promise<void>, producer, places) => Promise<void>) {
    const other = newNamespace();
    await ensureTopics(client, other, [FRAMES_TOPIC, stateTopic("toy")], { partitions: 1 });
    const places = [FRAMES_TOPIC, stateTopic("toy")].map(({ name }) => ({ topic: qualify(other, name), partition: 0 }));
    const both = (text: string) => places.map((place) => ({ ...place, key: "k", value: Buffer.from(text) }));
    const cut = new KafkaClient(CONNECTION);
    const writer = await MendingWriter.claim(cut, other, places[1]);
    await writer.commit(both("first"));
    const { commit } = WireNode.prototype;
    const spy = vi.spyOn(WireNode.prototype, "commit").mockImplementationOnce(async function (producer) {
      await end(() => commit.call(this, producer), producer, places);
      throw new Error("killed");
    });
    await expect(writer.commit(both("second"))).rejects.toThrow("killed");
    spy.mockRestore();
    cut.close();
    const claim = async () => (await MendingWriter.claim(client, other, places[1])).mended;
    const mended = [await claim(), await claim()];
    const chunks = await Promise.all(places.map((place) => fetchChunk(client, 0, { ...place, offset: 0 }, 0)));
    const found = chunks.map(({ records }) => records.flatMap(({ key, value }) => (key === "k" ? String(value) : [])));
    return { mended, found };
  }

  test("a transaction that is aborted everywhere is not taken for a torn one", async () => {
    expect(await afterBrokenCommit(async () => {})).toEqual({ mended: [0, 0], found: [["first"], ["first"]] });
  });

  test.each([
    ["its output", 0],
    ["its state", 1],
  ])("a transaction that commits but for %s is finished by the next owner, once", async (_, aborted) => {
    const outcome = await afterBrokenCommit(async (commit, producer, places) => {
      expect(await abortIn(client, places[aborted], producer)).toBe(0);
      await commit();
    });
    expect(outcome).toEqual({ mended: [1, 0], found: Array(2).fill(["first", "second"]) });
  });

  test.each([
    [RIG_TOPIC, "cleanup.policy", "compact", "delete"],
    [RIG_TOPIC, "cleanup.policy", "delete,compact", "delete"],
    [stateTopic("sync"), "retention.bytes", "1000000000", "-1"],
  ])("a topic that would drop records is refused: %$", async (spec, setting, value, cure) => {
    const other = newNamespace();
    const settings = Object.entries({ ...topicSettings(spec), [setting]: value });
    const configEntries = settings.map(([name, wanted]) => ({ name, value: `${wanted}` }));
    const topics = [{ topic: qualify(other, spec.name), configEntries }];
    await withAdmin((admin) => admin.createTopics({ topics, waitForLeaders: false }));
    await expect(ensureTopics(client, other, [spec])).rejects.toThrow(
      new RegExp(`has ${setting}=${value}, .* Set it to ${cure}`),
    );
  });

  test("a missing topic takes the partition count of the others, and another count is refused", async () => {
    expect(await ensureTopics(client, namespace, [FRAMES_TOPIC, POSES_TOPIC])).toBe(4);
    await expect(ensureTopics(client, namespace, [FRAMES_TOPIC], { partitions: 6 })).rejects.toThrow(
      /has 4 partitions.*asks for 6/,
    );
    const poses = qualify(namespace, POSES_TOPIC.name);
    await withAdmin((admin) => admin.createPartitions({ topicPartitions: [{ topic: poses, count: 5 }] }));
    const refusal = () => ensureTopics(client, namespace, [FRAMES_TOPIC, POSES_TOPIC]).then(() => "", String);
    expect(await until("the counts differ", refusal)).toMatch(/has [45] partitions, and .* has [45]/);
  });

  test("a topic that was made with the broker's defaults is refused, with the setting to change", async () => {
    const other = newNamespace();
    await withAdmin((admin) =>
      admin.createTopics({ topics: [{ topic: qualify(other, FRAMES_TOPIC.name) }], waitForLeaders: false }),
    );
    const refusal = () =>
      ensureTopics(client, other, [FRAMES_TOPIC]).then(
        () => null,
        (error) => error.code && error,
      );
    expect(String(await until("it is seen", refusal))).toMatch(/Set it to (LogAppendTime|8388608)/);
  });
});
