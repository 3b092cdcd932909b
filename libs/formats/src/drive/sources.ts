// Opens what an entry of the rig names, in whatever format it is.
import { existsSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import type { WheelSample } from "@fleetpose/messages";
import { type Bag, bagFilesAt, CAPTURE_NAME, openBag } from "../bag/bag.ts";
import type { Topic } from "../bag/bag-index.ts";
import { openSweepFolder } from "../cloud/sweep-folder.ts";
import { openGnssFile, type ReceiverRole } from "../gnss/gnss-file.ts";
import { openLogImu, openLogWheel } from "../gnss/log-sensors.ts";
import { isReceiverFormat } from "../gnss/receiver-log.ts";
import type { Findings } from "../io/findings.ts";
import { statOf } from "../io/input-file.ts";
import { recognise } from "../io/recognise.ts";
import { isOxtsFolder, openOxtsGnss, openOxtsImu, openOxtsReference } from "../kitti/oxts.ts";
import type { GnssEntry, ImuEntry, LidarEntry, ReferenceEntry, SensorEntry, WheelEntry } from "../rig/rig-schema.ts";
import { withVelocities } from "../ros/fix-velocity.ts";
import { packetImu, packetKindOf, packetLidar } from "../ros/packet-topics.ts";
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

  /** A bag, a capture, or a folder with the parts of either. It is opened once. */
  async bagAt(path: string): Promise<Bag | undefined> {
    const parts = this.#bags.has(path) ? [] : [bagFilesAt(path), bagFilesAt(path, CAPTURE_NAME)];
    const files = parts.find(({ length }) => length > 0);
    if (files) this.#bags.set(path, await openBag(path, files, this.#findings));
    return this.#bags.get(path);
  }

  /** The bag and topic of an entry that has a `topic`: in its own `file`, or else in the drive. */
  async topicOf({ file, topic }: SensorEntry, use: TopicUse): Promise<[Bag, Topic] | null> {
    const path = file ? this.pathOf(file) : "";
    const bag = !file ? this.#bags.get("") : topic || statOf(path).isFile() ? await this.bagAt(path) : undefined;
    if (bag && topic) return [bag, findTopic(bag, topic, use)];
    if (bag?.format === "pcap" && file && topicsFor(bag, use).length === 1) return [bag, topicsFor(bag, use)[0]];
    if (bag && file) {
      throw new FleetposeError(
        "bad-rig",
        `${path} is a ${bag.format === "pcap" ? "capture" : "bag"}, so the rig's ${use} needs a \`topic\`. It has: ${listTopics(topicsFor(bag, use)) || "nothing"}.`,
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
    const topic = await this.topicOf(entry, "imu");
    if (topic && packetKindOf(topic[1])) return packetImu(...topic);
    if (topic) return { stream: imuTopic(...topic), units: {}, prescribed: true };
    const path = this.#fileOf(entry, "imu");
    if (isOxtsFolder(path)) return { stream: openOxtsImu(path), units: { gyro_unit: "rad/s" } };
    const format = recognise(path);
    return isReceiverFormat(format) ? openLogImu(path, format) : openImuCsv(path, entry);
  }

  async gnss(entry: GnssEntry, role: ReceiverRole): Promise<Stream<GnssReading>> {
    const topic = await this.topicOf(entry, "gnss");
    if (topic) {
      const [bag] = topic;
      const twist = entry.velocity_topic && findTopic(bag, entry.velocity_topic, "velocity");
      const fixes = fixTopic(...topic, entry.heights);
      return twist ? withVelocities(fixes, twistTopic(bag, twist)) : fixes;
    }
    const path = this.#fileOf(entry, "gnss");
    return isOxtsFolder(path) ? openOxtsGnss(path) : openGnssFile(path, entry, role);
  }

  async lidar(entry: LidarEntry, findings: Findings): Promise<Stream<SweepReading>> {
    const topic = await this.topicOf(entry, "lidar");
    const calibration = entry.calibration && this.pathOf(entry.calibration);
    if (topic && packetKindOf(topic[1])) return packetLidar(...topic, calibration, entry.clock === "shared", findings);
    if (topic) return lidarTopic(...topic, { ...entry, calibration }, findings);
    const arrivals = entry.arrivals ? openArrivalCsv(this.pathOf(entry.arrivals)) : undefined;
    return openSweepFolder(this.#fileOf(entry, "lidar"), { ...entry, arrivals }, findings);
  }

  async wheel(entry: WheelEntry): Promise<Stream<WheelSample>> {
    const topic = await this.topicOf(entry, "wheel");
    if (!topic) {
      const path = this.#fileOf(entry, "wheel");
      return isReceiverFormat(recognise(path)) ? openLogWheel(path) : openWheelCsv(path, entry);
    }
    const stream = wheelTopic(...topic);
    const factor = METRES_A_SECOND[entry.speed_unit ?? "m/s"];
    return factor === 1 ? stream : mapStream(stream, (sample) => ({ ...sample, speed: sample.speed * factor }));
  }

  async reference(
    entry: ReferenceEntry,
    inputs: readonly Sensor[],
    findings: Findings,
  ): Promise<Stream<ReferenceReading>> {
    const topic = await this.topicOf(entry, "reference");
    if (topic) return topic[1].type.endsWith("Fix") ? fixesAsReference(fixTopic(...topic)) : poseTopic(...topic);
    const path = this.#fileOf(entry, "reference");
    return isOxtsFolder(path) ? openOxtsReference(path) : openReferenceFile(path, inputs, findings);
  }
}
