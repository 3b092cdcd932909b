import { FleetposeError } from "@fleetpose/errors";
import type { Quat } from "@fleetpose/geometry";
import { ID_RULE, isValidId } from "@fleetpose/messages";
import type { FaultRequest } from "./faults.ts";
import type { SensorKind } from "./sensors/clock.ts";
import type { GnssGrade } from "./sensors/gnss.ts";

export interface SimulationOptions {
  /** Decides the world, the route, the mounts and the noise. 1 unless given. */
  readonly seed?: number;
  /** Another drive through the same world: other noise, biases and clocks. */
  readonly noiseSeed?: number;
  /** Seconds. The whole scenario unless given. */
  readonly duration?: number;
  readonly vehicle?: string;
  /** Unless given, it is derived from the other options. */
  readonly drive?: string;
  /** Unix UTC nanoseconds. */
  readonly startTime?: bigint;
  /** The body frame stays the IMU's, even without one. */
  readonly without?: readonly (SensorKind | "reference")[];
  /** Objects, or text as `--fault` takes it. */
  readonly faults?: readonly (FaultRequest | string)[];
  /** Of a sweep: 1800 unless given. */
  readonly columns?: number;
  /** In place of the scenario's receiver. */
  readonly gnss?: GnssGrade;
  /** Adds or removes the two antennas that give baselines. */
  readonly baselines?: boolean;
  /** Adds or removes wheel speed. */
  readonly wheel?: boolean;
  /** Turns the IMU's axes into the vehicle's: forward, left, up. It is mounted a little askew of this. */
  readonly imuAttitude?: Quat;
  /** An IMU with no noise and no bias. */
  readonly perfectImu?: boolean;
}

/** Seconds: 12 hours. */
const MAX_DURATION = 43_200;

const MAX_SEED = Number.MAX_SAFE_INTEGER;

function checkRange(name: string, value: number | undefined, least: number, most: number, isWhole: boolean): void {
  if (value === undefined || (value >= least && value <= most && (!isWhole || Number.isInteger(value)))) return;
  const kind = isWhole ? "a whole number" : "a number";
  throw new FleetposeError("usage", `The ${name} is ${value}. Give ${kind} from ${least} to ${most}.`);
}

export function checkOptions(options: SimulationOptions): void {
  checkRange("seed", options.seed, 0, MAX_SEED, true);
  checkRange("noise seed", options.noiseSeed, 0, MAX_SEED, true);
  checkRange("duration in seconds", options.duration, 0.1, MAX_DURATION, false);
  checkRange("number of columns", options.columns, 16, 16_384, true);
  for (const id of [options.vehicle, options.drive]) {
    if (id !== undefined && !isValidId(id)) {
      throw new FleetposeError("usage", `${JSON.stringify(id)} cannot be an id. Use ${ID_RULE}.`);
    }
  }
}
