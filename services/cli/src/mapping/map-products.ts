import { FleetposeError } from "@fleetpose/errors";
import { type MapGraph, MapStore } from "@fleetpose/formats/map";
import type { SmoothedPose } from "@fleetpose/fusion";
import { se3 } from "@fleetpose/geometry";
import { SweepTrack } from "@fleetpose/mapping";
import type { Rig, SensorMessage } from "@fleetpose/messages";
import type { MapFigures, RunSummary, SbetFigures } from "@fleetpose/report";
import type { Pacer } from "../results/pacer.ts";
import type { SolvedRun } from "../results/solved-run.ts";
import type { DriveControl } from "../survey/drive-control.ts";
import type { DriveCoordinates } from "../survey/drive-coordinates.ts";
import type { CloudExport, PlacingTrack } from "./cloud-export.ts";
import type { MappedDrive } from "./drive-mapping.ts";
import type { MapOptions } from "./map-options.ts";
import { addToStore } from "./map-update.ts";
import { paced } from "./paced.ts";

/** A drive that can be read again. */
interface Source {
  readonly rig: Rig;
  /** That of its fixes, by name. */
  readonly datum: string | null;
  /** Unix UTC nanoseconds, where they are known before the drive is read. */
  readonly start?: bigint;
  readonly end?: bigint;
  records(): AsyncIterable<SensorMessage>;
}

export type ProductFigures = Pick<MapFigures, "saved" | "cloud"> & Pick<RunSummary, "coordinates" | "control" | "sbet">;

/** Each is null unless it was asked for. */
interface Makers {
  readonly store: MapStore | null;
  readonly cloud: CloudExport | null;
  readonly coordinates: DriveCoordinates | null;
  readonly control: DriveControl | null;
  readonly wantsSbet: boolean;
}

function checkOptions(
  { saveMap, las, crs, grid = [], thin, control = [], sbet }: MapOptions,
  { lidar, imu }: Rig,
): void {
  const refuse = (text: string): never => {
    throw new FleetposeError("usage", text);
  };
  if (las === undefined && ((crs === "local" && control.length === 0) || thin !== undefined))
    refuse("--crs local and --thin apply to the cloud. Name its file with --las.");
  if (grid.length > 0 && (crs ?? "local") === "local") refuse("--grid serves a coordinate system. Name it with --crs.");
  if (lidar.length === 0 && (saveMap !== undefined || las !== undefined))
    refuse("A map and a cloud need a LiDAR, and the drive has none. Leave --save-map and --las out.");
  if (sbet && !imu) refuse("An SBET needs an IMU, and the drive has none. Leave --sbet out.");
  if (control.length > 0 && saveMap !== undefined)
    refuse(
      "A map does not hold control points, and its next merge would undo them. Leave --save-map or --control out.",
    );
}

/** PCD's readers take only floats, which are too coarse for a map grid, so it has a system only on request. */
function needsSystem({ las, crs, control = [] }: MapOptions): boolean {
  if (crs !== undefined) return crs !== "local";
  return las === undefined ? control.length > 0 : !/\.pcd$/i.test(las);
}

/** What a run makes beside its results, on request: a map version, a cloud, and what a surveyor takes. */
export class MapProducts {
  readonly #source: Source;
  readonly #makers: Makers;
  readonly #track = new SweepTrack();
  #failure: FleetposeError | null = null;

  private constructor(source: Source, makers: Makers) {
    this.#source = source;
    this.#makers = makers;
  }

  /** Null if none is asked for. What would fail after the run fails here, as far as can be told. */
  static async open(options: MapOptions, source: Source): Promise<MapProducts | null> {
    const { saveMap, las, crs, thin, control: paths = [], sbet: wantsSbet = false } = options;
    checkOptions(options, source.rig);
    if ([saveMap, las, crs, paths[0]].every((option) => option === undefined) && !wantsSbet) return null;
    const control =
      paths.length > 0 ? new (await import("../survey/drive-control.ts")).DriveControl(paths, source) : null;
    const coordinates = needsSystem(options)
      ? await (await import("../survey/drive-coordinates.ts")).DriveCoordinates.open(options, source.datum)
      : null;
    const cloud = las === undefined ? null : new (await import("./cloud-export.ts")).CloudExport({ path: las, thin });
    try {
      const store = saveMap === undefined ? null : new MapStore(saveMap);
      store?.prepare();
      if (store && store.versions().length > 0) store.open();
      return new MapProducts(source, { store, cloud, coordinates, control, wantsSbet });
    } catch (error) {
      cloud?.discard();
      throw error;
    }
  }

