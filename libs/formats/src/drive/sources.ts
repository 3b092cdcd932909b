// Opens what an entry of the rig names, in whatever format it is.
import { existsSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import type { WheelSample } from "@fleetpose/messages";
import { openSweepFolder } from "../cloud/sweep-folder.ts";
import { openPos } from "../gnss/gnss-file.ts";
import type { Findings } from "../io/findings.ts";
import { isOxtsFolder, openOxtsGnss, openOxtsImu, openOxtsReference } from "../kitti/oxts.ts";
import type { GnssEntry, ImuEntry, LidarEntry, ReferenceEntry, SensorEntry, WheelEntry } from "../rig/rig-schema.ts";
import type { RawImu } from "../series/imu-units.ts";
import { openArrivalCsv, openImuCsv, openWheelCsv } from "../series/series-csv.ts";
import { openReferenceFile } from "./reference-file.ts";
import type { Sensor } from "./sensor.ts";
import type { GnssReading, ReferenceReading, Stream, SweepReading } from "./stream.ts";

export class Sources {
  readonly #folders: readonly string[];

  /** A relative path is looked for in each of `folders`. */
  constructor(folders: readonly string[]) {
    this.#folders = folders;
  }

  candidatesOf(file: string): string[] {
    const spellings = [file, file.replaceAll("\\", "/")];
    return isAbsolute(file) ? [file] : this.#folders.flatMap((folder) => spellings.map((name) => join(folder, name)));
  }

  pathOf(file: string): string {
    const paths = this.candidatesOf(file);
    const path = paths.find(existsSync);
    if (path) return path;
    throw new FleetposeError("file-missing", `${paths[0]} does not exist. Check its name in the rig.`);
  }

  #fileOf(entry: SensorEntry, kind: string): string {
    if (entry.file) return this.pathOf(entry.file);
    throw new FleetposeError(
      "bad-rig",
      `The rig's ${kind} names no data. Give it a \`file\`, or a \`topic\` if the drive is a bag.`,
    );
  }

  async imu(entry: ImuEntry): Promise<RawImu> {
    const path = this.#fileOf(entry, "imu");
    return isOxtsFolder(path) ? { stream: openOxtsImu(path), units: { gyro_unit: "rad/s" } } : openImuCsv(path, entry);
  }

  async gnss(entry: GnssEntry, isFirst: boolean, _findings: Findings): Promise<Stream<GnssReading>> {
    const path = this.#fileOf(entry, "gnss");
    return isOxtsFolder(path) ? openOxtsGnss(path) : openPos(path, entry, isFirst);
  }

  async lidar(entry: LidarEntry, findings: Findings): Promise<Stream<SweepReading>> {
    const arrivals = entry.arrivals ? openArrivalCsv(this.pathOf(entry.arrivals)) : undefined;
    return openSweepFolder(this.#fileOf(entry, "lidar"), { stamp: entry.stamp, arrivals }, findings);
  }

  async wheel(entry: WheelEntry): Promise<Stream<WheelSample>> {
    return openWheelCsv(this.#fileOf(entry, "wheel"), entry);
  }

  async reference(
    entry: ReferenceEntry,
    inputs: readonly Sensor[],
    findings: Findings,
  ): Promise<Stream<ReferenceReading>> {
    const path = this.#fileOf(entry, "reference");
    return isOxtsFolder(path) ? openOxtsReference(path) : openReferenceFile(path, inputs, findings);
  }
}
