import { type Findings, QUIET } from "../io/findings.ts";
import { readTrajectory, referenceSamples } from "../trajectory/index.ts";
import { driveTime, type Sensor, spanOf } from "./sensor.ts";
import type { ReferenceReading, Stream } from "./stream.ts";

function sweepEnds(inputs: readonly Sensor[]): bigint[] {
  const lidar = inputs.find(({ kind }) => kind === "lidar");
  return lidar
    ? Array.from(lidar.stream.read(QUIET) as Iterable<Sensor["last"]>, (sweep) => driveTime(sweep, lidar.clock))
    : [];
}

/** A trajectory file as the reference of a drive with these inputs, of which there is at least one. */
export async function openReferenceFile(
  path: string,
  inputs: readonly Sensor[],
  findings: Findings,
): Promise<Stream<ReferenceReading>> {
  const trajectory = await readTrajectory(path, findings);
  const times = { start: spanOf(inputs[0]).start, frames: trajectory.timeBase === "frames" ? sweepEnds(inputs) : [] };
  return {
    label: path,
    statesScale: trajectory.format === "pos" || trajectory.format === "sbet",
    *read(): Generator<ReferenceReading> {
      for (const sample of referenceSamples(trajectory, path, times)) yield { ...sample, arrival: null };
    },
  };
}
