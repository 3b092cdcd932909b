// A bag's topics as streams of readings. A message's record time is its arrival.
import { FleetposeError } from "@fleetpose/errors";
import { formatSeconds } from "@fleetpose/geodesy";
import { vec3 } from "@fleetpose/geometry";
import type { EnuVector, ImuSample, WheelSample } from "@fleetpose/messages";
import type { Bag } from "../bag/bag.ts";
import type { BagMessage, Topic } from "../bag/bag-index.ts";
import type { Cloud } from "../cloud/cloud.ts";
import { CADENCE_STAMPS, sweepStream } from "../cloud/sweep-stream.ts";
import {
  cadenceOf,
  type GnssReading,
  mapStream,
  type ReferenceReading,
  type Stamped,
  type Stream,
  type SweepReading,
  take,
} from "../drive/stream.ts";
import { withEllipsoidalHeights, withHorizontalFixes } from "../gnss/heights.ts";
import { type Findings, QUIET } from "../io/findings.ts";
import { hesaiDecoder, velodyneDecoder } from "../packets/spinning-models.ts";
import type { LidarEntry } from "../rig/rig-schema.ts";
import { isInstant } from "../series/time-column.ts";
import { decodeLivox, decodePointCloud2 } from "./cloud-messages.ts";
import { decodeGpsFix, decodeImu, decodeNavSatFix, decodePose, decodeTwist } from "./navigation-messages.ts";
import { cloudOfScan, packetsOfScan, SCAN_TYPES } from "./scan-messages.ts";
import { type Header, Wire } from "./wire.ts";

/** Where points have times, a rough cadence will do, and fewer chunks are expanded for it. */
const ROUGH_CADENCE_STAMPS = 11;

export function labelOf(bag: Bag, topic: Topic): string {
  return `${topic.name.replace(/\p{Cc}/gu, "?")} in ${bag.path}`;
}

/** Decodes each message, and leaves out those that cannot be. */
export function* decodeAll<T>(
  bag: Bag,
  messages: Iterable<BagMessage>,
  findings: Findings,
  decode: (wire: Wire, message: BagMessage) => T,
): Generator<T> {
  for (const message of messages) {
    let decoded: T;
    try {
      if (!isInstant(message.time)) throw new RangeError("no record time");
      decoded = decode(new Wire(bag.dataOf(message), message.topic.encoding), message);
    } catch (error) {
      if (!(error instanceof RangeError || error instanceof FleetposeError)) throw error;
      const cause =
        error instanceof FleetposeError ? error.message : `${nameOf(bag, message)} is no whole ${message.topic.type}.`;
      findings.reject("bad-message", `${cause} It is left out.`);
      continue;
    }
    yield decoded;
  }
}

function nameOf(bag: Bag, { topic, time }: BagMessage): string {
  return `The message at ${formatSeconds(time, 3)} s of ${labelOf(bag, topic)}`;
}

function headerOf(wire: Wire, { topic }: BagMessage): Header {
  return topic.type === "geometry_msgs/Twist" ? { stamp: 0n, frame: "" } : wire.header();
}

function firstHeaders(bag: Bag, topic: Topic, count: number): (Header & { arrival: bigint })[] {
  return take(
    decodeAll(bag, bag.messages(topic, QUIET), QUIET, (wire, message) => ({
      ...headerOf(wire, message),
      arrival: message.time,
    })),
    count,
  );
}

export function frameOf(bag: Bag, topic: Topic): string {
  return firstHeaders(bag, topic, 1)[0]?.frame ?? "";
}

/** Some drivers leave the stamp at zero. */
function isUnstamped(headers: readonly Header[]): boolean {
  return headers.every(({ stamp }) => stamp === (headers.length > 5 ? headers[0].stamp : 0n));
}

function topicStream<Body extends object>(
  bag: Bag,
  topic: Topic,
  decode: (wire: Wire, message: BagMessage, stamp: bigint) => Body,
): Stream<Stamped & Body> & { tail(): Iterable<Stamped & Body> } {
  const hostStamped = isUnstamped(firstHeaders(bag, topic, 8));
  const reading = (wire: Wire, message: BagMessage): Stamped & Body => {
    const { stamp } = headerOf(wire, message);
    return { time: hostStamped ? message.time : stamp, arrival: message.time, ...decode(wire, message, stamp) };
  };
  return {
    label: labelOf(bag, topic),
    hostStamped,
    read: (findings: Findings) => decodeAll(bag, bag.messages(topic, findings), findings, reading),
    tail: () => decodeAll(bag, bag.lastMessages(topic), QUIET, reading),
  };
}

function requireFinite(values: readonly number[], bag: Bag, message: BagMessage): void {
  if (!values.every(Number.isFinite))
    throw new FleetposeError("bad-record", `${nameOf(bag, message)} holds NaN or infinity.`);
}

