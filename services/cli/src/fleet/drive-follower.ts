import { FleetposeError } from "@fleetpose/errors";
import type { DeadLetter, Message } from "@fleetpose/messages";
import {
  DRIVE_FAILED,
  deadLetterTopic,
  type FleetClient,
  type LogRecord,
  POSES_TOPIC,
  RIG_TOPIC,
  readTrace,
  type Topic,
} from "@fleetpose/stream/kafka";
import { printable } from "../results/index.ts";
import type { DriveStart } from "./drive-starts.ts";
import { progressLines } from "./progress.ts";
import { POSE_STAGES } from "./topology.ts";

/** The brokers' clocks may differ, and a record may have come before its rig. */
const LOOK_BACK_MILLISECONDS = 600_000;
const POLL_MILLISECONDS = 1000;

/** Reads what the services have made of one drive. */
export class DriveFollower {
  /** By stage. Known once the poses have ended. */
  cpuMilliseconds: Readonly<Record<string, number>> = {};
  readonly #client: FleetClient;
  readonly #start: DriveStart;
  readonly #partition: number;

  constructor(client: FleetClient, start: DriveStart) {
    this.#client = client;
    this.#start = start;
    this.#partition = client.partitionOf(start.vehicle);
  }

  /** The drive's messages that a topic holds now. */
  async *stored(topic: Topic): AsyncGenerator<Message> {
    for await (const record of this.#client.records(topic, this.#partition, await this.#firstOffset(topic))) {
      const message = await this.#own(record);
      if (message) yield message;
    }
  }

  async *deadLetters(): AsyncGenerator<DeadLetter> {
    for (const { stage } of POSE_STAGES) {
      for await (const message of this.stored(deadLetterTopic(stage.name))) {
        if (message.type === "DeadLetter") yield message.value;
      }
    }
  }

  /** The rig, the poses and the summary, as they come. It fails when none has come for `timeoutSeconds`. */
  async *poses(timeoutSeconds: number): AsyncGenerator<Message> {
    const report = progressLines();
    let offset = await this.#firstOffset(POSES_TOPIC);
    let count = 0;
    for (let heardAt = performance.now(), checkedAt = heardAt; ; ) {
      const { records, next, end } = await this.#client.fetch(POSES_TOPIC, this.#partition, offset, POLL_MILLISECONDS);
      offset = next;
      for (const record of records) {
        const message = await this.#own(record);
        if (!message) continue;
        heardAt = performance.now();
        count++;
        if (message.type === "DriveSummary") this.#end(message, record);
        yield message;
        if (message.type === "DriveSummary") return;
      }
      report(`${Math.max(0, count - 1)} poses of ${this.#start.drive} so far; waiting for the drive's end`);
      if (next < end && records.length > 0) continue;
      if (count === 0 && performance.now() - checkedAt > 2 * POLL_MILLISECONDS) {
        await this.#checkRigWasTaken();
        checkedAt = performance.now();
      }
      if (performance.now() - heardAt > 1000 * timeoutSeconds) throw await this.#timedOut(timeoutSeconds);
    }
  }

  #firstOffset(topic: Topic): Promise<number> {
    return this.#client.offsetOf(topic, this.#partition, this.#start.appended - LOOK_BACK_MILLISECONDS);
  }

  async #own(record: LogRecord): Promise<Message | null> {
    const message = record.key === this.#start.vehicle ? await this.#client.decode(record) : null;
    return message?.value.drive === this.#start.drive ? message : null;
  }

  #end({ value }: Extract<Message, { type: "DriveSummary" }>, record: LogRecord): void {
    const failure = value.notices.find(({ code }) => code === DRIVE_FAILED);
    if (failure) throw new FleetposeError("bad-message", printable(`The drive was given up by ${failure.text}`));
    this.cpuMilliseconds = readTrace(record).cpuMilliseconds ?? {};
  }

  /** A drive whose every rig was refused will never give a pose. */
  async #checkRigWasTaken(): Promise<void> {
    const open = new Set(this.#start.offsets);
    for await (const { source, text } of this.deadLetters()) {
      if (source?.topic.endsWith(RIG_TOPIC.name)) open.delete(Number(source.offset));
      if (open.size === 0) throw new FleetposeError("bad-rig", printable(`The drive never started. ${text}`));
    }
  }

  async #timedOut(timeoutSeconds: number): Promise<FleetposeError> {
    const idle = await missingServices(this.#client);
    const cure =
      idle.length > 0
        ? `Start \`fleetpose serve ${idle.join(" ")} --namespace ${this.#client.fleet.namespace}\`.`
        : "The vehicle has not ended it, or the services are behind. Try again later, or raise --timeout.";
    return new FleetposeError(
      "timed-out",
      `Nothing of the drive ${this.#start.drive} came for ${timeoutSeconds} s. ${cure}`,
    );
  }
}

/** The stages on the way to a pose that no process serves. */
export async function missingServices(client: FleetClient): Promise<string[]> {
  const missing: string[] = [];
  for (const { stage } of POSE_STAGES) if (!(await client.isServed(stage.name))) missing.push(stage.name);
  return missing;
}
