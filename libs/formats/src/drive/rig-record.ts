import { createHash } from "node:crypto";
import { DEGREE, so3, vec3 } from "@fleetpose/geometry";
import { makeGnssMount, makeImuMount, makeLidarMount, makeRig, type Rig } from "@fleetpose/messages";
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

/** A rig with the settings that a file states for the whole vehicle in place of its own. */
export function withSettings(rig: Rig, file: RigFile): Rig {
  return {
    ...rig,
    platform: file.platform ?? rig.platform,
    maxDelay: file.max_delay ?? rig.maxDelay,
    estimateClocks: file.estimate_clocks ?? rig.estimateClocks,
    gnssThreshold: file.gnss_threshold ?? rig.gnssThreshold,
    map: file.map ?? rig.map,
  };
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
  const [imu = null] = mounts("imu", (entry: ImuEntry, base) =>
    makeImuMount({ ...base, accelNoise: entry.accel_noise ?? null, gyroNoise: entry.gyro_noise ?? null }),
  );
  const gnss = mounts("gnss", (entry: GnssEntry, base) =>
    makeGnssMount({ ...base, leverArm: entry.lever_arm ?? vec3.ZERO, baseline: entry.baseline ?? null }),
  );
  const lidar = mounts("lidar", (entry: LidarEntry, base) =>
    makeLidarMount({
      ...base,
      bodyFromLidar: {
        rotation: so3.normalize(entry.rotation ?? so3.IDENTITY),
        translation: entry.translation ?? vec3.ZERO,
      },
      spin: entry.spin ?? "auto",
      startAzimuth: (entry.start_azimuth_deg ?? 180) * DEGREE,
      minRange: entry.min_range ?? null,
      voxelSize: entry.voxel_size ?? null,
    }),
  );
  const [wheel = null] = mounts("wheel", (_, base) => base);
  const [reference = null] = mounts("reference", (entry: ReferenceEntry, base) => ({
    ...base,
    leverArm: entry.lever_arm ?? vec3.ZERO,
  }));
  return {
    ...withSettings(rig, file),
    imu,
    gnss,
    lidar,
    wheel,
    reference,
  };
}
