import { quantile } from "@fleetpose/evaluation";
import { Projector, systemNamed } from "@fleetpose/formats/coordinates";
import type { Geodetic } from "@fleetpose/geodesy";
import { type CoordinateSystem, type Projection, systemOfCode, utmCodeAt } from "@fleetpose/geodesy/projection";
import type { Notice } from "@fleetpose/messages";
import type { CoordinateFigures } from "@fleetpose/report";
import type { MapOptions } from "../mapping/map-options.ts";
import type { OutputFolder } from "../results/output-folder.ts";
import type { PoseLog } from "../results/pose-log.ts";
import { coordinateFigures, coordinateNotices } from "./coordinate-figures.ts";
import { projectedLines } from "./projected-trajectory.ts";

/** Poses that stand for the track when the transformation is chosen. */
const MOST_SAMPLES = 2000;

function samplesOf(poses: PoseLog): { place: Geodetic; sigma: readonly number[] }[] {
  const tied = Array.from({ length: poses.count }, (_, i) => i).filter((i) => poses.isInFrame(i));
  return tied
    .filter((_, i) => i % Math.ceil(tied.length / MOST_SAMPLES) === 0)
    .flatMap((index) => {
      const { place, sigma } = poses.row(index);
      return place ? { place, sigma } : [];
    });
}

/** The coordinate system in which a run delivers. Whatever can be wrong with the request is refused at the start. */
export class DriveCoordinates {
  readonly #projector: Projector;
  /** Null: the drive's UTM zone. */
  readonly #system: CoordinateSystem | null;
  readonly #isDatumAssumed: boolean;
  #projection: Promise<Projection | null> | undefined;

  private constructor(projector: Projector, system: CoordinateSystem | null, isDatumAssumed: boolean) {
    this.#projector = projector;
    this.#system = system;
    this.#isDatumAssumed = isDatumAssumed;
  }

  static async open({ crs, grid }: MapOptions, datum: string | null): Promise<DriveCoordinates> {
    const system = crs === undefined ? null : systemNamed(crs);
    const projector = await Projector.open({ datum, grids: grid, datumCure: "set datum in the rig" });
    // All UTM zones have one datum.
    projector.check(system ?? systemOfCode(32_601));
    return new DriveCoordinates(projector, system, datum === null);
  }

  /** Null if the drive is not tied to the Earth. The first call decides, so that control points and results agree. */
  projectionFor(poses: PoseLog): Promise<Projection | null> {
    this.#projection ??= this.#choose(poses);
    return this.#projection;
  }

  /** Writes the trajectory in a system that was asked for, and warns of what limits its coordinates. */
  async deliver(
    poses: PoseLog,
    folder: OutputFolder,
    warn: (notice: Notice) => void,
  ): Promise<CoordinateFigures | null> {
    const projection = await this.projectionFor(poses);
    if (!projection) {
      const text =
        "The drive is not tied to the Earth, so its results are in its own frame, with no coordinate system.";
      warn({ code: "cloud-local", sensor: null, time: null, text });
      return null;
    }
    if (this.#system) {
      // A grid may lack a value between the samples, and no part of the file may then be left.
      for (let i = 0; i < poses.count; i++) {
        const { place } = poses.row(i);
        if (place) projection.slopesAt(place);
      }
      folder.write("trajectory-crs.csv", projectedLines(projection, poses));
      folder.write("trajectory-crs.prj", [`${projection.system.wkt}\n`]);
    }
    const samples = samplesOf(poses);
    const median = (of: (sigma: readonly number[]) => number): number =>
      quantile(
        samples.map(({ sigma }) => of(sigma)),
        0.5,
      );
    const sigma = {
      horizontal: median(([east, north]) => Math.hypot(east, north)),
      vertical: median(([, , up]) => up),
    };
    const figures = coordinateFigures(projection, this.#projector.datum, this.#isDatumAssumed);
    for (const notice of coordinateNotices(projection, figures, samples[0].place, sigma)) warn(notice);
    return figures;
  }

  async #choose(poses: PoseLog): Promise<Projection | null> {
    const track = samplesOf(poses).map(({ place }) => place);
    if (track.length === 0) return null;
    return this.#projector.along(this.#system ?? systemOfCode(utmCodeAt(track[0])), track, poses.epoch);
  }
}
