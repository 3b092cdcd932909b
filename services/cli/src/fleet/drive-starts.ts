import { type FleetClient, RIG_TOPIC } from "@fleetpose/stream/kafka";

export interface DriveStart {
  readonly vehicle: string;
  readonly drive: string;
  /** When the broker took its first rig: Unix milliseconds. */
  readonly appended: number;
  /** Of its rig, and of any repeat. */
  readonly offsets: number[];
}

/** A vehicle's drives whose rigs are on the broker. The one whose rig came last is last. */
export async function driveStarts(client: FleetClient, vehicle: string): Promise<DriveStart[]> {
  const starts = new Map<string, DriveStart>();
  for await (const record of client.records(RIG_TOPIC, client.partitionOf(vehicle))) {
    const message = record.key === vehicle ? await client.decode(record) : null;
    if (message?.type !== "Rig" || message.value.vehicle !== vehicle) continue;
    const { drive } = message.value;
    const start = starts.get(drive) ?? { vehicle, drive, appended: record.appended, offsets: [] };
    start.offsets.push(record.offset);
    starts.delete(drive);
    starts.set(drive, start);
  }
  return [...starts.values()];
}
