import { FleetposeError } from "@fleetpose/errors";
import type { RigFile } from "@fleetpose/formats";
import { DEGREE, so3 } from "@fleetpose/geometry";
import {
  makeGnssMount,
  makeImuMount,
  makeLidarMount,
  type Rig,
  type SensorClock,
  SHARED_CLOCK,
} from "@fleetpose/messages";

type Entry = Pick<NonNullable<RigFile["wheel"]>, "name" | "clock" | "time_scale" | "time_offset">;

interface Mount {
  readonly name: string;
  readonly clock: SensorClock;
}

function clockOf({ clock, time_scale, time_offset }: Entry, old: SensorClock): SensorClock {
  return { source: clock ?? old.source, scale: time_scale ?? old.scale, offset: time_offset ?? old.offset };
}

/**
 * Lays each entry over the mount of its name, or else over the one at its place in the list. `create` makes the mounts
 * of a drive that has no rig. Otherwise an entry for a sensor that the drive never had is a mistake.
 */
function overlay<E extends Entry, M extends Mount>(
  kind: string,
  entries: readonly (E | undefined)[],
  mounts: readonly (M | null)[],
  create: ((name: string) => M) | null,
  change: (entry: E, mount: M) => Partial<M>,
): M[] {
  const result = mounts.filter((mount) => mount !== null);
  for (const [i, entry] of entries.entries()) {
    if (!entry) continue;
    if (create) result.push(create(entry.name ?? (i === 0 ? kind : `${kind}${i + 1}`)));
    const at = entry.name === undefined ? i : result.findIndex(({ name }) => name === entry.name);
    const mount = result[at];
    if (!mount) {
      const has = result.map(({ name }) => name).join(", ") || "none";
      throw new FleetposeError(
        "bad-rig",
        `The drive has no ${kind} ${entry.name ?? `number ${i + 1}`}: it has ${has}. Correct the rig file.`,
      );
    }
    result[at] = { ...mount, ...change(entry, mount), clock: clockOf(entry, mount.clock) };
  }
  return result;
}

/**
 * A rig with what a rig file states in place of what it had. Keys about reading files have no effect, since the records
 * are read already. `isBlank`: the drive's own rig is lost, and the file describes all of it.
 */
export function correctRig(rig: Rig, file: RigFile, isBlank: boolean): Rig {
  const maker = <M>(make: (fields: { name: string }) => M): ((name: string) => M) | null =>
    isBlank ? (name) => make({ name }) : null;
  const plain = ({ name }: { name: string }): Mount => ({ name, clock: SHARED_CLOCK });
  const [imu = null] = overlay("imu", [file.imu], [rig.imu], maker(makeImuMount), (entry, old) => ({
    accelNoise: entry.accel_noise ?? old.accelNoise,
    gyroNoise: entry.gyro_noise ?? old.gyroNoise,
  }));
  const gnss = overlay("gnss", file.gnss ?? [], rig.gnss, maker(makeGnssMount), (entry, old) => ({
    leverArm: entry.lever_arm ?? old.leverArm,
    baseline: entry.baseline ?? old.baseline,
  }));
  const lidar = overlay("lidar", file.lidar ?? [], rig.lidar, maker(makeLidarMount), (entry, old) => ({
    bodyFromLidar: {
      rotation: entry.rotation ? so3.normalize(entry.rotation) : old.bodyFromLidar.rotation,
      translation: entry.translation ?? old.bodyFromLidar.translation,
    },
    spin: entry.spin ?? old.spin,
    startAzimuth: entry.start_azimuth_deg === undefined ? old.startAzimuth : entry.start_azimuth_deg * DEGREE,
    minRange: entry.min_range ?? old.minRange,
    voxelSize: entry.voxel_size ?? old.voxelSize,
  }));
  const [wheel = null] = overlay("wheel", [file.wheel], [rig.wheel], maker(plain), () => ({}));
  const makeReference = maker((fields): NonNullable<Rig["reference"]> => ({ ...plain(fields), leverArm: [0, 0, 0] }));
  // A recording's rig file may name a reference that the vehicle never sent.
  const references = rig.reference || isBlank ? [file.reference] : [];
  const [reference = null] = overlay("reference", references, [rig.reference], makeReference, (entry, old) => ({
    leverArm: entry.lever_arm ?? old.leverArm,
  }));
  return {
    ...rig,
    platform: file.platform ?? rig.platform,
    maxDelay: file.max_delay ?? rig.maxDelay,
    estimateClocks: file.estimate_clocks ?? rig.estimateClocks,
    gnssThreshold: file.gnss_threshold ?? rig.gnssThreshold,
    map: file.map ?? rig.map,
    ...{ imu, gnss, lidar, wheel, reference },
  };
}
