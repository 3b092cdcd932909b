// Opens what an entry of the rig names, in whatever format it is.
import { existsSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import type { WheelSample } from "@fleetpose/messages";
import { type Bag, bagFilesAt, openBag } from "../bag/bag.ts";
import type { Topic } from "../bag/bag-index.ts";
import { openSweepFolder } from "../cloud/sweep-folder.ts";
import { openGnssFile, type ReceiverRole } from "../gnss/gnss-file.ts";
import type { Findings } from "../io/findings.ts";
import { statOf } from "../io/input-file.ts";
import { isOxtsFolder, openOxtsGnss, openOxtsImu, openOxtsReference } from "../kitti/oxts.ts";
import type { GnssEntry, ImuEntry, LidarEntry, ReferenceEntry, SensorEntry, WheelEntry } from "../rig/rig-schema.ts";
import { withVelocities } from "../ros/fix-velocity.ts";
import { findTopic, listTopics, type TopicUse, topicsFor } from "../ros/topic-kinds.ts";
import { fixTopic, imuTopic, lidarTopic, poseTopic, twistTopic, wheelTopic } from "../ros/topic-streams.ts";
import type { RawImu } from "../series/imu-units.ts";
import { METRES_A_SECOND, openArrivalCsv, openImuCsv, openWheelCsv } from "../series/series-csv.ts";
import { fixesAsReference, openReferenceFile } from "./reference-file.ts";
import type { Sensor } from "./sensor.ts";
import { type GnssReading, mapStream, type ReferenceReading, type Stream, type SweepReading } from "./stream.ts";

export class Sources {
  readonly #folders: readonly string[];
  readonly #findings: Findings;
  /** By path; the drive's own is under "". */
  readonly #bags = new Map<string, Bag>();

  /** A relative path is looked for in each of `folders`. */
  constructor(folders: readonly string[], bag: Bag | null, findings: Findings) {
    this.#folders = folders;
    this.#findings = findings;
    if (bag) this.#bags.set("", bag);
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
    const cure = this.#bags.has("")
      ? "The bag has no topic for it: remove it, or give it a `file`."
      : "Give it a `file`.";
    throw new FleetposeError("bad-rig", `The rig's ${kind} names no data. ${cure}`);
  }

  /** The bag and topic of an entry that has a `topic`: in its own `file`, or else in the drive. */
  async #topicOf({ file, topic }: SensorEntry, use: TopicUse): Promise<[Bag, Topic] | null> {
    const path = file ? this.pathOf(file) : "";
    const files = path && !this.#bags.has(path) && (topic || statOf(path).isFile()) ? bagFilesAt(path) : [];
    if (files.length > 0) this.#bags.set(path, await openBag(path, files, this.#findings));
    const bag = this.#bags.get(path);
    if (bag && topic) return [bag, findTopic(bag, topic, use)];
    if (bag && file) {
      throw new FleetposeError(
        "bad-rig",
        `${path} is a bag, so the rig's ${use} needs a \`topic\`. It has: ${listTopics(topicsFor(bag, use)) || "nothing"}.`,
      );
    }
    if (!topic) return null;
    throw new FleetposeError(
      "bad-rig",
      `The rig's ${use} has a \`topic\`, and ${path || "the drive"} is no bag. Run the bag with --rig, or name it as the entry's \`file\`.`,
    );
  }

  /** The units that the rig states go before the file's. */
  async imu(entry: ImuEntry): Promise<RawImu> {
    const raw = await this.#storedImu(entry);
    const { accel_unit = raw.units.accel_unit, gyro_unit = raw.units.gyro_unit } = entry;
    return { ...raw, units: { accel_unit, gyro_unit } };
  }

  async #storedImu(entry: ImuEntry): Promise<RawImu> {
    const topic = await this.#topicOf(entry, "imu");
    if (topic) return { stream: imuTopic(...topic), units: {}, prescribed: true };
    const path = this.#fileOf(entry, "imu");
    return isOxtsFolder(path) ? { stream: openOxtsImu(path), units: { gyro_unit: "rad/s" } } : openImuCsv(path, entry);
  }

  async gnss(entry: GnssEntry, role: ReceiverRole): Promise<Stream<GnssReading>> {
    const topic = await this.#topicOf(entry, "gnss");
    if (topic) {
      const [bag] = topic;
      const twist = entry.velocity_topic && findTopic(bag, entry.velocity_topic, "velocity");
      return twist ? withVelocities(fixTopic(...topic), twistTopic(bag, twist)) : fixTopic(...topic);
    }
    const path = this.#fileOf(entry, "gnss");
    return isOxtsFolder(path) ? openOxtsGnss(path) : openGnssFile(path, entry, role);
  }

  async lidar(entry: LidarEntry, findings: Findings): Promise<Stream<SweepReading>> {
    const topic = await this.#topicOf(entry, "lidar");
    if (topic) return lidarTopic(...topic, entry);
    const arrivals = entry.arrivals ? openArrivalCsv(this.pathOf(entry.arrivals)) : undefined;
    return openSweepFolder(this.#fileOf(entry, "lidar"), { ...entry, arrivals }, findings);
  }

  async wheel(entry: WheelEntry): Promise<Stream<WheelSample>> {
    const topic = await this.#topicOf(entry, "wheel");
    const stream = topic ? wheelTopic(...topic) : openWheelCsv(this.#fileOf(entry, "wheel"), entry);
    const factor = topic && entry.speed_unit ? METRES_A_SECOND[entry.speed_unit] : 1;
    return factor === 1 ? stream : mapStream(stream, (sample) => ({ ...sample, speed: sample.speed * factor }));
  }

  async reference(
    entry: ReferenceEntry,
    inputs: readonly Sensor[],
    findings: Findings,
  ): Promise<Stream<ReferenceReading>> {
    const topic = await this.#topicOf(entry, "reference");
    if (topic) return topic[1].type.endsWith("NavSatFix") ? fixesAsReference(fixTopic(...topic)) : poseTopic(...topic);
    const path = this.#fileOf(entry, "reference");
    return isOxtsFolder(path) ? openOxtsReference(path) : openReferenceFile(path, inputs, findings);
  }
}
