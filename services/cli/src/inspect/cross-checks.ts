import { FleetposeError } from "@fleetpose/errors";
import { openDrive } from "@fleetpose/formats";
import { SensorChecks } from "@fleetpose/fusion";
import { odometryStage } from "@fleetpose/odometry";
import { EmbeddedPipeline } from "@fleetpose/stream";
import { syncStage } from "@fleetpose/sync";

/** Seconds of a drive with a LiDAR that are checked, since its sweeps must be registered for that. */
const LIDAR_SECONDS = 180;

/** Its times are seconds from the first frame. */
export interface Disagreement {
  readonly code: string;
  readonly sensor: string;
  readonly from_s: number;
  readonly until_s: number;
  readonly text: string;
}

/** What `run` would find of the drive's sensors. Null if the path cannot be run as it is. */
export async function findDisagreements(path: string, rig: string | undefined): Promise<Disagreement[] | null> {
  try {
    const source = await openDrive(path, { rig });
    const checks = new SensorChecks(source.rig);
    const pipeline = new EmbeddedPipeline([syncStage, odometryStage], (_, { type, value }) => {
      if (type === "OdometryStep") checks.add(value);
    });
    for await (const record of source.records()) {
      pipeline.push(record);
      if (source.rig.lidar.length > 0 && checks.duration > LIDAR_SECONDS) break;
    }
    return checks
      .findings()
      .map(({ code, sensor, from, until, text }) => ({ code, sensor, from_s: from, until_s: until, text }));
  } catch (error) {
    if (error instanceof FleetposeError) return null;
    throw error;
  }
}
