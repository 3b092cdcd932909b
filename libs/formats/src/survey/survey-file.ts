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
import { starterRig } from "./starter-rig.ts";
import { type Observation, placeFacts, type Survey } from "./survey.ts";
import { surveyBareMessage, surveyCloud, surveyLas } from "./survey-cloud.ts";
import { surveySensors, type Wanted } from "./survey-sensors.ts";

/** The sensor whose data a file holds, if it is a receiver's log or a table of IMU samples or wheel speeds. */
export function sensorKindOf(path: string, format: FileFormat): Wanted["kind"] | null {
  if (format === "pos" || format === "ubx" || format === "nmea") return "gnss";
  return format === "text" ? seriesKindOf(openTable(path)) : null;
}

async function surveyTrajectory(path: string, findings: Findings): Promise<Survey> {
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

async function surveySensorFile(path: string, format: string, kind: Wanted["kind"], log: FindingsLog): Promise<Survey> {
  const entry = { file: basename(path) };
  const surveyed = await surveySensors(
    [{ kind, name: kind, entry }],
    new Sources([dirname(path)], null, log.of(null)),
    log,
  );
  if (surveyed.streams.length === 0)
    throw new FleetposeError("bad-record", log.notices.map(({ text }) => text).join(" "));
  return {
    format,
    streams: surveyed.streams,
    rig: starterRig(kind === "gnss" ? { gnss: [entry] } : { [kind]: entry }, surveyed),
  };
}

export async function surveyFile(path: string, log: FindingsLog): Promise<Survey> {
  const format = recognise(path);
  if (format === "las") return surveyLas(path, log.of(null));
  if (format === "pcd" || format === "ply") return surveyCloud(format, path, readCloud(path));
  const kind = sensorKindOf(path, format);
  if (kind) return surveySensorFile(path, kind === "gnss" ? format : `${kind}-csv`, kind, log);
  const message = /^000[01]0000$/.test(readHead(path, 4).toString("hex")) && surveyBareMessage(path);
  if (message) return message;
  return /\.bin$/i.test(path) ? surveyCloud("bin", path, readCloud(path)) : surveyTrajectory(path, log.of(null));
}
