import { FleetposeError } from "@fleetpose/errors";
import { DEGREE, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import {
  makeGnssMount,
  makeImuMount,
  makeLidarMount,
  makeRig,
  type Rig,
  type SensorClock,
  SHARED_CLOCK,
} from "@fleetpose/messages";
import { type Fault, faultsOf } from "./faults.ts";
import { LIARS } from "./lies.ts";
import { mountedOn } from "./motion/trajectory.ts";
import type { SimulationOptions } from "./options.ts";
import type { Scenario, Scene } from "./scenarios/scenario.ts";
import { Channel, type Emission, type Recording } from "./sensors/channel.ts";
import type { SensorKind } from "./sensors/clock.ts";
import { baselineRecords, fixRecords, gnssCadence } from "./sensors/gnss.ts";
import { IMU_CADENCE, imuRecords } from "./sensors/imu.ts";
import { FULL_COLUMNS, lidarRecords, SWEEP_PERIOD, sixteenBeams } from "./sensors/lidar.ts";
import type { Mounts } from "./sensors/mounts.ts";
import { REFERENCE_NAME, referenceRecords } from "./sensors/reference.ts";
import { WHEEL_CADENCE, wheelRecords } from "./sensors/wheel.ts";
import type { World } from "./world/world.ts";

/** The names of the sensors of each kind that a vehicle carries. */
export type Inventory = Record<SensorKind, readonly string[]>;

/** A vehicle's sensors, ready to record. */
export interface Outfit {
  /** With the true mounts. */
  readonly rig: Rig;
  readonly channels: readonly Channel[];
  /** Starts every stream afresh. */
  streams(): Iterator<Emission>[];
}

/** Seconds by which the second LiDAR's sweeps trail the first's. */
const SECOND_LIDAR_LAG = 0.043;

export function takeInventory(
  scenario: Scenario,
  scene: Scene,
  options: SimulationOptions,
  faults: readonly Fault[],
): Inventory {
  const lidars = faultsOf(faults, ["second-lidar"]).length > 0 ? ["lidar", "lidar2"] : ["lidar"];
  const inventory: Inventory = {
    imu: ["imu"],
    gnss: (options.baselines ?? scenario.baselines) ? ["gnss", "gnss2", "gnss3"] : ["gnss"],
    lidar: scene.buildWorld ? lidars : [],
    wheel: (options.wheel ?? scenario.wheel) ? ["wheel"] : [],
  };
  const names = Object.values(inventory).flat();
  for (const fault of faults) {
    const needsLidar = ["second-lidar", "self-returns", "wrong-lidar-rotation"].includes(fault.kind);
    const needed = "sensor" in fault ? fault.sensor : needsLidar ? "lidar" : LIARS[fault.kind];
    if (needed && !names.includes(needed)) {
      const cure = `Leave the fault out, or choose one for ${names.join(", ")}.`;
      throw new FleetposeError("usage", `Fault ${fault.kind} needs ${needed}, which this vehicle lacks. ${cure}`);
    }
  }
  for (const kind of options.without ?? []) if (kind !== "reference") inventory[kind] = [];
  return inventory;
}

function stated({ name, source }: Channel): { name: string; clock: SensorClock } {
  return { name, clock: { ...SHARED_CLOCK, source } };
}

export function fitOut(
  inventory: Inventory,
  mounts: Mounts,
  scene: Scene,
  recording: Recording,
  options: SimulationOptions & Required<Pick<SimulationOptions, "gnss">>,
): Outfit {
  const { worldFromVehicle, buildWorld } = scene;
  const { vehicle, drive, start } = recording;
  const worldFromBody = mountedOn(worldFromVehicle, mounts.vehicleFromImu);
  const bodyFromVehicle = se3.inverse(mounts.vehicleFromImu);
  const arms = mounts.antennas.map((antenna) => se3.apply(bodyFromVehicle, antenna));
  const imus = inventory.imu.map((name) => new Channel(recording, name, "imu", IMU_CADENCE));
  const wheels = inventory.wheel.map((name) => new Channel(recording, name, "wheel", WHEEL_CADENCE));
  const antennas = inventory.gnss.map((name) => new Channel(recording, name, "gnss", gnssCadence(options.gnss, start)));
  const lidars = inventory.lidar.map(
    (name, i) =>
      new Channel(recording, name, "lidar", { first: i * SECOND_LIDAR_LAG, period: SWEEP_PERIOD, lasts: true }),
  );
  const rig = makeRig({
    vehicle,
    drive,
    time: start,
    imu: imus.length > 0 ? makeImuMount(stated(imus[0])) : null,
    gnss: antennas.map((channel, i) => makeGnssMount({ ...stated(channel), leverArm: arms[i] })),
    lidar: lidars.map((channel, i) =>
      makeLidarMount({ ...stated(channel), bodyFromLidar: se3.compose(bodyFromVehicle, mounts.vehicleFromLidars[i]) }),
    ),
    wheel: wheels.length > 0 ? stated(wheels[0]) : null,
    reference: options.without?.includes("reference")
      ? null
      : { name: REFERENCE_NAME, clock: SHARED_CLOCK, leverArm: vec3.ZERO },
  });
  const channels = [...imus, ...wheels, ...antennas, ...lidars];
  const pattern = sixteenBeams(options.columns ?? FULL_COLUMNS);
  let world: World | undefined;
  const sweeps = (channel: Channel, i: number): Iterator<Emission>[] => {
    world ??= buildWorld?.();
    const vehicleFromLidar = mounts.vehicleFromLidars[i];
    return world ? [lidarRecords(channel, { world, pattern, worldFromVehicle, vehicleFromLidar })] : [];
  };
  const streams = (): Iterator<Emission>[] => [
    ...channels.map((channel) => channel.pulses()),
    ...(rig.reference ? [referenceRecords(recording, worldFromBody)] : []),
    ...imus.map((channel) => imuRecords(channel, worldFromBody, options.perfectImu ?? false)),
    ...wheels.map((channel) => wheelRecords(channel, worldFromVehicle)),
    ...antennas.map((channel, i) =>
      i === 0
        ? fixRecords(channel, options.gnss, worldFromBody, arms[0])
        : baselineRecords(channel, worldFromBody, arms[0], arms[i]),
    ),
    ...lidars.flatMap(sweeps),
  ];
  return { rig, channels, streams };
}

/** The rig as a careless installer wrote it down. Both errors are in the body frame, and of the first sensor. */
export function misstate(rig: Rig, faults: readonly Fault[]): Rig {
  const shift = faultsOf(faults, ["wrong-lever-arm"]).reduce<Vec3>(
    (sum, { x, y, z }) => vec3.add(sum, [x, y, z]),
    vec3.ZERO,
  );
  const turns = faultsOf(faults, ["wrong-lidar-rotation"]).map(({ roll, pitch, yaw }) =>
    so3.fromRollPitchYaw(roll * DEGREE, pitch * DEGREE, yaw * DEGREE),
  );
  return {
    ...rig,
    gnss: rig.gnss.map((mount, i) => (i === 0 ? { ...mount, leverArm: vec3.add(mount.leverArm, shift) } : mount)),
    lidar: rig.lidar.map((mount, i) => {
      const rotation = turns.reduce((sofar, turn) => so3.multiply(turn, sofar), mount.bodyFromLidar.rotation);
      return i === 0 ? { ...mount, bodyFromLidar: { ...mount.bodyFromLidar, rotation } } : mount;
    }),
  };
}
