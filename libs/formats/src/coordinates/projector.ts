import { FleetposeError } from "@fleetpose/errors";
import { type Geodetic, seconds } from "@fleetpose/geodesy";
import {
  type CoordinateSystem,
  checkGeoids,
  checkReachable,
  type Datum,
  datumNamed,
  type Grid,
  Projection,
} from "@fleetpose/geodesy/projection";
import { DEGREE } from "@fleetpose/geometry";
import { quote } from "../io/findings.ts";
import { EGM96 } from "./egm96.ts";
import type { GridFile } from "./grid-file.ts";
import { loadGrid, openGrid } from "./open-grid.ts";

/** Degrees of a grid that are read beyond a track: room for the points beside it, and for a datum's shift. */
const MARGIN = 0.1;
const MAX_GRIDS = 4;
const YEAR_SECONDS = 365.2425 * 86_400;

export interface ProjectorOptions {
  /** That of the places, by a name or an EPSG code. WGS 84 unless given. */
  readonly datum?: string | null;
  readonly grids?: readonly string[];
  /** How a user states the datum, such as "set datum in the rig". */
  readonly datumCure: string;
}

/** What is known of the way into a coordinate system before the places are: their datum, and the grid files. */
export class Projector {
  readonly datum: Datum;
  readonly #files: readonly GridFile[];
  readonly #datumCure: string;

  private constructor(datum: Datum, files: readonly GridFile[], datumCure: string) {
    this.datum = datum;
    this.#files = files;
    this.#datumCure = datumCure;
  }

  static async open({ datum: name, grids = [], datumCure }: ProjectorOptions): Promise<Projector> {
    const datum = datumNamed(name ?? "EPSG:4326");
    if (!datum) {
      throw new FleetposeError(
        "usage",
        `The datum ${quote(name ?? "")} is not known. Give a name such as ETRS89, NAD83(2011) or ITRF2020, or the EPSG code of its geographic system.`,
      );
    }
    if (grids.length > MAX_GRIDS)
      throw new FleetposeError("limit-exceeded", `The limit is ${MAX_GRIDS} grids. Give those of the drive's region.`);
    const files: GridFile[] = [];
    for (const path of new Set(grids)) files.push(await openGrid(path));
    return new Projector(datum, files, datumCure);
  }

  /** Refuses what would fail wherever the places are. */
  check(system: CoordinateSystem): void {
    if (!this.#files.some(({ kind }) => kind === "shift")) checkReachable(system, this.datum, this.#datumCure);
    checkGeoids(
      system,
      this.#files.filter(({ kind }) => kind === "geoid"),
    );
  }

  /** One transformation serves a whole track, so that it has no step: that of its middle. `time` is Unix nanoseconds. */
  async along(system: CoordinateSystem, track: readonly Geodetic[], time: bigint): Promise<Projection> {
    const latitudes = track.map(({ latitude }) => latitude / DEGREE).sort((a, b) => a - b);
    const grids: Grid[] = [];
    for (const file of this.#files)
      grids.push(await loadGrid(file, [latitudes[0] - MARGIN, latitudes[track.length - 1] + MARGIN]));
    const [place, year] = [track[track.length >> 1], 1970 + seconds(time) / YEAR_SECONDS];
    const setting = { datum: this.datum, place, year, grids, egm96: EGM96, datumCure: this.#datumCure };
    const projection = new Projection(system, setting);
    for (const one of track) projection.fromGeodetic(one);
    return projection;
  }
}
