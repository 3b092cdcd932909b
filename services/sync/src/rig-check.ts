import { ID_RULE, isValidId, type Rig } from "@fleetpose/messages";
import { mountsOf } from "./sensor-stream.ts";

/** Seconds. Sync holds this much of a drive at most. */
const MAX_DELAY = 900;
/** Metres from the body's origin to a sensor: a long train fits. */
const MAX_OFFSET = 1000;

function isWithinVehicle(vector: readonly number[] | null): boolean {
  return (vector ?? []).every((component) => Math.abs(component) <= MAX_OFFSET);
}

function isUnsetOrPositive(value: number | null | undefined): boolean {
  return value === null || value === undefined || (value > 0 && Number.isFinite(value));
}

/** What is wrong with a rig record, or null. Any producer may have written it. */
export function rigFault(rig: Rig): string | null {
  const mounts = mountsOf(rig).map(({ mount }) => mount);
  const names = mounts.map(({ name }) => name);
  const checks: [boolean, string][] = [
    [
      [rig.vehicle, rig.drive, ...names].every(isValidId),
      `the vehicle, the drive and each sensor need an id of ${ID_RULE}`,
    ],
    [new Set(names).size === names.length, "each sensor needs a name of its own"],
    [rig.maxDelay > 0 && rig.maxDelay <= MAX_DELAY, `maxDelay must be above 0 and at most ${MAX_DELAY} s`],
    [mounts.every(({ clock }) => Math.abs(clock.offset) < 1e10), "each clock's offset must be a number of seconds"],
    [
      [
        ...rig.gnss.flatMap((gnss) => [gnss.leverArm, gnss.baseline]),
        ...rig.lidar.map((lidar) => lidar.bodyFromLidar.translation),
      ].every(isWithinVehicle),
      `lever arms, baselines and translations must be within ${MAX_OFFSET} m`,
    ],
    [
      rig.lidar.every((lidar) => Math.abs(Math.hypot(...lidar.bodyFromLidar.rotation) - 1) < 0.01),
      "each LiDAR's rotation must be a unit quaternion",
    ],
    [
      rig.lidar.every((lidar) => Number.isFinite(lidar.startAzimuth) && (lidar.minRange ?? 0) >= 0),
      "each LiDAR's startAzimuth must be a number, and its minRange not negative",
    ],
    [
      [rig.imu?.accelNoise, rig.imu?.gyroNoise, rig.gnssThreshold, ...rig.lidar.map((lidar) => lidar.voxelSize)].every(
        isUnsetOrPositive,
      ),
      "noise levels, voxel sizes and gnssThreshold must be above 0, or null",
    ],
  ];
  return checks.find(([holds]) => !holds)?.[1] ?? null;
}
