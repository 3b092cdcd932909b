import type { OdometryStep, Rig, SensorFault } from "@fleetpose/messages";
import { frameOf } from "../frame.ts";
import { type CrossCheckState, createCrossCheck, crossCheck } from "./cross-check.ts";
import { type Finding, findingsOf } from "./fault.ts";

/** Fusion's cross-checks alone, with no estimate. */
export class SensorChecks {
  readonly #rig: Rig;
  readonly #state: CrossCheckState;
  readonly #faults = new Map<number, SensorFault>();
  #span: readonly [number, number] | null = null;

  constructor(rig: Rig) {
    this.#rig = rig;
    this.#state = createCrossCheck(rig);
  }

  /** Seconds from the first step to the last. */
  get duration(): number {
    return this.#span ? this.#span[1] - this.#span[0] : 0;
  }

  add(step: OdometryStep): void {
    const frame = frameOf(step);
    this.#span = [this.#span?.[0] ?? frame.time, frame.time];
    for (const fault of crossCheck(this.#rig, this.#state, frame).changed) this.#faults.set(fault.id, fault);
  }

  findings(): Finding[] {
    return this.#span ? findingsOf(this.#faults.values(), ...this.#span) : [];
  }
}
