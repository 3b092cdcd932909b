import { closeSync, openSync } from "node:fs";
import type { SensorMessage } from "@fleetpose/messages";
import type { ArchivedFile } from "./catalogue.ts";
import { ContainerReader } from "./container.ts";

/** Where one record lies. */
export interface IndexEntry {
  readonly sequence: number;
  /** Seconds from the rig's time, roughly. NaN for a record that has no time. */
  readonly time: number;
  readonly file: ArchivedFile;
  readonly position: number;
  readonly length: number;
}

/** One sensor's records in the order of their sequence numbers, each once, however they came. */
export function inSequence(entries: readonly IndexEntry[]): IndexEntry[] {
  const sorted = entries.toSorted((a, b) => a.sequence - b.sequence);
  return sorted.filter((entry, i) => entry.sequence !== sorted[i - 1]?.sequence);
}

/** Reads one sensor's records from wherever they lie. */
class Lane {
  readonly #entries: readonly IndexEntry[];
  #next = 0;
  #open: { file: ArchivedFile; descriptor: number; reader: ContainerReader } | null = null;

  constructor(entries: readonly IndexEntry[]) {
    this.#entries = entries;
  }

  /** Looks one record ahead, so that a wild stamp does not hold back those behind it. Infinite when used up. */
  get due(): number {
    const [first, second = first] = [this.#entries[this.#next], this.#entries[this.#next + 1]];
    if (!first) return Infinity;
    const time = Math.min(first.time, second.time);
    return Number.isNaN(time) ? -Infinity : time;
  }

  take(): SensorMessage {
    const { file, position, length } = this.#entries[this.#next++];
    if (this.#open?.file !== file) {
      this.close();
      const descriptor = openSync(file.path, "r");
      this.#open = { file, descriptor, reader: new ContainerReader(descriptor) };
    }
    return this.#open.reader.recordAt(position, length) as SensorMessage;
  }

  close(): void {
    if (this.#open) closeSync(this.#open.descriptor);
    this.#open = null;
  }
}

/** All sensors' records, merged by event time. */
export function* mergeLanes(sensors: readonly (readonly IndexEntry[])[]): Generator<SensorMessage> {
  const lanes = sensors.map((entries) => new Lane(entries));
  try {
    while (lanes.some(({ due }) => due < Infinity)) yield lanes.reduce((a, b) => (b.due < a.due ? b : a)).take();
  } finally {
    for (const lane of lanes) lane.close();
  }
}
