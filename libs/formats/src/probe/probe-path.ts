import { basename, dirname, join, resolve } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import { type Bag, bagFilesAt } from "../bag/bag.ts";
import type { Topic } from "../bag/bag-index.ts";
import { sweepNamesIn } from "../cloud/sweep-folder.ts";
import { isYaml, locateDrive, rigFileIn } from "../drive/locate.ts";
import { sensorName } from "../drive/open-sensors.ts";
import { Sources } from "../drive/sources.ts";
import type { FindingsLog } from "../io/findings.ts";
import { listFolder, statOf } from "../io/input-file.ts";
import { recognise } from "../io/recognise.ts";
import { isKittiDrive } from "../kitti/kitti-rig.ts";
import type { RigFile } from "../rig/rig-schema.ts";
import { isWheelTopic, topicsFor } from "../ros/topic-kinds.ts";
import type { Probe } from "./probe.ts";
import { probeFile, sensorKindOf } from "./probe-file.ts";
import { probeSensors, type Wanted } from "./probe-sensors.ts";
import { starterRig } from "./starter-rig.ts";

/** Of a folder with no rig, that are looked into. */
const MAX_ENTRIES = 200;

function listedIn(rig: RigFile): Wanted[] {
  return (["imu", "gnss", "lidar", "wheel", "reference"] as const).flatMap((kind) =>
    [rig[kind] ?? []].flat().map((entry, i) => ({ kind, name: sensorName(kind, entry, i), entry, isSecond: i > 0 })),
  );
}

/** Every topic that could be a sensor, whether the rig takes it or not. */
function topicsOf(bag: Bag, listed: readonly Wanted[]): Wanted[] {
  const kindOf = (topic: Topic): Wanted["kind"] | undefined =>
    (["imu", "gnss", "lidar", "wheel", "reference"] as const).find(
      (kind) => topicsFor(bag, kind).includes(topic) && (kind !== "wheel" || isWheelTopic(bag, topic)),
    );
  return bag.topics.flatMap((topic) => {
    const chosen = listed.find(
      ({ entry }) => !entry.file && entry.topic?.replace(/^\//, "") === topic.name.replace(/^\//, ""),
    );
    const kind = chosen?.kind ?? kindOf(topic);
    return kind ? [{ kind, name: topic.name, entry: chosen?.entry ?? { topic: topic.name } }] : [];
  });
}

async function probeDrive(path: string, rigFile: string | undefined, log: FindingsLog): Promise<Probe> {
  const onSeveral = (_kind: string, topics: readonly Topic[], text: string): Topic => {
    log.of(null).note("ambiguous-input", text);
    return topics[0];
  };
  const { format, rig, sources, bag } = await locateDrive(path, { rig: rigFile, onSeveral }, log.of(null));
  const listed = listedIn(rig);
  const wanted = bag ? [...topicsOf(bag, listed), ...listed.filter(({ entry }) => entry.file)] : listed;
  const probed = await probeSensors(wanted, sources, log);
  const otherTopics = bag?.topics
    .filter(({ name }) => !probed.streams.some((stream) => stream.name === name))
    .map(({ name, type, count }) => ({ name, type, count }));
  return {
    format,
    streams: probed.streams,
    otherTopics,
    rig: listed.length > 0 ? starterRig(rig, probed) : undefined,
  };
}

function kindOfEntry(path: string): Wanted["kind"] | null {
  try {
    if (!statOf(path).isDirectory()) return sensorKindOf(path, recognise(path));
    return sweepNamesIn(path).length > 0 ? "lidar" : null;
  } catch (error) {
    if (error instanceof FleetposeError) return null;
    throw error;
  }
}

/** A folder of sweeps, or one with the files of a drive and no rig yet. */
async function probeLooseFolder(path: string, log: FindingsLog): Promise<Probe> {
  const isSweeps = sweepNamesIn(path).some((name) => !name.endsWith(".txt"));
  const folder = isSweeps ? dirname(resolve(path)) : path;
  const names = isSweeps ? [basename(resolve(path))] : listFolder(path).slice(0, MAX_ENTRIES);
  const wanted = names.flatMap((name): Wanted[] => {
    const kind = kindOfEntry(join(folder, name));
    return kind
      ? [{ kind: kind === "gnss" && /^(ref|truth)/i.test(name) ? "reference" : kind, name, entry: { file: name } }]
      : [];
  });
  // It throws the message for a folder that is no drive.
  if (wanted.length === 0) await locateDrive(path, {}, log.of(null));
  const probed = await probeSensors(wanted, new Sources([folder], null, log.of(null)), log);
  const entriesOf = (kind: string): Wanted["entry"][] =>
    wanted.filter((found) => found.kind === kind).map(({ entry }) => entry);
  const [gnss, lidar] = [entriesOf("gnss"), entriesOf("lidar")].map((entries) =>
    entries.length > 0 ? entries : undefined,
  );
  const rig = {
    imu: entriesOf("imu")[0],
    gnss,
    lidar,
    wheel: entriesOf("wheel")[0],
    reference: entriesOf("reference")[0],
  };
  return { format: isSweeps ? "sweeps" : "folder", streams: probed.streams, rig: starterRig(rig, probed) };
}

/** Opens any file or drive that can be read, for a look. What is wrong with it goes into `log`. */
export async function probePath(path: string, rigFile: string | undefined, log: FindingsLog): Promise<Probe> {
  const isFolder = statOf(path).isDirectory();
  const isDrive =
    rigFile !== undefined ||
    isYaml(path) ||
    (isFolder && (rigFileIn(path) || isKittiDrive(path))) ||
    bagFilesAt(path).length > 0;
  if (isDrive) return probeDrive(path, rigFile, log);
  return isFolder ? probeLooseFolder(path, log) : probeFile(path, log);
}
