// One file that is no bag.
import { basename, dirname } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import { poseOf } from "@fleetpose/evaluation";
import { nanoseconds, WorldFrame } from "@fleetpose/geodesy";
import { readCloud } from "../cloud/cloud-file.ts";
import { Sources } from "../drive/sources.ts";
import type { Findings, FindingsLog } from "../io/findings.ts";
import { readHead } from "../io/input-file.ts";
import { type FileFormat, recognise } from "../io/recognise.ts";
import { seriesKindOf } from "../series/series-csv.ts";
import { openTable } from "../text/table.ts";
import { readTrajectory } from "../trajectory/index.ts";
import { type Observation, type Probe, placeFacts } from "./probe.ts";
import { probeBareMessage, probeCloud, probeLas } from "./probe-cloud.ts";
import { probeSensors, type Wanted } from "./probe-sensors.ts";
import { starterRig } from "./starter-rig.ts";

/** The sensor whose data a file holds, if it is a receiver's log or a table of IMU samples or wheel speeds. */
export function sensorKindOf(path: string, format: FileFormat): Wanted["kind"] | null {
  if (format === "pos" || format === "ubx" || format === "nmea") return "gnss";
  return format === "text" ? seriesKindOf(openTable(path)) : null;
}

async function probeTrajectory(path: string, findings: Findings): Promise<Probe> {
  const trajectory = await readTrajectory(path, findings).catch((error: unknown) => {
    if (!(error instanceof FleetposeError && error.code === "format-unknown")) throw error;
    const known =
      "a bag, MCAP, UBX, NMEA, RTKLIB .pos, LAS, LAZ, PCD, PLY, a trajectory, or a CSV of IMU samples or wheel speeds";
    throw new FleetposeError(
      "format-unknown",
      `${path} is none of the formats that can be read: ${known}. docs/inputs.md lists the columns that are known.`,
    );
  });
  const world = trajectory.origin && new WorldFrame(trajectory.origin);
  function* observe(): Generator<Observation> {
    for (let i = 0; i < trajectory.times.length; i++) {
      const { time, translation } = poseOf(trajectory, i);
      const stamp = trajectory.timeBase === "frames" ? null : trajectory.epoch + nanoseconds(time);
      yield {
        stamp,
        start: stamp,
        end: stamp,
        facts: () => (world ? placeFacts(world.toGeodetic(translation)) : { position: translation }),
      };
    }
  }
  const clock = ({ seconds: "shared", week: "gps_week", frames: "none" } as const)[trajectory.timeBase];
  return {
    format: trajectory.format,
    streams: [{ name: basename(path), kind: "pose", clock, scale: "utc", units: {}, observe }],
  };
}

async function probeSensorFile(path: string, format: string, kind: Wanted["kind"], log: FindingsLog): Promise<Probe> {
  const entry = { file: basename(path) };
  const probed = await probeSensors(
    [{ kind, name: kind, entry }],
    new Sources([dirname(path)], null, log.of(null)),
    log,
  );
  if (probed.streams.length === 0)
    throw new FleetposeError("bad-record", log.notices.map(({ text }) => text).join(" "));
  return {
    format,
    streams: probed.streams,
    rig: starterRig(kind === "gnss" ? { gnss: [entry] } : { [kind]: entry }, probed),
  };
}

export async function probeFile(path: string, log: FindingsLog): Promise<Probe> {
  const format = recognise(path);
  if (format === "las") return probeLas(path, log.of(null));
  if (format === "pcd" || format === "ply") return probeCloud(format, path, readCloud(path));
  const kind = sensorKindOf(path, format);
  if (kind) return probeSensorFile(path, kind === "gnss" ? format : `${kind}-csv`, kind, log);
  const message = /^000[01]0000$/.test(readHead(path, 4).toString("hex")) && probeBareMessage(path);
  if (message) return message;
  return /\.bin$/i.test(path) ? probeCloud("bin", path, readCloud(path)) : probeTrajectory(path, log.of(null));
}
