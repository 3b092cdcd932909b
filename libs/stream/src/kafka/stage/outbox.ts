import { crc32 } from "node:zlib";
import { FleetposeError } from "@fleetpose/errors";
import { type DeadLetter, isValidId, type Message } from "@fleetpose/messages";
import type { Fault } from "../admission.ts";
import type { OutgoingRecord } from "../client/produce.ts";
import type { Fleet } from "../fleet.ts";
import type { CommittedOutput } from "../observer.ts";
import { deadLetterTopic, maxValueBytes, qualify, type Topic } from "../topics.ts";
import type { Input } from "./input.ts";
import { type Trace, traceHeaders } from "./trace.ts";

export interface Destination {
  readonly fleet: Pick<Fleet, "namespace" | "framing">;
  readonly service: string;
  readonly partition: number;
  readonly output: Topic;
}

/** What a dead letter is about. */
export interface Subject {
  readonly vehicle: string;
  readonly drive: string;
  readonly sensor?: string | null;
}

const LONGEST_TEXT = 2000;

function validOrEmpty(id: string): string {
  return isValidId(id) ? id : "";
}

/** What a stage has to write in its next transaction. */
export class Outbox {
  readonly records: OutgoingRecord[] = [];
  readonly outputs: CommittedOutput[] = [];
  readonly deadLetters: DeadLetter[] = [];
  bytes = 0;
  cpuMilliseconds = 0;
  /** Of the outputs, by which a restore can tell that it has repeated them. */
  checksum = 0;
  readonly #destination: Destination;

  constructor(destination: Destination) {
    this.#destination = destination;
  }

  /** Throws for a message that the broker would never take, since no retry could get past it. */
  send(message: Message, trace: Trace): void {
    const { output, fleet } = this.#destination;
    const value = fleet.framing.encode(message);
    if (value.length > maxValueBytes(output)) {
      const fault = `A ${message.type} has ${value.length} bytes, and the limit is ${maxValueBytes(output)}`;
      throw new FleetposeError("limit-exceeded", fault);
    }
    this.checksum = crc32(value, this.checksum);
    this.#add(output, message.value.vehicle, value, traceHeaders(trace));
    this.outputs.push({ message, received: trace.received });
  }

  /** `appended` dates a letter that is about no one record. */
  reject({ vehicle, drive, sensor }: Subject, { reason, text }: Fault, input: Input | { appended: number }): void {
    const { fleet, service, partition } = this.#destination;
    const isRecord = "offset" in input;
    const letter: DeadLetter = {
      vehicle: validOrEmpty(vehicle),
      drive: validOrEmpty(drive),
      time: BigInt(Math.round(input.appended)) * 1_000_000n,
      service,
      reason,
      text: text.slice(0, LONGEST_TEXT),
      sensor: validOrEmpty(sensor ?? "") || null,
      source: isRecord
        ? { topic: qualify(fleet.namespace, input.topic), partition, offset: BigInt(input.offset), size: input.size }
        : null,
      value: isRecord && input.fault ? input.excerpt : Buffer.alloc(0),
    };
    this.deadLetters.push(letter);
    this.#add(deadLetterTopic(service), letter.vehicle, fleet.framing.encode({ type: "DeadLetter", value: letter }));
  }

  #add(topic: Topic, key: string, value: Buffer, headers?: Record<string, string>): void {
    const { fleet, partition } = this.#destination;
    this.records.push({ topic: qualify(fleet.namespace, topic.name), partition, key, value, headers });
    this.bytes += value.length;
  }
}
