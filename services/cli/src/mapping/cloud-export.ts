import { FleetposeError } from "@fleetpose/errors";
import { CloudWriter } from "@fleetpose/formats/cloud-writers";
import { type Geodetic, nanoseconds, seconds, WorldFrame } from "@fleetpose/geodesy";
import { type Projection, projectAround } from "@fleetpose/geodesy/projection";
import type { Vec3 } from "@fleetpose/geometry";
import { CloudThinner, type PlacedSweep, SweepPlacer, type SweepTrack } from "@fleetpose/mapping";
import { LAST_PHASE, type Rig, type SensorMessage } from "@fleetpose/messages";
import type { MapFigures } from "@fleetpose/report";
import type { Pacer } from "../results/pacer.ts";
import { VERSION } from "../version.ts";
import { SweepTimer } from "./sweep-timer.ts";

/** Metres. */
const THINNING_RANGE = [0.005, 100];

export interface CloudRequest {
  /** Its extension gives the format. */
  readonly path: string;
  /** Metres: one point is kept in each cube of this side. */
  readonly thin?: number;
}

/** What places sweeps: the spline through the frames, or the inertial solution. */
export type PlacingTrack = Pick<SweepTrack, "path" | "poseOf" | "offsetAt">;

/** A drive whose trajectory is final. The track's times count from the epoch. */
export interface PlacedDrive {
  readonly rig: Rig;
  readonly track: PlacingTrack;
  readonly epoch: bigint;
  readonly origin: Geodetic | null;
  /** Null: the cloud is in the world frame. */
  readonly projection: Projection | null;
  readonly voxelSize: number;
}

function inWorld({ centre, offsets }: PlacedSweep): Float64Array {
  const positions = new Float64Array(offsets.length);
  for (let i = 0; i < offsets.length; i++) positions[i] = centre[i % 3] + offsets[i];
  return positions;
}

/** Writes every point of a drive where it was. Whatever can be wrong with the request is refused at the start. */
export class CloudExport {
  readonly #request: CloudRequest;
  readonly #writer: CloudWriter;

  constructor(request: CloudRequest) {
    const { thin } = request;
    if (thin !== undefined && !(thin >= THINNING_RANGE[0] && thin <= THINNING_RANGE[1]))
      throw new FleetposeError(
        "usage",
        `The cloud cannot be thinned to ${thin} m. Give ${THINNING_RANGE.join(" to ")}.`,
      );
    this.#request = request;
    this.#writer = new CloudWriter(request.path);
  }

  /** `records` are the drive's, read a second time. They stream through, so memory does not grow with the drive. */
  async write(
    drive: PlacedDrive,
    records: AsyncIterable<SensorMessage>,
    pacer: Pacer,
  ): Promise<NonNullable<MapFigures["cloud"]>> {
    const { rig, track, epoch, origin, projection, voxelSize } = drive;
    const world = origin && new WorldFrame(origin);
    const start = track.poseOf(0).translation;
    const centre: Vec3 = projection && world ? projection.fromGeodetic(world.toGeodetic(start)) : start;
    this.#writer.begin({
      system: projection?.system ?? null,
      origin,
      centre,
      time: epoch,
      software: `fleetpose ${VERSION}`,
    });
    const thinner = this.#request.thin === undefined ? null : new CloudThinner(this.#request.thin);
    const scanners = rig.lidar.map((mount) => ({
      timer: new SweepTimer(rig, mount),
      placer: new SweepPlacer(mount, track, voxelSize),
    }));
    let sweeps = 0;
    for await (const record of records) {
      for (const [scanner, { timer, placer }] of scanners.entries()) {
        for (const { sweep, end } of timer.add(record)) {
          const time = seconds(end - epoch);
          const whole = placer.place(sweep, time);
          if (!whole) continue;
          const placed = thinner?.thin(whole) ?? whole;
          this.#writer.write({
            positions:
              projection && world ? projectAround(projection, world, placed.centre, placed.offsets) : inWorld(placed),
            start: end + nanoseconds(track.offsetAt(time) - sweep.duration),
            offsets: new Float32Array(placed.phases).map((phase) => (phase * sweep.duration) / LAST_PHASE),
            intensities: placed.intensities,
            scanner,
          });
          sweeps++;
        }
      }
      if (pacer.isDue) await pacer.pause();
    }
    this.#writer.publish();
    return { points: this.#writer.count, sweeps, crs: projection?.system.name ?? null };
  }

  discard(): void {
    this.#writer.discard();
  }
}
