// Fills in a rig from a bag: its topics, and its extrinsics from tf.
import { FleetposeError } from "@fleetpose/errors";
import type { Pose } from "@fleetpose/geometry";
import type { Bag } from "../bag/bag.ts";
import type { Topic } from "../bag/bag-index.ts";
import { type Findings, QUIET, quote } from "../io/findings.ts";
import type { GnssEntry, LidarEntry, RigFile, SensorEntry } from "../rig/rig-schema.ts";
import { lacksGravity } from "../series/imu-units.ts";
import { isVelocityOf } from "./fix-velocity.ts";
import { FrameTree } from "./frame-tree.ts";
import { conversionFor, findTopic, isWheelTopic, listTopics, topicsFor } from "./topic-kinds.ts";
import { fixTopic, frameOf, imuTopic, twistTopic } from "./topic-streams.ts";

type Input = "imu" | "gnss" | "lidar" | "wheel";
const INPUTS: readonly Input[] = ["imu", "gnss", "lidar", "wheel"];

function candidatesFor(bag: Bag, kind: Input): Topic[] {
  const topics = topicsFor(bag, kind);
  if (kind === "wheel") return topics.filter((topic) => isWheelTopic(bag, topic));
  if (topics.length < 2 || kind === "gnss") return topics;
  if (kind === "imu") {
    const raw = topics.filter((topic) => !lacksGravity(imuTopic(bag, topic).read(QUIET)));
    return raw.length > 0 ? raw : topics.slice(0, 1);
  }
  // A driver's clouds go before the packets that it made them from.
  const frames = topics.filter(({ type }) => !type.endsWith("Scan")).map((topic) => frameOf(bag, topic));
  return topics.filter((topic) => !topic.type.endsWith("Scan") || !frames.includes(frameOf(bag, topic)));
}

/** What to do about several candidates. It returns the one to use, if any. */
export type OnSeveral = (kind: Input, topics: readonly Topic[], text: string) => Topic | undefined;

function refuseSeveral(_kind: Input, _topics: readonly Topic[], text: string): never {
  throw new FleetposeError("ambiguous-input", text);
}

function chooseTopic(bag: Bag, kind: Input, onSeveral: OnSeveral): string | undefined {
  const topics = candidatesFor(bag, kind);
  if (topics.length < 2) return topics[0]?.name;
  const text =
    `${bag.path} has ${topics.length} topics that could be the ${kind}: ${listTopics(topics)}. ` +
    `Choose with \`topic\` in a rig file, given with --rig (\`fleetpose inspect\` prints one to start from), or use --without ${kind}.`;
  return onSeveral(kind, topics, text)?.name;
}

function chooseTopics(
  bag: Bag,
  given: RigFile,
  without: readonly string[],
  findings: Findings,
  onSeveral: OnSeveral,
): RigFile {
  const isListed = INPUTS.some((kind) => given[kind]);
  // A drive does well without wheels, so that doubt is no reason to stop.
  const settle: OnSeveral = (kind, topics, text) => {
    if (kind !== "wheel" || isListed) return without.includes(kind) ? topics[0] : onSeveral(kind, topics, text);
    findings.note("topic-not-chosen", `${text} Until then no wheel speed is used.`);
    return undefined;
  };
  const rig: Record<string, unknown> = { ...given };
  for (const kind of INPUTS) {
    // An IMU that is left out still sets the body frame.
    if (without.includes(kind) && kind !== "imu") continue;
    const listed: SensorEntry[] = [given[kind] ?? (isListed ? [] : {})].flat();
    const entries = listed.flatMap((entry) => {
      const topic = entry.file ? entry.topic : (entry.topic ?? chooseTopic(bag, kind, settle));
      return topic || isListed ? [{ ...entry, topic }] : [];
    });
    rig[kind] = kind === "gnss" || kind === "lidar" ? (entries.length > 0 ? entries : undefined) : entries[0];
    const unused = isListed && !given[kind] && !without.includes(kind) ? candidatesFor(bag, kind) : [];
    if (unused.length > 0)
      findings.note(
        "topic-not-chosen",
        `The rig lists no ${kind}, so ${listTopics(unused)} is not used. Add it, if it should be.`,
      );
  }
  return rig as RigFile;
}

