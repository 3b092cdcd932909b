import type { PoseEstimate } from "@fleetpose/messages";
import { type FleetClient, type LogRecord, POSES_TOPIC } from "@fleetpose/stream/kafka";

/** Offsets of a partition that are read at a time, and in all, in search of a vehicle's last pose. */
const WINDOW = 2000;
const FURTHEST_BACK = 100_000;

/** One partition's newest pose of each vehicle. It is read on demand: on from the last request, and back if need be. */
class PartitionPoses {
  readonly #client: FleetClient;
  readonly #partition: number;
  readonly #poses = new Map<string, PoseEstimate>();
  /** The offsets from `from` up to `to` have been read. */
  #from = 0;
  #to = 0;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(client: FleetClient, partition: number) {
    this.#client = client;
    this.#partition = partition;
  }

  latest(vehicle: string): Promise<PoseEstimate | null> {
    const answer = this.#queue.then(() => this.#search(vehicle));
    this.#queue = answer.catch(() => {});
    return answer;
  }

  async #search(vehicle: string): Promise<PoseEstimate | null> {
    const end = await this.#client.offsetOf(POSES_TOPIC, this.#partition, "end");
    if (end < this.#to || end - this.#to > WINDOW) {
      this.#poses.clear();
      this.#from = end;
      this.#to = end;
    }
    for (const [key, pose] of await this.#newestIn(this.#to, end)) this.#poses.set(key, pose);
    this.#to = end;
    while (!this.#poses.has(vehicle) && this.#from > Math.max(0, end - FURTHEST_BACK)) {
      const from = Math.max(0, this.#from - WINDOW);
      for (const [key, pose] of await this.#newestIn(from, this.#from))
        if (!this.#poses.has(key)) this.#poses.set(key, pose);
      this.#from = from;
    }
    return this.#poses.get(vehicle) ?? null;
  }

  async #newestIn(from: number, to: number): Promise<Map<string, PoseEstimate>> {
    const records: LogRecord[] = [];
    for await (const record of this.#client.records(POSES_TOPIC, this.#partition, from, to)) records.push(record);
    const poses = new Map<string, PoseEstimate>();
    for (const record of records.reverse()) {
      const message = poses.has(String(record.key)) ? null : await this.#client.decode(record);
      if (message?.type === "PoseEstimate") poses.set(message.value.vehicle, { ...message.value, links: [] });
    }
    return poses;
  }
}

export class LatestPoses {
  readonly #client: FleetClient;
  readonly #partitions: readonly PartitionPoses[];

  constructor(client: FleetClient) {
    this.#client = client;
    this.#partitions = Array.from({ length: client.fleet.partitions }, (_, p) => new PartitionPoses(client, p));
  }

  of(vehicle: string): Promise<PoseEstimate | null> {
    return this.#partitions[this.#client.partitionOf(vehicle)].latest(vehicle);
  }
}
