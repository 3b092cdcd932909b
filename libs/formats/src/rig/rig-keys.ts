// What each key of a rig file sets. A key that the file leaves out keeps what was there.
import { DEGREE, so3 } from "@fleetpose/geometry";
import type { GnssMount, ImuMount, LidarMount, ReferenceMount, Rig } from "@fleetpose/messages";
import type { GnssEntry, ImuEntry, LidarEntry, ReferenceEntry, RigFile } from "./rig-schema.ts";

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

export function withImuKeys(old: ImuMount, entry: ImuEntry): ImuMount {
  return { ...old, accelNoise: entry.accel_noise ?? old.accelNoise, gyroNoise: entry.gyro_noise ?? old.gyroNoise };
}

export function withGnssKeys(old: GnssMount, entry: GnssEntry): GnssMount {
  return { ...old, leverArm: entry.lever_arm ?? old.leverArm, baseline: entry.baseline ?? old.baseline };
}

export function withLidarKeys(old: LidarMount, entry: LidarEntry): LidarMount {
  return {
    ...old,
    bodyFromLidar: {
      rotation: entry.rotation ? so3.normalize(entry.rotation) : old.bodyFromLidar.rotation,
      translation: entry.translation ?? old.bodyFromLidar.translation,
    },
    spin: entry.spin ?? old.spin,
    startAzimuth: entry.start_azimuth_deg === undefined ? old.startAzimuth : entry.start_azimuth_deg * DEGREE,
    minRange: entry.min_range ?? old.minRange,
    voxelSize: entry.voxel_size ?? old.voxelSize,
  };
}

export function withReferenceKeys(old: ReferenceMount, entry: ReferenceEntry): ReferenceMount {
  return { ...old, leverArm: entry.lever_arm ?? old.leverArm };
}
