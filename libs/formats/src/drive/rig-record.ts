import { createHash } from "node:crypto";
import { vec3 } from "@fleetpose/geometry";
import { makeGnssMount, makeImuMount, makeLidarMount, makeRig, type Rig } from "@fleetpose/messages";
import { withGnssKeys, withImuKeys, withLidarKeys, withReferenceKeys, withSettings } from "../rig/rig-keys.ts";
import type { GnssEntry, ImuEntry, LidarEntry, ReferenceEntry, RigFile } from "../rig/rig-schema.ts";
import type { Sensor } from "./sensor.ts";
import type { Kind } from "./stream.ts";

/** The start, which people can read, and a digest of each sensor's first and last stamps. */
function driveIdOf(sensors: readonly Sensor[], start: bigint): string {
  const stamps = sensors
    .filter(({ kind }) => kind !== "reference")
    .map(({ name, head, last }) => `${name} ${head[0].time} ${last.time}`);
  const date = new Date(Math.max(0, Number(start / 1_000_000n))).toISOString().replace(/[-:]|\.\d+/g, "");
  return `${date}-${createHash("sha256").update(stamps.join("\n")).digest("hex").slice(0, 8)}`;
}

/** The record that starts a drive. */
export function rigRecord(file: RigFile, sensors: readonly Sensor[], start: bigint): Rig {
  const mounts = <Entry, Mount>(
    kind: Kind,
    make: (entry: Entry, base: Pick<Sensor, "name" | "clock">) => Mount,
  ): Mount[] =>
    sensors
      .filter((sensor) => sensor.kind === kind)
      .map(({ entry, name, clock }) => make(entry as Entry, { name, clock }));
  const rig = makeRig({
    vehicle: file.vehicle ?? "vehicle",
    drive: file.drive ?? driveIdOf(sensors, start),
    time: start,
  });
  const [imu = null] = mounts("imu", (entry: ImuEntry, base) => withImuKeys(makeImuMount(base), entry));
  const gnss = mounts("gnss", (entry: GnssEntry, base) => withGnssKeys(makeGnssMount(base), entry));
  const lidar = mounts("lidar", (entry: LidarEntry, base) => withLidarKeys(makeLidarMount(base), entry));
  const [wheel = null] = mounts("wheel", (_, base) => base);
  const [reference = null] = mounts("reference", (entry: ReferenceEntry, base) =>
    withReferenceKeys({ ...base, leverArm: vec3.ZERO }, entry),
  );
  return {
    ...withSettings(rig, file),
    imu,
    gnss,
    lidar,
    wheel,
    reference,
  };
}
