// A drive's result as an MCAP of standard ROS 2 messages, which Foxglove opens with no set-up.
import { SECOND, WorldFrame } from "@fleetpose/geodesy";
import { DEGREE, mat3, type Pose, type Quat, so3, type Vec3 } from "@fleetpose/geometry";
import type { Place } from "@fleetpose/messages";
import type { McapWriter } from "@mcap/core";
import { later } from "../drive/stream.ts";
import { readHead, statOf } from "../io/input-file.ts";
import { loadWasm } from "../io/load-wasm.ts";
import type { PoseRow } from "../trajectory/pose-csv.ts";
import { ros2Schema } from "./ros2-schemas.ts";

export interface McapContents {
  readonly vehicle: string;
  readonly drive: string;
  /** Of the world frame. */
  readonly origin: Place | null;
  /** In order of time. It is called twice. */
  poses(): Iterable<PoseRow>;
}

const TOPICS = {
  "/tf": "tf2_msgs/TFMessage",
  "/odometry": "nav_msgs/Odometry",
  "/fix": "sensor_msgs/NavSatFix",
  "/status": "std_msgs/String",
  "/path": "nav_msgs/Path",
};

const [WORLD, BODY] = ["map", "body"];
/** The path has at most twice as many. */
const PATH_POSES = 5000;
const LIBRARY = "fleetpose";

type Sink = (bytes: Uint8Array) => void | Promise<void>;
type Publish = (topic: keyof typeof TOPICS, time: bigint, message: object) => Promise<void>;

function header(time: bigint, frame: string): object {
  return { stamp: { sec: Number(time / SECOND), nanosec: Number(time % SECOND) }, frame_id: frame };
}

function xyz([x, y, z]: Vec3): object {
  return { x, y, z };
}

function xyzw([x, y, z, w]: Quat): object {
  return { x, y, z, w };
}

function rosPose({ translation, rotation }: Pose): object {
  return { position: xyz(translation), orientation: xyzw(rotation) };
}

function diagonal(sigmas: readonly number[]): number[] {
  return sigmas.flatMap((sigma, row) => sigmas.map((_, column) => (row === column ? sigma ** 2 : 0)));
}

async function publishPose(publish: Publish, row: PoseRow, world: WorldFrame | null): Promise<void> {
  const { time, place, worldFromBody, sigma } = row;
  const transform = { translation: xyz(worldFromBody.translation), rotation: xyzw(worldFromBody.rotation) };
  await publish("/tf", time, { transforms: [{ header: header(time, WORLD), child_frame_id: BODY, transform }] });
  const velocity = world && place ? mat3.apply(world.worldFromLocal(place), row.velocity) : row.velocity;
  await publish("/odometry", time, {
    header: header(time, WORLD),
    child_frame_id: BODY,
    pose: { pose: rosPose(worldFromBody), covariance: diagonal([...sigma, 0, 0, row.sigmaHeading]) },
    twist: {
      twist: { linear: xyz(so3.unrotate(worldFromBody.rotation, velocity)), angular: xyz([0, 0, 0]) },
      covariance: Array(36).fill(0),
    },
  });
  await publish("/status", time, { data: row.status });
  if (!place) return;
  await publish("/fix", time, {
    header: header(time, BODY),
    status: { status: 0, service: 0 },
    latitude: place.latitude / DEGREE,
    longitude: place.longitude / DEGREE,
    altitude: place.height,
    position_covariance: diagonal(sigma),
    position_covariance_type: 2,
  });
}

function thinnedPath(poses: Iterable<PoseRow>): PoseRow[] {
  let [kept, stride, count]: [PoseRow[], number, number] = [[], 1, 0];
  for (const row of poses) {
    if (count++ % stride === 0) kept.push(row);
    if (kept.length === 2 * PATH_POSES) [kept, stride] = [kept.filter((_, i) => i % 2 === 0), 2 * stride];
  }
  return kept;
}

async function openChannels(writer: McapWriter): Promise<Publish> {
  const [{ parse }, { MessageWriter }] = await Promise.all([
    import("@foxglove/rosmsg"),
    import("@foxglove/rosmsg2-serialization"),
  ]);
  const channels = new Map<string, { id: number; sequence: number; encoder: InstanceType<typeof MessageWriter> }>();
  return async (topic, time, message) => {
    let channel = channels.get(topic);
    if (!channel) {
      const schema = ros2Schema(TOPICS[topic]);
      const schemaId = await writer.registerSchema({
        name: TOPICS[topic].replace("/", "/msg/"),
        encoding: "ros2msg",
        data: Buffer.from(schema),
      });
      const id = await writer.registerChannel({
        schemaId,
        topic,
        messageEncoding: "cdr",
        metadata: new Map([["offered_qos_profiles", ""]]),
      });
      channel = { id, sequence: 0, encoder: new MessageWriter(parse(schema, { ros2: true })) };
      channels.set(topic, channel);
    }
    const logTime = later(time, 0n);
    await writer.addMessage({
      channelId: channel.id,
      sequence: channel.sequence++,
      logTime,
      publishTime: logTime,
      data: channel.encoder.writeMessage(message),
    });
  };
}

async function startWriter(write: Sink): Promise<McapWriter> {
  const { McapWriter } = await import("@mcap/core");
  const zstd = await loadWasm(async () => {
    const { default: module } = await import("@foxglove/wasm-zstd");
    await module.isLoaded;
    return module;
  });
  let position = 0n;
  const writable = {
    position: (): bigint => position,
    async write(bytes: Uint8Array): Promise<void> {
      // The writer reuses its buffer.
      await write(bytes.slice());
      position += BigInt(bytes.length);
    },
  };
  const writer = new McapWriter({
    writable,
    compressChunk: (bytes) => ({ compression: "zstd", compressedData: new Uint8Array(zstd.compress(bytes)) }),
  });
  await writer.start({ profile: "ros2", library: LIBRARY });
  return writer;
}

/** Streams the file to `write`, which may keep the bytes. */
export async function writeMcap({ vehicle, drive, origin, poses }: McapContents, write: Sink): Promise<void> {
  const writer = await startWriter(write);
  const publish = await openChannels(writer);
  const place = origin && {
    latitude: origin.latitude / DEGREE,
    longitude: origin.longitude / DEGREE,
    height: origin.height,
  };
  const facts = Object.entries({ format_version: 1, vehicle, drive, ...place });
  await writer.addMetadata({ name: "fleetpose", metadata: new Map(facts.map(([key, value]) => [key, String(value)])) });
  const path = thinnedPath(poses());
  if (path.length > 0) {
    const stamped = path.map(({ time, worldFromBody }) => ({
      header: header(time, WORLD),
      pose: rosPose(worldFromBody),
    }));
    await publish("/path", path[0].time, { header: header(path[0].time, WORLD), poses: stamped });
  }
  const world = origin && new WorldFrame(origin);
  for (const row of poses()) await publishPose(publish, row, world);
  await writer.end();
}

/** Whether a path is an export of ours, and so no recording. Its header names the library, after the profile. */
export function isOwnMcap(path: string): boolean {
  return statOf(path).isFile() && readHead(path, 38).toString("latin1").endsWith(`ros2\t\0\0\0${LIBRARY}`);
}