export function imuTopic(bag: Bag, topic: Topic): Stream<ImuSample> {
  return topicStream(bag, topic, (wire, message) => {
    const sample = decodeImu(wire);
    requireFinite([...sample.accel, ...sample.gyro], bag, message);
    return sample;
  });
}

/** `heights` is what the rig says that they are above. */
export function fixTopic(bag: Bag, topic: Topic, heights?: "ellipsoid" | "geoid"): Stream<GnssReading> {
  const decode = topic.type.endsWith("GPSFix") ? decodeGpsFix : decodeNavSatFix;
  const fixes = withHorizontalFixes(topicStream(bag, topic, (wire) => ({ solution: decode(wire) })));
  if (heights === "geoid") return withEllipsoidalHeights(fixes);
  if (heights || decode === decodeNavSatFix) return fixes;
  const text = `${fixes.label} is a GPSFix, whose heights some drivers give above sea level. They are taken as ellipsoidal: set heights in its gnss entry to geoid or ellipsoid.`;
  return {
    ...fixes,
    read(findings: Findings): Iterable<GnssReading> {
      findings.note("height-above-geoid", text);
      return fixes.read(findings);
    },
  };
}

export function twistTopic(bag: Bag, topic: Topic): Stream<Stamped & { velocity: EnuVector }> {
  return topicStream(bag, topic, (wire, message) => {
    const { linear, covariance } = decodeTwist(wire, topic.type);
    requireFinite(linear, bag, message);
    return { velocity: { value: linear, covariance } };
  });
}

export function wheelTopic(bag: Bag, topic: Topic): Stream<WheelSample> {
  return mapStream(twistTopic(bag, topic), ({ time, arrival, velocity }) => ({
    time,
    arrival,
    speed: velocity.value[0],
  }));
}

export function poseTopic(bag: Bag, topic: Topic): Stream<ReferenceReading> {
  return topicStream(bag, topic, (wire, message) => {
    const { translation, rotation } = decodePose(wire, topic.type);
    requireFinite([vec3.norm(translation), ...rotation], bag, message);
    return { place: null, position: translation, rotation };
  });
}

type CloudDecoder = (wire: Wire, source: string, stamp: bigint) => Cloud;

const LIVOX_TYPE = /^livox\w*\/CustomMsg$/;

export function isCloudType(type: string): boolean {
  return type === "sensor_msgs/PointCloud2" || LIVOX_TYPE.test(type) || Object.hasOwn(SCAN_TYPES, type);
}

/** The first scan that can be read tells the model. */
function scanDecoder(bag: Bag, topic: Topic, calibration: string | undefined, findings: Findings): CloudDecoder {
  const scans = topicStream(bag, topic, (wire, message) => ({
    packets: packetsOfScan(wire, topic.type, nameOf(bag, message)),
  }));
  const sample = take(scans.read(QUIET), 2).flatMap(({ packets }) => packets.slice(0, 32).map(({ data }) => data));
  const origin = { label: scans.label, recording: bag.fileOf(topic), calibration };
  const isVelodyne = topic.type.startsWith("velodyne");
  const decoder = isVelodyne ? velodyneDecoder(sample, origin) : hesaiDecoder(sample, origin, findings);
  return (wire, source, stamp) => cloudOfScan(packetsOfScan(wire, topic.type, source), decoder, stamp, source);
}

/** The topic must be of a cloud type. The entry's `calibration` is a path. */
export function lidarTopic(bag: Bag, topic: Topic, timing: LidarEntry, findings: Findings): Stream<SweepReading> {
  const ofPoints = LIVOX_TYPE.test(topic.type) ? decodeLivox : decodePointCloud2;
  const decode = Object.hasOwn(SCAN_TYPES, topic.type)
    ? scanDecoder(bag, topic, timing.calibration, findings)
    : ofPoints;
  const clouds = topicStream(bag, topic, (wire, message, stamp) => {
    const name = nameOf(bag, message);
    return { name, cloud: decode(wire, name, stamp) };
  });
  const stamped = mapStream(clouds, (reading) => ({ ...reading, stamp: reading.time }));
  const { label, hostStamped } = clouds;
  const count = take(clouds.read(QUIET), 1)[0]?.cloud.times ? ROUGH_CADENCE_STAMPS : CADENCE_STAMPS;
  const cadence = cadenceOf(
    firstHeaders(bag, topic, count).map(({ stamp, arrival }) => (hostStamped ? arrival : stamp)),
  );
  const source = { label, cadence, read: stamped.read, tail: () => stamped.tail?.() ?? [] };
  return {
    ...sweepStream(source, { ...timing, stamp: timing.stamp ?? (hostStamped ? "end" : "start") }, findings),
    hostStamped,
  };
}
