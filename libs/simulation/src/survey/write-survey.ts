import { renameSync } from "node:fs";
import { join } from "node:path";
import { CloudWriter } from "@fleetpose/formats/cloud-writers";
import { formatSeconds, fromUtc, GPS_EPOCH, nanoseconds, SECOND } from "@fleetpose/geodesy";
import { systemOfCode } from "@fleetpose/geodesy/projection";
import { type Pose, type Vec3, vec3 } from "@fleetpose/geometry";
import { inClaimedFolder } from "../folder/claim-folder.ts";
import { LineFile } from "../folder/line-file.ts";
import type { SimulatedPass } from "./simulate-survey.ts";

/** The world is laid on the grid of UTM zone 32N, with its origin here. */
const [UTM_32N, GRID_ORIGIN] = [32_632, [640_600, 5_362_500, 520] as Vec3];

/** 2025-06-03 09:00 UTC, and the seconds from the end of one pass to the start of the next. */
const [FIRST_START, PAUSE] = [1_748_941_200n * SECOND, 600];

const POSES_A_SECOND = 100;

/** Names within the folder. */
export interface SurveyFiles {
  readonly reference: string | null;
  readonly passes: readonly { readonly cloud: string; readonly trajectory: string; readonly truth: string }[];
}

function writeCloud(pass: SimulatedPass, start: bigint, path: string, onTime: (time: number) => void): void {
  const writer = new CloudWriter(path);
  try {
    const system = systemOfCode(UTM_32N);
    writer.begin({ system, origin: null, centre: GRID_ORIGIN, time: start, software: "fleetpose simulate" });
    for (const { positions, times, scanner } of pass.lines()) {
      if (times.length === 0) continue;
      const offsets = new Float32Array(times.length);
      for (let i = 0; i < times.length; i++) offsets[i] = times[i] - times[0];
      for (let i = 0; i < positions.length; i++) positions[i] += GRID_ORIGIN[i % 3];
      writer.write({
        positions,
        start: start + nanoseconds(times[0]),
        offsets,
        intensities: new Uint16Array(times.length),
        scanner,
      });
      onTime(times[0]);
    }
    writer.publish();
  } finally {
    writer.discard();
  }
}

/** In the cloud's coordinates and its adjusted GPS time: TUM, or a CSV if there are standard deviations. */
function writePoses(
  path: string,
  start: bigint,
  duration: number,
  poseAt: (time: number) => Pose,
  stated: SimulatedPass["stated"],
): void {
  const header = stated ? "time,x,y,z,qx,qy,qz,qw,sigma_east,sigma_north,sigma_up" : "# time x y z qx qy qz qw";
  const file = new LineFile(`${path}.partial`, header);
  const first = fromUtc(start, "gps") - GPS_EPOCH - 1_000_000_000n * SECOND;
  for (let i = 0; i <= Math.ceil(duration * POSES_A_SECOND); i++) {
    const time = i / POSES_A_SECOND;
    const { translation, rotation } = poseAt(time);
    const [horizontal, vertical] = stated?.(time) ?? [];
    const cells = [
      formatSeconds(first + nanoseconds(time), 6),
      ...vec3.add(translation, GRID_ORIGIN).map((value) => value.toFixed(5)),
      ...rotation.map((value) => value.toFixed(9)),
      ...[horizontal, horizontal, vertical].flatMap((sigma) => sigma?.toFixed(4) ?? []),
    ];
    file.add(cells.join(stated ? "," : " "));
  }
  file.flush();
  renameSync(`${path}.partial`, path);
}

function writeFolder(
  passes: readonly SimulatedPass[],
  folder: string,
  onProgress?: (seconds: number) => void,
): SurveyFiles {
  const hasReference = passes.length > 1 && passes[0].isTrue;
  let done = 0;
  const written = passes.flatMap((pass, index) => {
    const start = FIRST_START + nanoseconds(Math.ceil(done) + PAUSE * index);
    const ordinal = index - Number(hasReference);
    const suffix = ordinal > 0 ? `-${ordinal + 1}` : "";
    const cloud = ordinal < 0 ? "reference.las" : `pass${suffix}.las`;
    writeCloud(pass, start, join(folder, cloud), (time) => onProgress?.(done + time));
    done += pass.duration;
    if (ordinal < 0) return [];
    const [trajectory, truth] = [`trajectory${suffix}.${pass.stated ? "csv" : "tum"}`, `truth${suffix}.tum`];
    writePoses(join(folder, truth), start, pass.duration, pass.truthAt, undefined);
    writePoses(join(folder, trajectory), start, pass.duration, pass.recordedAt, pass.stated);
    return [{ cloud, trajectory, truth }];
  });
  return { reference: hasReference ? "reference.las" : null, passes: written };
}

/**
 * Writes the passes as LAS files with their trajectories, into a folder that is new, empty or an earlier simulation. A
 * true first pass is the reference. Each file appears whole or not at all. Progress is in seconds of all the passes.
 */
export function writeSurvey(
  passes: readonly SimulatedPass[],
  folder: string,
  onProgress?: (seconds: number) => void,
): SurveyFiles {
  return inClaimedFolder(folder, () => writeFolder(passes, folder, onProgress));
}
