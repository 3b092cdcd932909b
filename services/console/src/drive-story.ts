// What the console remembers of one drive, in bounded memory.
import { WorldFrame } from "@fleetpose/geodesy";
import type { Notice, Quality, Trouble } from "@fleetpose/messages";

const MOST_SAMPLES = 600;
const MOST_EVENTS = 100;
const LONGEST_TEXT = 400;
/** The latest samples, which are never thinned. */
const DETAILED_SAMPLES = 200;

/** 0 for none, 1 for a fault, 2 if the position suffers. */
export type Level = 0 | 1 | 2;

export interface Sample {
  /** Unix seconds. */
  readonly time: number;
  /** Metres. */
  readonly east: number;
  readonly north: number;
  readonly bound: number;
  readonly level: Level;
}

export interface DriveEvent {
  /** Unix seconds. */
  readonly time: number;
  readonly level: Level;
  readonly code: string;
  readonly text: string;
}

export function levelOf(troubles: readonly Trouble[]): Level {
  return troubles.some(({ severe }) => severe) ? 2 : troubles.length > 0 ? 1 : 0;
}

function without(troubles: readonly Trouble[], others: readonly Trouble[]): Trouble[] {
  return troubles.filter(
    ({ reason, sensor }) => !others.some((other) => other.reason === reason && other.sensor === sensor),
  );
}

export class DriveStory {
  /** Oldest first, as are the events. */
  readonly samples: Sample[] = [];
  readonly events: DriveEvent[] = [];
  latest: Quality;
  /** When the broker took the latest record: Unix milliseconds. */
  heardAt = 0;
  hasEnded = false;
  #world: WorldFrame | null = null;

  constructor(first: Quality) {
    this.latest = { ...first, troubles: [] };
  }

  add(quality: Quality, heardAt: number): void {
    const before = this.latest.troubles;
    this.latest = { ...quality, notices: [] };
    this.heardAt = heardAt;
    this.#addSample(quality);
    const begun = without(quality.troubles, before);
    for (const { reason, sensor } of without(before, quality.troubles))
      this.#tell(0, reason, sensor ? `Over for ${sensor}.` : "Over.");
    this.#tellNotices(quality.notices.filter(({ code }) => !begun.some(({ reason }) => reason === code)));
    for (const trouble of begun) this.#tell(levelOf([trouble]), trouble.reason, trouble.text);
  }

  end(notices: readonly Notice[]): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    // A last record has told them already.
    if (!this.latest.last) this.#tellNotices(notices);
    this.#tell(0, "ended", "The drive has ended.");
  }

  #addSample({ time, place, position, errorBound, troubles }: Quality): void {
    if (place && !this.#world) {
      // The samples so far were in a frame of their own.
      this.samples.length = 0;
      this.#world = new WorldFrame(place);
    }
    const [east, north] = this.#world ? (place ? this.#world.fromGeodetic(place) : [Number.NaN, Number.NaN]) : position;
    if (!Number.isFinite(east + north + errorBound)) return;
    const sample = { time: Number(time) / 1e9, east, north, bound: errorBound, level: levelOf(troubles) };
    if (this.samples.push(sample) > MOST_SAMPLES) this.#thin();
  }

  /** Drops the older sample that tells least: between the closest neighbours, and no peak or change of level. */
  #thin(): void {
    const { samples } = this;
    const worth = (i: number): number => {
      const [before, { level, bound }, after] = [samples[i - 1], samples[i], samples[i + 1]];
      const standsOut =
        level !== before.level || level !== after.level || bound > 2 * Math.min(before.bound, after.bound);
      return (after.time - before.time) * (standsOut ? 10 : 1);
    };
    let least = 1;
    for (let i = 2; i < samples.length - DETAILED_SAMPLES; i++) if (worth(i) < worth(least)) least = i;
    samples.splice(least, 1);
  }

  #tellNotices(notices: readonly Notice[]): void {
    for (const { code, text } of notices) this.#tell(0, code, text);
  }

  #tell(level: Level, code: string, text: string): void {
    const cut = (long: string): string => (long.length > LONGEST_TEXT ? `${long.slice(0, LONGEST_TEXT)}…` : long);
    const event = { time: Number(this.latest.time) / 1e9, level, code: cut(code), text: cut(text) };
    if (this.events.push(event) > MOST_EVENTS) this.events.shift();
  }
}
