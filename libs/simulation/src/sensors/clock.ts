import { nanoseconds, SECOND } from "@fleetpose/geodesy";
import type { ClockSource } from "@fleetpose/messages";
import { type Fault, type FaultOf, faultsOf } from "../faults.ts";
import type { Random } from "../random.ts";

export type SensorKind = "imu" | "gnss" | "lidar" | "wheel";

const SOURCES = {
  "shared-clock": "shared",
  "host-stamps": "arrival",
  "power-on": "free_running",
  pps: "pps",
  trigger: "trigger",
  "validity-pulse": "validity_pulse",
} as const satisfies Record<string, ClockSource>;

type Wiring = FaultOf<keyof typeof SOURCES>;

/**
 * RMS error of the intervals between a host's stamps, in seconds, as published; the LiDAR's is that of a slow computer.
 * With its spikes the IMU's comes to 0.11 ms. None is published for a wheel sensor.
 */
const JITTER: Record<SensorKind, number> = { imu: 0.07e-3, gnss: 11e-3, lidar: 8.4e-3, wheel: 1e-3 };
const IMU_SPIKE = { seconds: 6.6e-3, chance: 1e-4 };

/** Seconds that the quickest record takes to reach the host. */
const LEAST_DELAY = 0.2e-3;

/** Seconds between records that have queued behind a late one. */
const QUEUE_SPACING = 10e-6;

/** The most that a crystal which nothing steers runs fast or slow. */
const CRYSTAL_TOLERANCE = 50e-6;

/** How one measurement reaches the host. */
export interface Stamp {
  /** Of the measurement's start, as the record states it. */
  readonly time: bigint;
  readonly arrival: bigint | null;
  /** When its record exists, in true seconds from the drive's start. */
  readonly due: number;
}

/** When a sensor measures, and what its records say of it. Times in seconds are true ones, from the drive's start. */
export class Clock {
  readonly source: ClockSource;
  /** True seconds in one second of the sensor's cadence. */
  readonly pace: number;
  readonly #start: bigint;
  readonly #wiring: Wiring | undefined;
  readonly #offset: number;
  readonly #drift: number;
  readonly #steps: readonly FaultOf<"clock-step">[];
  readonly #jitter: number;
  readonly #hasSpikes: boolean;
  /** What the sensor's clock shows at the drive's start, before any offset. */
  readonly #zero: bigint;
  readonly #random: Random;
  #lastArrival = Number.NEGATIVE_INFINITY;

  constructor(name: string, kind: SensorKind, faults: readonly Fault[], start: bigint, random: Random) {
    const wiring = faultsOf(faults, Object.keys(SOURCES) as Wiring["kind"][], name).at(-1);
    const jitter = wiring && "jitter" in wiring ? wiring.jitter : undefined;
    this.source = wiring ? SOURCES[wiring.kind] : "shared";
    this.#start = start;
    this.#wiring = wiring;
    this.#random = random;
    this.#jitter = jitter ?? JITTER[kind];
    this.#hasSpikes = kind === "imu" && jitter === undefined;
    this.#offset = faultsOf(faults, ["clock-offset"], name).reduce((sum, { seconds }) => sum + seconds, 0);
    this.#steps = faultsOf(faults, ["clock-step"], name);
    const drifts = faultsOf(faults, ["clock-drift"], name);
    const isSteered = this.source === "shared" || this.source === "pps";
    const crystal = isSteered || drifts.length > 0 ? 0 : random.between(-CRYSTAL_TOLERANCE, CRYSTAL_TOLERANCE);
    const stated = drifts.reduce((sum, { ppm }) => sum + ppm * 1e-6, 0);
    this.#drift = stated + (this.source === "free_running" ? crystal : 0);
    // A receiver's epochs keep to the satellites' seconds, whatever stamps them.
    this.pace = kind === "gnss" ? 1 : 1 / (1 + stated + crystal);
    const uptime = nanoseconds(random.between(20, 2000));
    if (this.source === "free_running") this.#zero = uptime;
    else this.#zero = this.source === "pps" ? (uptime / SECOND) * SECOND + (start % SECOND) : start;
  }

  /** What must be added to a stamp made at `time`, delays aside, to reach the true time. Seconds. */
  correctionAt(time: number): number {
    return Number(this.#start - this.#zero) / 1e9 - this.#errorAt(time);
  }

  /** Call it for each measurement in turn. One that takes `duration` is sent when it ends. */
  stamp(time: number, duration: number = 0): Stamp {
    if (this.source === "shared") return { time: this.#read(time), arrival: null, due: time + duration };
    const due = this.#arrive(time + duration);
    if (this.source === "free_running" || this.source === "pps") {
      const restarts = this.#wiring?.kind === "pps" && this.#wiring.restart;
      const shown = this.#read(time);
      return { time: restarts ? shown % SECOND : shown, arrival: this.#start + nanoseconds(due), due };
    }
    return { time: this.#read(due) - nanoseconds(duration), arrival: null, due };
  }

  /** When the pulse for a measurement is captured: null if the sensor has no pulses, or this one is lost. */
  pulseFor(time: number): number | null {
    const wiring = this.#wiring;
    if (!wiring || !("lost" in wiring) || this.#random.chance(wiring.lost)) return null;
    return wiring.kind === "trigger" ? time - wiring.delay : time;
  }

  #errorAt(time: number): number {
    let error = this.#offset + this.#drift * time;
    for (const { at, seconds } of this.#steps) if (time >= at) error += seconds;
    return error;
  }

  #read(time: number): bigint {
    return this.#zero + nanoseconds(time + this.#errorAt(time));
  }

  /** Delays are one-sided, and an interval has two of them, so each has 1/√2 of the interval's spread. */
  #arrive(sent: number): number {
    const spike = this.#hasSpikes && this.#random.chance(IMU_SPIKE.chance) ? IMU_SPIKE.seconds : 0;
    const delay = LEAST_DELAY + this.#jitter * Math.SQRT1_2 * this.#random.exponential() + spike;
    this.#lastArrival = Math.max(sent + delay, this.#lastArrival + QUEUE_SPACING);
    return this.#lastArrival;
  }
}
