import { FleetposeError } from "@fleetpose/errors";
import { type MapGraph, MapStore } from "@fleetpose/formats/map";
import type { SmoothedPose } from "@fleetpose/fusion";
import { se3 } from "@fleetpose/geometry";
import { SweepTrack } from "@fleetpose/mapping";
import type { Notice, Rig, SensorMessage } from "@fleetpose/messages";
import type { MapFigures } from "@fleetpose/report";
import type { Pacer } from "../results/pacer.ts";
import type { CloudExport, PlacedDrive } from "./cloud-export.ts";
import type { MappedDrive } from "./drive-mapping.ts";
import type { MapOptions } from "./map-options.ts";
import { addToStore } from "./map-update.ts";
import { paced } from "./paced.ts";

/** A drive that can be read again. */
interface Source {
  readonly rig: Rig;
  records(): AsyncIterable<SensorMessage>;
}

/** What a run makes beside its results, on request: a map version and a cloud. */
export class MapProducts {
  readonly #source: Source;
  readonly #store: MapStore | null;
  readonly #cloud: CloudExport | null;
  readonly #track = new SweepTrack();
  #failure: FleetposeError | null = null;

  private constructor(source: Source, store: MapStore | null, cloud: CloudExport | null) {
    this.#source = source;
    this.#store = store;
    this.#cloud = cloud;
  }

  /** Null if none is asked for. What would fail after the run fails here, as far as can be told. */
  static async open({ saveMap, las, crs, thin }: MapOptions, source: Source): Promise<MapProducts | null> {
    if (las === undefined && (crs !== undefined || thin !== undefined))
      throw new FleetposeError("usage", "--crs and --thin apply to the cloud. Name its file with --las.");
    if (saveMap === undefined && las === undefined) return null;
    if (source.rig.lidar.length === 0)
      throw new FleetposeError(
        "usage",
        "A map and a cloud need a LiDAR, and the drive has none. Leave --save-map and --las out.",
      );
    const cloud =
      las === undefined ? null : new (await import("./cloud-export.ts")).CloudExport({ path: las, crs, thin });
    try {
      const store = saveMap === undefined ? null : new MapStore(saveMap);
      store?.prepare();
      if (store && store.versions().length > 0) store.open();
      return new MapProducts(source, store, cloud);
    } catch (error) {
      cloud?.discard();
      throw error;
    }
  }

  /** `time` is in seconds from the first frame. */
  addSmoothed(time: number, { index, worldFromBody, bodyFromSweep, clocks }: SmoothedPose): void {
    if (!this.#cloud) return;
    const offset = clocks.find(({ sensor }) => sensor === this.#source.rig.lidar[0].name)?.offset ?? 0;
    this.#track.set(index, time, se3.compose(worldFromBody, bodyFromSweep), offset);
  }

  /** A product that fails costs neither the other nor the run's results: it is a warning until `throwIfFailed`. */
  async make(
    { map, correct }: MappedDrive,
    { epoch, origin }: Pick<PlacedDrive, "epoch" | "origin">,
    pacer: Pacer,
    warn: (notice: Notice) => void,
  ): Promise<Pick<MapFigures, "saved" | "cloud">> {
    const attempt = async <Made>(code: string, making: Promise<Made> | undefined): Promise<Made | null> => {
      try {
        return (await making) ?? null;
      } catch (error) {
        if (!(error instanceof FleetposeError)) throw error;
        warn({ code, sensor: null, time: null, text: error.message });
        this.#failure ??= error;
        return null;
      }
    };
    if (correct) this.#track.correct(correct);
    const drive = {
      rig: this.#source.rig,
      track: this.#track,
      epoch,
      origin,
      voxelSize: map?.drives[0].voxelSize ?? 1,
    };
    return {
      saved: await attempt("map-not-saved", this.#save(map, pacer)),
      cloud: await attempt("cloud-not-written", this.#cloud?.write(drive, this.#source.records(), pacer, warn)),
    };
  }

  throwIfFailed(): void {
    const failure = this.#failure;
    if (failure) throw new FleetposeError(failure.code, `${failure.message} The run's other results were written.`);
  }

  discard(): void {
    this.#cloud?.discard();
  }

  async #save(map: MapGraph | null, pacer: Pacer): Promise<MapFigures["saved"]> {
    if (!this.#store) return null;
    if (!map)
      throw new FleetposeError("unobservable", "The drive gave no map to save. Check the warnings about its LiDAR.");
    const { version, map: whole, ties } = await paced(addToStore(this.#store, [{ name: "This drive", map }]), pacer);
    return { version, drives: whole.drives.length, ties };
  }
}