  /** `time` is in seconds from the first frame. */
  addSmoothed(time: number, { index, worldFromBody, bodyFromSweep, clocks }: SmoothedPose): void {
    if (!this.#makers.cloud) return;
    const offset = clocks.find(({ sensor }) => sensor === this.#source.rig.lidar[0].name)?.offset ?? 0;
    this.#track.set(index, time, se3.compose(worldFromBody, bodyFromSweep), offset);
  }

  /** A product that fails costs only those that rest on it: it is a warning until `throwIfFailed`. */
  async make({ map, correct }: MappedDrive, run: SolvedRun): Promise<ProductFigures> {
    const { poses, folder, pacer, warn } = run;
    if (correct) this.#track.correct(correct);
    const control = await this.#attempt("control-unusable", run, this.#applyControl(run));
    // Nothing is delivered without the control, or in another system, than was asked for.
    const unlessFailed = <Made>(make: () => Made): Made | undefined => (this.#failure ? undefined : make());
    const delivering = unlessFailed(() => this.#makers.coordinates?.deliver(poses, folder, warn));
    const coordinates = await this.#attempt("crs-unusable", run, delivering);
    const isRefused = this.#failure !== null;
    const sbet = await this.#attempt(
      "sbet-not-written",
      run,
      unlessFailed(() => this.#writeSbet(run)),
    );
    const saved = await this.#attempt("map-not-saved", run, this.#save(map, pacer));
    const writing = isRefused ? undefined : this.#writeCloud(map, sbet?.track ?? this.#track, run);
    const cloud = await this.#attempt("cloud-not-written", run, writing);
    return { control, coordinates, sbet: sbet?.figures ?? null, saved, cloud };
  }

  throwIfFailed(): void {
    const failure = this.#failure;
    if (failure) throw new FleetposeError(failure.code, `${failure.message} The run's other results were written.`);
  }

  discard(): void {
    this.#makers.cloud?.discard();
  }

  async #attempt<Made>(code: string, { warn }: SolvedRun, making: Promise<Made> | undefined): Promise<Made | null> {
    try {
      return (await making) ?? null;
    } catch (error) {
      if (!(error instanceof FleetposeError)) throw error;
      warn({ code, sensor: null, time: null, text: error.message });
      this.#failure ??= error;
      return null;
    }
  }

  async #applyControl(run: SolvedRun): Promise<RunSummary["control"]> {
    const { control, coordinates, wantsSbet } = this.#makers;
    return control?.apply(run, (await coordinates?.projectionFor(run.poses)) ?? null, wantsSbet);
  }

  async #writeSbet(run: SolvedRun): Promise<{ figures: SbetFigures; track: PlacingTrack } | null> {
    if (!this.#makers.wantsSbet) return null;
    return (await import("../survey/sbet-export.ts")).writeSbet(this.#source.rig, run, this.#track);
  }

  async #writeCloud(
    map: MapGraph | null,
    track: PlacingTrack,
    { poses, pacer }: SolvedRun,
  ): Promise<MapFigures["cloud"]> {
    const [{ cloud, coordinates }, { rig }, { epoch, origin }] = [this.#makers, this.#source, poses];
    if (!cloud) return null;
    const projection = (await coordinates?.projectionFor(poses)) ?? null;
    const drive = { rig, track, epoch, origin, projection, voxelSize: map?.drives[0].voxelSize ?? 1 };
    return cloud.write(drive, this.#source.records(), pacer);
  }

  async #save(map: MapGraph | null, pacer: Pacer): Promise<MapFigures["saved"]> {
    const { store } = this.#makers;
    if (!store) return null;
    if (!map)
      throw new FleetposeError("unobservable", "The drive gave no map to save. Check the warnings about its LiDAR.");
    const { version, map: whole, ties } = await paced(addToStore(store, [{ name: "This drive", map }]), pacer);
    return { version, drives: whole.drives.length, ties };
  }
}
