import { FleetposeError } from "@fleetpose/errors";
import { type Geodetic, nanoseconds, seconds, WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, type Pose, so3, type Vec3 } from "@fleetpose/geometry";
import type { Rig, SensorMessage } from "@fleetpose/messages";
import { type Fault, faultsOf, parseFault } from "./faults.ts";
import { withLies } from "./lies.ts";
import { mergeStreams } from "./merge-streams.ts";
import { kinematicsAt, mountedOn } from "./motion/trajectory.ts";
import { checkOptions, type SimulationOptions } from "./options.ts";
import { fitOut, misstate, takeInventory } from "./outfit.ts";
import { hashText, Random } from "./random.ts";
import { SCENARIO_NAMES, SCENARIOS, type ScenarioName } from "./scenarios/catalogue.ts";
import type { Scenario, Span } from "./scenarios/scenario.ts";
import { mountSensors } from "./sensors/mounts.ts";

/** Where the body is, in the world frame at the drive's `origin`. */
export interface Truth {
  readonly worldFromBody: Pose;
  readonly velocity: Vec3;
  readonly place: Geodetic;
}

export interface SimulatedDrive {
  /** As the estimator is told it. */
  readonly rig: Rig;
  /** Unix UTC nanoseconds. */
  readonly start: bigint;
  readonly end: bigint;
  /** The rig, every record in the order in which a host would get it, and a DriveEnd. The same on every call. */
  records(): Iterable<SensorMessage>;
  /** Of the truth's world frame. An estimator has its own, at its first fix. */
  readonly origin: Geodetic;
  truthAt(unixNanoseconds: bigint): Truth;
  /** Seconds to add to a sensor's stamps at a true instant, the host's delays aside. */
  clockCorrectionAt(sensor: string, unixNanoseconds: bigint): number;
  /** The rig without the errors that faults put in it. */
  readonly trueRig: Rig;
  /** The vehicle's frame is forward, left and up from the middle of the rear axle. */
  readonly vehicleFromBody: Pose;
  /** The GNSS outages, in seconds from the start. */
  readonly outages: readonly Span[];
  /** All that are at work, the scenario's own included. */
  readonly faults: readonly Fault[];
}

const ORIGIN: Geodetic = { latitude: 48.4 * DEGREE, longitude: 10.9 * DEGREE, height: 520 };

/** 37 ms before 2025-06-03 09:00 UTC, so that fixes fall inside sweeps and not on their ends. */
const USUAL_START = 1_748_941_199_963_000_000n;

function scenarioNamed(name: string): Scenario {
  if (Object.hasOwn(SCENARIOS, name)) return SCENARIOS[name as ScenarioName];
  throw new FleetposeError("usage", `There is no scenario "${name}". Use one of: ${SCENARIO_NAMES.join(", ")}.`);
}

/** The same for the same data, whichever vehicle it is given to. */
function driveId(name: string, seed: number, options: SimulationOptions, faults: readonly Fault[]): string {
  const settings = Object.entries({ ...options, seed, faults, vehicle: undefined })
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key}=${typeof value === "bigint" ? value : JSON.stringify(value)}`);
  return `${name}-${seed}-${hashText(settings.sort().join()).toString(16).padStart(8, "0")}`;
}

/** A drive through a scenario, computed as its records are asked for, with no I/O. */
export function simulateDrive(name: ScenarioName | (string & {}), options: SimulationOptions = {}): SimulatedDrive {
  const scenario = scenarioNamed(name);
  checkOptions(options);
  const { seed = 1, noiseSeed = seed, startTime: start = USUAL_START, vehicle = `sim-${name}` } = options;
  const random = new Random(`${name}/${seed}`);
  const scene = scenario.stage(random, options.duration);
  const duration = options.duration ?? scene.duration;
  const asked = (options.faults ?? []).map(parseFault);
  const inventory = takeInventory(scenario, scene, options, asked);
  const hostStamped = scenario.hostStamps ? Object.values(inventory).flat() : [];
  const faults: Fault[] = [
    ...hostStamped.map((sensor) => parseFault(`host-stamps:sensor=${sensor}`)),
    ...scene.outages.map(([from, to]) => ({ kind: "gnss-outage" as const, from, to })),
    ...asked,
  ];
  const frame = new WorldFrame(ORIGIN);
  const drive = options.drive ?? driveId(name, seed, options, asked);
  const recording = { vehicle, drive, start, duration, frame, faults, noise: random.fork(`noise ${noiseSeed}`) };
  const mounts = mountSensors(options.imuAttitude ?? so3.IDENTITY, random.fork("mounts"));
  const outfit = fitOut(inventory, mounts, scene, recording, { ...options, gnss: options.gnss ?? scenario.gnss });
  const worldFromBody = mountedOn(scene.worldFromVehicle, mounts.vehicleFromImu);
  const rig = misstate(outfit.rig, faults);
  const lidarPath = mountedOn(scene.worldFromVehicle, mounts.vehicleFromLidars[0]);
  const worldFromLidar = (instant: bigint): Pose => lidarPath(seconds(instant - start));
  const end = start + nanoseconds(duration);
  return {
    rig,
    start,
    end,
    records: () => withLies(mergeStreams(rig, outfit.streams(), end), faults, { start, worldFromLidar }),
    origin: frame.origin,
    truthAt(instant): Truth {
      const { pose, velocity } = kinematicsAt(worldFromBody, seconds(instant - start));
      return { worldFromBody: pose, velocity, place: frame.toGeodetic(pose.translation) };
    },
    clockCorrectionAt(sensor, instant): number {
      const channel = outfit.channels.find((one) => one.name === sensor);
      if (!channel) throw new FleetposeError("usage", `The drive has no sensor "${sensor}". Use a name from its rig.`);
      return channel.newClock().correctionAt(seconds(instant - start));
    },
    faults,
    trueRig: outfit.rig,
    vehicleFromBody: mounts.vehicleFromImu,
    outages: faultsOf(faults, ["gnss-outage"]).map(({ from, to }) => [from, to]),
  };
}
