import type { Message } from "@fleetpose/messages";
import { Counter, Gauge, type Registry } from "prom-client";

/** A vehicle of which nothing was committed for so long has no series. */
const IDLE_SECONDS = 60;
/** In one thread of one service. */
const MOST_VEHICLES = 2000;
/** Of one metric of one vehicle. The largest rig has 19 sensors. */
const MOST_SERIES = 24;

/** Another drive takes the place of a running one that is later in drive time only once that has paused for so long. */
const PAUSE_MILLISECONDS = 10_000;

export interface TableContext {
  readonly registry: Registry;
  /** Unix milliseconds. */
  now(): number;
  noteOverflow(): void;
}

/** Null and NaN give no series. */
export type Reading = number | null | undefined;

/** The value, and then the values of the metric's own labels. */
export type Series = readonly [Reading, ...string[]];

export interface VehicleMetric<State> {
  /** After `fleetpose_`. One that ends in `_total` is a counter, which starts from 0 with each drive. */
  readonly name: string;
  readonly help: string;
  /** Besides `vehicle`. */
  readonly labels?: readonly string[];
  read(state: State, hasEnded: boolean): Reading | readonly Series[];
}

export interface Update<State> {
  /** Of the drive: Unix UTC nanoseconds. */
  readonly time: bigint;
  /** It is given the drive's state so far, if there is any. */
  next(state: State | undefined): State;
}

/** The metrics that follow from one service's outputs. */
export interface VehicleFamily<State> {
  readonly metrics: readonly VehicleMetric<State>[];
  updateOf(message: Message): Update<State> | null;
}

interface Row<State> {
  readonly partition: number;
  readonly drive: string;
  readonly time: bigint;
  readonly state: State;
  readonly updatedAt: number;
  hasEnded: boolean;
}

/** The latest state of each vehicle's current drive. Series are made from it at each scrape, so none outlives its row. */
export class VehicleTable<State> {
  readonly #context: TableContext;
  readonly #family: VehicleFamily<State>;
  /** The least recently updated come first. */
  readonly #rows = new Map<string, Row<State>>();

  constructor(context: TableContext, family: VehicleFamily<State>) {
    this.#context = context;
    this.#family = family;
    for (const metric of family.metrics) this.#register(metric);
  }

  take(partition: number, message: Message): void {
    const { vehicle, drive } = message.value;
    const update = this.#family.updateOf(message);
    if (update) this.#update(partition, vehicle, drive, update);
    const row = this.#rows.get(vehicle);
    if (message.type === "DriveSummary" && row?.drive === drive) row.hasEnded = true;
  }

  release(partition: number): void {
    for (const [vehicle, row] of this.#rows) if (row.partition === partition) this.#rows.delete(vehicle);
  }

  #update(partition: number, vehicle: string, drive: string, { time, next }: Update<State>): void {
    this.#forgetIdle();
    const now = this.#context.now();
    const row = this.#rows.get(vehicle);
    if (!row && this.#rows.size >= MOST_VEHICLES) {
      this.#context.noteOverflow();
      return;
    }
    const isSameDrive = row?.drive === drive;
    // A vehicle may upload an old drive while it is on a new one.
    if (row && !isSameDrive && !row.hasEnded && time < row.time && now - row.updatedAt < PAUSE_MILLISECONDS) return;
    const state = next(isSameDrive ? row.state : undefined);
    this.#rows.delete(vehicle);
    this.#rows.set(vehicle, { partition, drive, time, state, updatedAt: now, hasEnded: false });
  }

  #forgetIdle(): void {
    const oldest = this.#context.now() - 1000 * IDLE_SECONDS;
    for (const [vehicle, { updatedAt }] of this.#rows) {
      if (updatedAt > oldest) return;
      this.#rows.delete(vehicle);
    }
  }

  #register({ name, help, labels = [], read }: VehicleMetric<State>): void {
    const Instrument = name.endsWith("_total") ? Counter : Gauge;
    const collect = (): void => {
      this.#forgetIdle();
      instrument.reset();
      for (const [vehicle, { state, hasEnded }] of this.#rows) {
        const reading = read(state, hasEnded);
        const series: readonly Series[] = Array.isArray(reading) ? reading.slice(0, MOST_SERIES) : [[reading]];
        for (const [value, ...texts] of series) {
          if (typeof value !== "number" || !Number.isFinite(value) || (value < 0 && Instrument === Counter)) continue;
          instrument.inc({ vehicle, ...Object.fromEntries(labels.map((label, i) => [label, texts[i]])) }, value);
        }
      }
    };
    const instrument: Counter | Gauge = new Instrument({
      name: `fleetpose_${name}`,
      help,
      labelNames: ["vehicle", ...labels],
      registers: [this.#context.registry],
      // A thread that is too busy to report may still list a vehicle that has moved to another.
      aggregator: "first",
      collect,
    });
  }
}
