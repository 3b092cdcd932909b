import { openGnssFile } from "../gnss/gnss-file.ts";
import { isHorizontal } from "../gnss/heights.ts";
import { openLogPoses } from "../gnss/log-sensors.ts";
import { isReceiverFormat } from "../gnss/receiver-log.ts";
import { type Findings, QUIET } from "../io/findings.ts";
import { recognise } from "../io/recognise.ts";
import { readTrajectory, referenceSamples } from "../trajectory/index.ts";
import { isFix } from "./outages.ts";
import { driveTime, type Sensor, spanOf } from "./sensor.ts";
import type { GnssReading, ReferenceReading, Stream } from "./stream.ts";

function sweepEnds(inputs: readonly Sensor[]): bigint[] {
  const lidar = inputs.find(({ kind }) => kind === "lidar");
  return lidar
    ? Array.from(lidar.stream.read(QUIET) as Iterable<Sensor["last"]>, (sweep) => driveTime(sweep, lidar.clock))
    : [];
}

/** A receiver's fixes as a reference. One that borrows another's height is left out, since that would count as an error. */
export function fixesAsReference({ read, ...stream }: Stream<GnssReading>): Stream<ReferenceReading> {
  return {
    ...stream,
    tail: undefined,
    *read(findings: Findings): Generator<ReferenceReading> {
      for (const fix of read(findings)) {
        if (isFix(fix) && !(isHorizontal(fix.solution) && fix.solution.position?.height !== 0))
          yield { time: fix.time, arrival: fix.arrival, place: fix.solution.position, position: null, rotation: null };
      }
    },
  };
}

/** A trajectory file as the reference of a drive with these inputs. */
export async function openReferenceFile(
  path: string,
  inputs: readonly Sensor[],
  findings: Findings,
): Promise<Stream<ReferenceReading>> {
  const format = recognise(path);
  if (isReceiverFormat(format))
    return openLogPoses(path, format) ?? fixesAsReference(openGnssFile(path, {}, { isFirst: false }));
  const trajectory = await readTrajectory(path, findings);
  const times = {
    start: inputs.length > 0 ? spanOf(inputs[0]).start : 0n,
    frames: trajectory.timeBase === "frames" ? sweepEnds(inputs) : [],
  };
  return {
    label: path,
    statesScale: trajectory.format === "pos" || trajectory.format === "sbet",
    *read(): Generator<ReferenceReading> {
      for (const sample of referenceSamples(trajectory, path, times)) yield { ...sample, arrival: null };
    },
  };
}
