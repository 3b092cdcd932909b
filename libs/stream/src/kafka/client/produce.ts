import { setTimeout as sleep } from "node:timers/promises";
import type { Broker } from "kafkajs";
import type { KafkaClient } from "./client.ts";
import type { OutgoingRecord, ProducerEpoch } from "./wire/record-batch.ts";
import {
  addPartitionsRequest,
  commitRequest,
  type OutgoingBatch,
  type Place,
  produceRequest,
  protocolError,
  type Request,
} from "./wire/requests.ts";

export type { OutgoingRecord };

/** A topic's size limit applies to a whole batch, so a request stays under the smallest limit, or holds one record. */
const BYTES_PER_REQUEST = 4 << 20;
const BYTES_AROUND_A_VALUE = 256;
const TRANSACTION_TIMEOUT_MILLISECONDS = 60_000;
const TRANSACTION_COORDINATOR = 1;
/** About four seconds in all. A transaction often has to wait a few milliseconds for the one before it to close. */
const RETRY_MILLISECONDS = [2, 5, 10, 20, 40, 80, 160, 320, 640, 1000, 1000, 1000];

/** A request that kafkajs has and does not declare. */
interface TransactionCoordinator extends Broker {
  initProducerId(request: object): Promise<{ producerId: string; producerEpoch: number }>;
}

/** All at once, or in parts that are made as they are needed. */
type Records = readonly OutgoingRecord[] | AsyncIterable<readonly OutgoingRecord[]>;

function placeKey({ topic, partition }: Place): string {
  return `${topic} ${partition}`;
}

/** Repeats what the broker has refused for the moment, as when a leader or a coordinator has moved. */
async function insist<Result>(attempt: () => Promise<Result>, reroute: () => Promise<unknown>): Promise<Result> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      const { type, retriable } = error as { type?: string; retriable?: boolean };
      const isBusy = type === "CONCURRENT_TRANSACTIONS";
      if (!(isBusy || (type && retriable)) || failures === RETRY_MILLISECONDS.length) throw error;
      await sleep(RETRY_MILLISECONDS[failures]);
      if (!isBusy) await reroute();
    }
  }
}

/** Gives the records to `send` in order, a request's worth at a time, with one list for each partition. */
async function inRequests(records: Records, send: (lists: OutgoingRecord[][]) => Promise<void>): Promise<void> {
  let lists: OutgoingRecord[][] = [];
  let bytes = 0;
  for await (const part of Symbol.asyncIterator in records ? records : [records])
    for (const record of part) {
      const size = (record.value?.length ?? 0) + BYTES_AROUND_A_VALUE;
      if (bytes > 0 && bytes + size > BYTES_PER_REQUEST) {
        await send(lists);
        [lists, bytes] = [[], 0];
      }
      const list = lists.find(([{ topic, partition }]) => partition === record.partition && topic === record.topic);
      if (list) list.push(record);
      else lists.push([record]);
      bytes += size;
    }
  if (bytes > 0) await send(lists);
}

/** Resolves once every in-sync replica has the batches. Gives the first offset of each, by `placeKey`. */
async function append(
  client: KafkaClient,
  batches: readonly OutgoingBatch[],
  producer: ProducerEpoch | null,
): Promise<Map<string, number>> {
  const offsets = new Map<string, number>();
  const attempt = async (): Promise<void> => {
    const unsent = offsets.size === 0 ? batches : batches.filter((batch) => !offsets.has(placeKey(batch)));
    const shares = await client.byLeader(unsent);
    const answers = await Promise.all(shares.map(([leader, own]) => client.ask(leader, produceRequest(own, producer))));
    let failure = 0;
    for (const receipt of answers.flat()) {
      if (receipt.errorCode === 0) offsets.set(placeKey(receipt), receipt.firstOffset);
      else failure = receipt.errorCode;
    }
    if (failure !== 0) throw protocolError(failure);
  };
  await insist(attempt, () => client.forgetLeaders());
  return offsets;
}

function batchOf(records: readonly OutgoingRecord[], sequence: number): OutgoingBatch {
  return { topic: records[0].topic, partition: records[0].partition, records, sequence };
}

/** Sends in order. A retry may write a record twice, which sync and replay see by its sequence number. */
export function produce(client: KafkaClient, records: readonly OutgoingRecord[]): Promise<void> {
  return inRequests(records, async (lists) => {
    const batches = lists.map((list) => batchOf(list, 0));
    await append(client, batches, null);
  });
}

async function coordinatorOf(client: KafkaClient, transactionalId: string): Promise<TransactionCoordinator> {
  const cluster = await client.cluster();
  await cluster.refreshMetadataIfNecessary();
  const target = { groupId: transactionalId, coordinatorType: TRANSACTION_COORDINATOR };
  return (await cluster.findGroupCoordinator(target)) as TransactionCoordinator;
}

/** The one writer that holds a transactional id. After any error, close its client. */
export class TransactionalWriter {
  readonly #client: KafkaClient;
  readonly #producer: ProducerEpoch;
  /** By `placeKey`: how many records have been written there. */
  readonly #sequences = new Map<string, number>();
  #coordinator: Broker;

  private constructor(client: KafkaClient, producer: ProducerEpoch, coordinator: Broker) {
    this.#client = client;
    this.#producer = producer;
    this.#coordinator = coordinator;
  }

  /** When this resolves, every earlier holder of the id is shut out, and its last transaction is committed or aborted. */
  static fence(client: KafkaClient, transactionalId: string): Promise<TransactionalWriter> {
    const claim = async (): Promise<TransactionalWriter> => {
      const coordinator = await coordinatorOf(client, transactionalId);
      const request = { transactionalId, transactionTimeout: TRANSACTION_TIMEOUT_MILLISECONDS };
      const { producerId, producerEpoch: epoch } = await coordinator.initProducerId(request);
      return new TransactionalWriter(client, { transactionalId, producerId: Number(producerId), epoch }, coordinator);
    };
    return insist(claim, () => client.forgetLeaders());
  }

  /** Writes all of the records or none. Gives each topic's first offset. */
  async commit(records: Records): Promise<Map<string, number>> {
    const firstOffsets = new Map<string, number>();
    const added = new Set<string>();
    await inRequests(records, async (lists) => {
      const batches = lists.map((list) => batchOf(list, this.#sequences.get(placeKey(list[0])) ?? 0));
      const fresh = batches.filter((batch) => !added.has(placeKey(batch)));
      if (fresh.length > 0) await this.#coordinate(addPartitionsRequest(this.#producer, fresh));
      const offsets = await append(this.#client, batches, this.#producer);
      for (const batch of batches) {
        const key = placeKey(batch);
        added.add(key);
        this.#sequences.set(key, (batch.sequence + batch.records.length) % 2 ** 31);
        if (!firstOffsets.has(batch.topic)) firstOffsets.set(batch.topic, offsets.get(key) as number);
      }
    });
    if (added.size > 0) await this.#coordinate(commitRequest(this.#producer));
    return firstOffsets;
  }

  #coordinate(request: Request<number>): Promise<void> {
    const attempt = async (): Promise<void> => {
      const errorCode = await this.#client.ask(this.#coordinator, request);
      if (errorCode !== 0) throw protocolError(errorCode);
    };
    return insist(attempt, async () => {
      this.#coordinator = await coordinatorOf(this.#client, this.#producer.transactionalId);
    });
  }
}
