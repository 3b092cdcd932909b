import { nanoseconds, type WorldFrame } from "@fleetpose/geodesy";
import { pulseStreamOf, type SensorMessage } from "@fleetpose/messages";
import { type Fault, faultsOf } from "../faults.ts";
import type { Random } from "../random.ts";
import { Clock, type SensorKind, type Stamp } from "./clock.ts";

/** What all the sensors of a drive share. */
export interface Recording {
  readonly vehicle: string;
  readonly drive: string;
  /** Unix UTC nanoseconds. */
  readonly start: bigint;
  /** Seconds. */
  readonly duration: number;
  readonly frame: WorldFrame;
  readonly faults: readonly Fault[];
  readonly noise: Random;
}

/** A record, and when it exists in true seconds from the drive's start. */
export interface Emission {
  readonly due: number;
  readonly message: SensorMessage;
}

export interface RecordHeader {
  readonly vehicle: string;
  readonly drive: string;
  readonly sensor: string;
  readonly sequence: number;
}

/** When a sensor measures, in seconds of its own cadence. */
export interface Cadence {
  readonly first: number;
  readonly period: number;
  /** Whether a measurement lasts the whole period, as a sweep does. */
  readonly lasts?: boolean;
}

/** One measurement. A sensor takes it even if it is never delivered, so that a fault leaves the others' noise alone. */
export interface Tick {
  readonly index: number;
  /** True seconds from the drive's start. */
  readonly time: number;
  /** Null if the record is lost. */
  readonly stamp: Stamp | null;
  readonly pulse: number | null;
}

/** Allows for rounding, when a measurement ends just as the drive does. Seconds. */
const ROUNDING = 1e-9;

/** One sensor's way to the host: its cadence, its clock, and what is lost. */
export class Channel {
  readonly recording: Recording;
  readonly name: string;
  readonly source: Clock["source"];
  /** True seconds from one measurement to the next. */
  readonly period: number;
  readonly #kind: SensorKind;
  readonly #cadence: Cadence;

  constructor(recording: Recording, name: string, kind: SensorKind, cadence: Cadence) {
    this.recording = recording;
    this.name = name;
    this.#kind = kind;
    this.#cadence = cadence;
    const clock = this.newClock();
    this.source = clock.source;
    this.period = cadence.period * clock.pace;
  }

  newClock(): Clock {
    const { faults, start } = this.recording;
    return new Clock(this.name, this.#kind, faults, start, this.random("clock"));
  }

  random(purpose: string): Random {
    return this.recording.noise.fork(`${this.name}/${purpose}`);
  }

  header(sequence: number, sensor: string = this.name): RecordHeader {
    return { vehicle: this.recording.vehicle, drive: this.recording.drive, sensor, sequence };
  }

  *ticks(): Generator<Tick> {
    const { faults, duration } = this.recording;
    const [clock, luck] = [this.newClock(), this.random("losses")];
    const silences = faultsOf(faults, ["silence"], this.name);
    const drops = faultsOf(faults, ["drop"], this.name);
    const length = this.#cadence.lasts ? this.period : 0;
    for (let index = 0; ; index++) {
      const time = this.#cadence.first + index * this.period;
      if (time + length > duration + ROUNDING) return;
      const [stamp, pulse] = [clock.stamp(time, length), clock.pulseFor(time)];
      const isDropped = drops.some(({ share }) => luck.chance(share));
      const isSilent = silences.some(({ from, to }) => time + length > from + ROUNDING && time < to - ROUNDING);
      // A trigger comes from outside, and goes on while its sensor is dead.
      const hasPulse = !isSilent || this.source === "trigger";
      yield { index, time, stamp: isDropped || isSilent ? null : stamp, pulse: hasPulse ? pulse : null };
    }
  }

  *pulses(): Generator<Emission> {
    if (this.source !== "trigger" && this.source !== "validity_pulse") return;
    let sequence = 0;
    for (const { pulse } of this.ticks()) {
      if (pulse === null) continue;
      const header = this.header(sequence++, pulseStreamOf(this.name));
      const value = { ...header, time: this.recording.start + nanoseconds(pulse) };
      yield { due: pulse, message: { type: "Pulse", value } };
    }
  }
}

/** Seconds. */
const BATCH_SPAN = 0.1;

/** Gathers the delivered samples of a fast sensor into records of up to 100 ms. */
export function* batched<Sample>(
  channel: Channel,
  measure: (time: number) => Sample,
  toMessage: (batch: RecordHeader & { samples: (Sample & Omit<Stamp, "due">)[] }) => SensorMessage,
): Generator<Emission> {
  const size = Math.round(BATCH_SPAN / channel.period);
  let [sequence, due] = [0, 0];
  let samples: (Sample & Omit<Stamp, "due">)[] = [];
  const flush = (): Emission => {
    const message = toMessage({ ...channel.header(sequence++), samples });
    samples = [];
    return { due, message };
  };
  for (const { index, time, stamp } of channel.ticks()) {
    const sample = measure(time);
    if (stamp) {
      samples.push({ time: stamp.time, arrival: stamp.arrival, ...sample });
      due = stamp.due;
    }
    if ((index + 1) % size === 0 && samples.length > 0) yield flush();
  }
  if (samples.length > 0) yield flush();
}
