import type { Producer, TopicMessages, Transaction } from "kafkajs";
import type { KafkaClient } from "./client.ts";

export interface OutgoingRecord {
  readonly topic: string;
  readonly partition: number;
  readonly key: string;
  readonly value: Buffer | null;
  readonly headers?: Readonly<Record<string, string>>;
}

/** A topic's size limit applies to a whole batch, so a request stays under the smallest limit, or holds one record. */
const BYTES_PER_REQUEST = 4 << 20;
const BYTES_AROUND_A_VALUE = 256;

type Records = Iterable<OutgoingRecord> | AsyncIterable<OutgoingRecord>;

async function* requests(records: Records): AsyncGenerator<TopicMessages[]> {
  let request = new Map<string, TopicMessages>();
  let bytes = 0;
  for await (const { topic, ...message } of records) {
    const size = (message.value?.length ?? 0) + BYTES_AROUND_A_VALUE;
    if (bytes > 0 && bytes + size > BYTES_PER_REQUEST) {
      yield [...request.values()];
      request = new Map();
      bytes = 0;
    }
    const batch = request.get(topic) ?? { topic, messages: [] };
    batch.messages.push(message);
    request.set(topic, batch);
    bytes += size;
  }
  if (bytes > 0) yield [...request.values()];
}

/** Sends in order, and resolves once every in-sync replica has the records. Gives each topic's first offset. */
async function send(sender: Producer | Transaction, records: Records): Promise<Map<string, number>> {
  const firstOffsets = new Map<string, number>();
  for await (const topicMessages of requests(records)) {
    for (const { topicName, baseOffset } of await sender.sendBatch({ topicMessages, acks: -1 })) {
      if (!firstOffsets.has(topicName)) firstOffsets.set(topicName, Number(baseOffset));
    }
  }
  return firstOffsets;
}

const plainProducers = new WeakMap<KafkaClient, Promise<Producer>>();

/**
 * A retry may write a record twice, which sync and replay see by its sequence number. kafkajs's idempotent producer is
 * no cure: after an error it gives the same sequence number to a concurrent request, which the broker then drops.
 */
export async function produce(client: KafkaClient, records: readonly OutgoingRecord[]): Promise<void> {
  const producer = plainProducers.get(client) ?? client.producer();
  plainProducers.set(client, producer);
  await send(await producer, records);
}

/** The one writer that holds a transactional id. After any error, close its client. */
export class TransactionalWriter {
  readonly #producer: Producer;

  private constructor(producer: Producer) {
    this.#producer = producer;
  }

  /** When this resolves, every earlier holder of the id is shut out, and its last transaction is committed or aborted. */
  static async fence(client: KafkaClient, transactionalId: string): Promise<TransactionalWriter> {
    const producer = await client.producer(transactionalId);
    // kafkajs claims the id with its first transaction, and not when it connects.
    await (await producer.transaction()).abort();
    return new TransactionalWriter(producer);
  }

  /** Writes all of the records or none. Gives each topic's first offset. */
  async commit(records: Records): Promise<Map<string, number>> {
    const transaction = await this.#producer.transaction();
    const firstOffsets = await send(transaction, records);
    await transaction.commit();
    return firstOffsets;
  }
}
