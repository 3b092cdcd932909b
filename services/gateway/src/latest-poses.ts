import type { PoseEstimate } from "@fleetpose/messages";
import { type FleetClient, type LogRecord, POSES_TOPIC } from "@fleetpose/stream/kafka";

type PoseSource = Pick<FleetClient, "offsetOf" | "records" | "decode" | "partitionOf">;

/** Offsets of a partition that are read at a time. */
const WINDOW = 2000;
/** A search for a vehicle's last pose goes back by both. No neighbour can use up the time, however much it sends. */
const [LOOK_BACK_OFFSETS, LOOK_BACK_MILLISECONDS] = [100_000, 600_000];

/** The newest pose of each vehicle in a stretch of a partition, which grows at either end as requests need. */
class Stretch {
  readonly poses = new Map<string, PoseEstimate>();
  from: number;
  to: number;
  readonly #client: PoseSource;
  readonly #partition: number;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(client: PoseSource, partition: number, at: number) {
    this.#client = client;
    this.#partition = partition;
    this.from = at;
    this.to = at;
  }

  readUpTo(end: number): Promise<void> {
    return this.#inTurn(async () => {
      for (const [vehicle, pose] of await this.#newestIn(this.to, end)) this.poses.set(vehicle, pose);
      this.to = Math.max(this.to, end);
    });
  }

  /** One window, and no further than `floor`. */
  readBack(floor: number): Promise<void> {
    return this.#inTurn(async () => {
      const from = Math.max(floor, this.from - WINDOW);
      for (const [vehicle, pose] of await this.#newestIn(from, this.from))
        if (!this.poses.has(vehicle)) this.poses.set(vehicle, pose);
      this.from = Math.min(this.from, from);
    });
  }

  /** Requests take turns by the window, so that one vehicle's long search holds no other up. */
  #inTurn(step: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(step);
    this.#queue = done.catch(() => {});
    return done;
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

/** Reads on demand: on from the partition's last request, and back if need be. */
export class LatestPoses {
  readonly #client: PoseSource;
  /** By partition. */
  readonly #stretches = new Map<number, Stretch>();

  constructor(client: PoseSource) {
    this.#client = client;
  }

  async of(vehicle: string): Promise<PoseEstimate | null> {
    const client = this.#client;
    const partition = client.partitionOf(vehicle);
    const stretch = await this.#stretchToTheEnd(partition);
    if (!stretch.poses.has(vehicle)) {
      const recent = await client.offsetOf(POSES_TOPIC, partition, Date.now() - LOOK_BACK_MILLISECONDS);
      const floor = Math.max(0, Math.min(recent, stretch.to - LOOK_BACK_OFFSETS));
      while (!stretch.poses.has(vehicle) && stretch.from > floor) await stretch.readBack(floor);
    }
    return stretch.poses.get(vehicle) ?? null;
  }

  /** A new one, if the log has run far ahead of the last or was made anew. */
  async #stretchToTheEnd(partition: number): Promise<Stretch> {
    const endBefore = this.#stretches.get(partition)?.to ?? 0;
    const end = await this.#client.offsetOf(POSES_TOPIC, partition, "end");
    const known = this.#stretches.get(partition);
    const isOfUse = known && end >= endBefore && end - known.to <= WINDOW;
    const stretch = isOfUse ? known : new Stretch(this.#client, partition, end);
    this.#stretches.set(partition, stretch);
    if (end > stretch.to) await stretch.readUpTo(end);
    return stretch;
  }
}