function withVelocityTopic(bag: Bag, entry: GnssEntry): GnssEntry {
  if (!entry.topic || entry.file || entry.velocity_topic) return entry;
  const fix = findTopic(bag, entry.topic, "gnss");
  const twists = topicsFor(bag, "velocity").filter(({ type }) => type.endsWith("Stamped"));
  const folder = fix.name.slice(0, fix.name.lastIndexOf("/") + 1);
  const siblings = twists.filter(({ name }) => name.startsWith(folder) && !name.slice(folder.length).includes("/"));
  const found =
    siblings.find(({ name }) => name === `${fix.name}_velocity`) ??
    siblings.find((twist) => isVelocityOf(fixTopic(bag, fix), twistTopic(bag, twist)));
  return found ? { ...entry, velocity_topic: found.name } : entry;
}

function placeSensors(bag: Bag, rig: RigFile, without: readonly string[], findings: Findings): RigFile {
  const frameOfEntry = (entry: SensorEntry | undefined, kind: Input): string | undefined =>
    entry?.topic && !entry.file ? frameOf(bag, findTopic(bag, entry.topic, kind)) : undefined;
  const isPlaced = (entry: LidarEntry | undefined): boolean => Boolean(entry?.translation ?? entry?.rotation);
  const lidar = rig.lidar?.[0];
  const body = rig.imu
    ? frameOfEntry(rig.imu, "imu")
    : isPlaced(lidar)
      ? undefined
      : lidar
        ? frameOfEntry(lidar, "lidar")
        : frameOfEntry(rig.gnss?.[0], "gnss");
  const tree = new FrameTree(bag);
  const poseOf = (entry: SensorEntry, kind: Input, keys: string): Pose | null => {
    const frame = without.includes(kind) ? undefined : frameOfEntry(entry, kind);
    const pose = frame === undefined || body === undefined ? null : tree.between(body, frame);
    if (frame !== undefined && !pose) {
      findings.note(
        "extrinsics-missing",
        `${bag.path} has no fixed transform from ${body === undefined ? "the body frame" : quote(body)} to ${quote(frame)}, so ${entry.topic} is taken to be at the body's origin. Give its ${keys} in a rig file.`,
      );
    }
    return pose;
  };
  return {
    ...rig,
    gnss: rig.gnss?.map((entry) => {
      const pose = entry.lever_arm ? null : poseOf(entry, "gnss", "lever_arm");
      return pose ? { ...entry, lever_arm: [...pose.translation] } : entry;
    }),
    lidar: rig.lidar?.map((entry) => {
      const pose = entry.translation && entry.rotation ? null : poseOf(entry, "lidar", "translation and rotation");
      return pose
        ? {
            ...entry,
            translation: entry.translation ?? [...pose.translation],
            rotation: entry.rotation ?? [...pose.rotation],
          }
        : entry;
    }),
  };
}

/** Names the topics that look like data of a kind which the bag has in no usable form. */
function noteUnusable(bag: Bag, findings: Findings): void {
  for (const topic of bag.topics) {
    const advice = conversionFor(bag, topic);
    const kind = /gps|gnss|nmea|ublox|fix/i.test(topic.type) ? "gnss" : /imu/i.test(topic.name) ? "imu" : "lidar";
    if (advice && topicsFor(bag, kind).length === 0) findings.note("topic-unusable", advice);
  }
}

/** A rig that lists any sensor lists them all. Otherwise each kind's one candidate is taken. */
export function bagRig(
  bag: Bag,
  given: RigFile,
  without: readonly string[],
  findings: Findings,
  onSeveral: OnSeveral = refuseSeveral,
): RigFile {
  noteUnusable(bag, findings);
  const rig = chooseTopics(bag, given, without, findings, onSeveral);
  const gnss = without.includes("gnss") ? rig.gnss : rig.gnss?.map((entry) => withVelocityTopic(bag, entry));
  return placeSensors(bag, { ...rig, gnss }, without, findings);
}
