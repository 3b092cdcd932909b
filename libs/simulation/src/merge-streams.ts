import { pulseStreamOf, type Rig, type SensorMessage } from "@fleetpose/messages";
import type { Emission } from "./sensors/channel.ts";

function streamNames({ imu, gnss, lidar, wheel, reference }: Rig): string[] {
  return [imu, ...gnss, ...lidar, wheel, reference].flatMap((mount) => {
    if (!mount) return [];
    const hasPulses = mount.clock.source === "trigger" || mount.clock.source === "validity_pulse";
    return hasPulses ? [mount.name, pulseStreamOf(mount.name)] : [mount.name];
  });
}

/** The rig, every stream's records as they fall due, and the end with their counts. Ties go to the earlier stream. */
export function* mergeStreams(rig: Rig, streams: readonly Iterator<Emission>[], end: bigint): Generator<SensorMessage> {
  yield { type: "Rig", value: rig };
  const counts = new Map(streamNames(rig).map((name) => [name, 0]));
  const heads: (Emission | undefined)[] = streams.map((stream) => stream.next().value);
  const dueOf = (i: number): number => heads[i]?.due ?? Number.POSITIVE_INFINITY;
  for (;;) {
    let first = 0;
    for (let i = 1; i < heads.length; i++) if (dueOf(i) < dueOf(first)) first = i;
    const message = heads[first]?.message;
    if (!message) break;
    if ("sensor" in message.value) counts.set(message.value.sensor, message.value.sequence + 1);
    yield message;
    heads[first] = streams[first].next().value;
  }
  const totals = [...counts].map(([sensor, count]) => ({ sensor, count }));
  const value = { vehicle: rig.vehicle, drive: rig.drive, time: end, streams: totals, notices: [], rejected: [] };
  yield { type: "DriveEnd", value };
}
