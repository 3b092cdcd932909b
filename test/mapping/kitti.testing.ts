import { poseAt } from "@fleetpose/evaluation";
import { openDrive, readTrajectory } from "@fleetpose/formats";
import { fusionStage } from "@fleetpose/fusion";
import { seconds, WorldFrame } from "@fleetpose/geodesy";
import { vec3 } from "@fleetpose/geometry";
import { inMaps } from "@fleetpose/mapping";
import { eventTime } from "@fleetpose/messages";
import { odometryStage } from "@fleetpose/odometry";
import { EmbeddedPipeline } from "@fleetpose/stream";
import { syncStage } from "@fleetpose/sync";
import type { MapOptions } from "../../services/cli/src/mapping/map-options.ts";
import { MapProducts } from "../../services/cli/src/mapping/map-products.ts";
import { pinMap } from "../../services/cli/src/mapping/pinned-map.ts";
import { ResultWriter } from "../../services/cli/src/results/result-writer.ts";
import { kittiDrive } from "../support/real-data.ts";

/** Runs a KITTI drive as `run` does: all of it with its even sweeps, or its second half with the odd ones and no GNSS. */
export async function runHalf(number: "0013" | "0005", half: "even" | "odd", out: string, options: MapOptions) {
  const source = await openDrive(kittiDrive(number), { without: half === "odd" ? ["gnss"] : [] });
  const start = half === "odd" ? (source.start + source.end) / 2n : 0n;
  const { rig, maps } = pinMap(half === "odd" ? { ...source.rig, time: start } : source.rig, options.map);
  const writer = new ResultWriter(out, { products: await MapProducts.open(options, source) });
  const pipeline = new EmbeddedPipeline([syncStage, inMaps(odometryStage, maps), fusionStage], (_, message) =>
    writer.add(message),
  );
  const counts = new Map<string, number>();
  for await (const record of source.records()) {
    if (record.type === "Rig") pipeline.push({ type: "Rig", value: rig });
    else if (record.type === "DriveEnd")
      pipeline.push({
        ...record,
        value: { ...record.value, streams: [...counts].map(([sensor, count]) => ({ sensor, count })) },
      });
    else {
      const isOther = record.type === "LidarSweep" && record.value.sequence % 2 !== Number(half === "odd");
      if (isOther || (eventTime(record) as bigint) < start) continue;
      const sequence = counts.get(record.value.sensor) ?? 0;
      counts.set(record.value.sensor, sequence + 1);
      pipeline.push({ ...record, value: { ...record.value, sequence } } as typeof record);
    }
  }
  return writer.finish();
}

/** From each pose of one CSV file that is tied to the Earth, to the other file's at that time. */
export async function absoluteDistances(file: string, other: string) {
  const [own, base] = [await readTrajectory(file), await readTrajectory(other)];
  const [ownWorld, baseWorld] = [own, base].map(({ origin }) => new WorldFrame(origin as WorldFrame["origin"]));
  return [...own.times].flatMap((time, i) => {
    const pose = poseAt(base, time + seconds(own.epoch - base.epoch), 0.5);
    return pose
      ? vec3.distance(pose.translation, baseWorld.fromGeodetic(ownWorld.toGeodetic(vec3.at(own.positions, 3 * i))))
      : [];
  });
}
