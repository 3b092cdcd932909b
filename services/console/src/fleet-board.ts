import type { Message, Quality } from "@fleetpose/messages";
import { DriveStory, levelOf } from "./drive-story.ts";

const MOST_VEHICLES = 5000;
/** Seconds without a record after which a running drive has no data, and after which a vehicle is forgotten. */
const STALE_SECONDS = 15;
const FORGET_SECONDS = 3600;

/** Worst first. */
export const CONDITIONS = ["degraded", "no-data", "warning", "good", "ended"] as const;

export type Condition = (typeof CONDITIONS)[number];

export interface Standing {
  readonly story: DriveStory;
  readonly condition: Condition;
  /** Seconds since the latest record. */
  readonly age: number;
}

const NAMES = new Intl.Collator("en", { numeric: true });

function byUrgency(a: Standing, b: Standing): number {
  const [first, second] = [a.story.latest, b.story.latest];
  const byCondition = CONDITIONS.indexOf(a.condition) - CONDITIONS.indexOf(b.condition);
  // Healthy rows keep their places, so that they can be read and clicked.
  const byBound = a.condition === "degraded" ? second.errorBound - first.errorBound : 0;
  return byCondition || byBound || NAMES.compare(first.vehicle, second.vehicle);
}

/** Each vehicle's current drive. */
export class FleetBoard {
  /** The least recently heard come first. */
  readonly #stories = new Map<string, DriveStory>();
  readonly #now: () => number;

  /** `now` gives Unix milliseconds. */
  constructor(now: () => number = Date.now) {
    this.#now = now;
  }

  /** A record of the quality topic, which the broker took at the Unix millisecond `heardAt`. */
  take(message: Message, heardAt: number): void {
    const story = this.#stories.get(message.value.vehicle);
    if (message.type === "Quality") this.#add(story, message.value, heardAt);
    if (message.type === "DriveSummary" && story?.latest.drive === message.value.drive)
      story.end(message.value.notices);
  }

  standingOf(vehicle: string): Standing | null {
    const story = this.#stories.get(vehicle);
    if (!story) return null;
    const age = Math.max(this.#now() - story.heardAt, 0) / 1000;
    if (age > FORGET_SECONDS) {
      this.#stories.delete(vehicle);
      return null;
    }
    const live =
      age > STALE_SECONDS ? "no-data" : (["good", "warning", "degraded"] as const)[levelOf(story.latest.troubles)];
    return { story, age, condition: story.hasEnded ? "ended" : live };
  }

  /** Worst first. */
  standings(): Standing[] {
    return [...this.#stories.keys()].flatMap((vehicle) => this.standingOf(vehicle) ?? []).sort(byUrgency);
  }

  #add(known: DriveStory | undefined, quality: Quality, heardAt: number): void {
    const isSameDrive = known?.latest.drive === quality.drive;
    const isRunning = known && !known.hasEnded && heardAt - known.heardAt < 1000 * STALE_SECONDS;
    // A vehicle may upload an old drive while it is on a new one.
    if (!isSameDrive && isRunning && quality.time < known.latest.time) return;
    const story = isSameDrive ? known : new DriveStory(quality);
    story.add(quality, heardAt);
    this.#stories.delete(quality.vehicle);
    this.#stories.set(quality.vehicle, story);
    if (this.#stories.size > MOST_VEHICLES) this.#stories.delete(this.#stories.keys().next().value as string);
  }
}
