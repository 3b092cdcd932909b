import { FleetposeError } from "@fleetpose/errors";
import {
  type RigFile,
  withGnssKeys,
  withImuKeys,
  withLidarKeys,
  withReferenceKeys,
  withSettings,
} from "@fleetpose/formats";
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
  change: (mount: M, entry: E) => M,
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
    result[at] = { ...change(mount, entry), clock: clockOf(entry, mount.clock) };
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
  const [imu = null] = overlay("imu", [file.imu], [rig.imu], maker(makeImuMount), withImuKeys);
  const gnss = overlay("gnss", file.gnss ?? [], rig.gnss, maker(makeGnssMount), withGnssKeys);
  const lidar = overlay("lidar", file.lidar ?? [], rig.lidar, maker(makeLidarMount), withLidarKeys);
  const [wheel = null] = overlay("wheel", [file.wheel], [rig.wheel], maker(plain), (mount) => mount);
  const makeReference = maker((fields): NonNullable<Rig["reference"]> => ({ ...plain(fields), leverArm: [0, 0, 0] }));
  // A recording's rig file may name a reference that the vehicle never sent.
  const references = rig.reference || isBlank ? [file.reference] : [];
  const [reference = null] = overlay("reference", references, [rig.reference], makeReference, withReferenceKeys);
  return { ...withSettings(rig, file), imu, gnss, lidar, wheel, reference };
}
