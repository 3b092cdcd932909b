import { ARCHIVED_TOPICS, ArchiveWriter, isArchived } from "@fleetpose/archiver";
import type { FleetClient } from "@fleetpose/stream/kafka";

/**
 * Copies what the broker still holds of one vehicle, or of all, into a scratch archive. A replay must put each sensor's
 * records back in order, which it does from files.
 */
export async function spoolTopics(
  client: FleetClient,
  folder: string,
  only: { vehicle?: string; drive?: string },
): Promise<void> {
  const { namespace, partitions } = client.fleet;
  const { vehicle, drive } = only;
  const wanted = vehicle ? [client.partitionOf(vehicle)] : Array.from({ length: partitions }, (_, p) => p);
  for (const partition of wanted) {
    const writer = await ArchiveWriter.open(folder, namespace, partition);
    for (const topic of ARCHIVED_TOPICS) {
      for await (const record of client.records(topic, partition)) {
        const message = vehicle === undefined || record.key === vehicle ? await client.decode(record) : null;
        if (!message || !isArchived(message, topic) || (drive && message.value.drive !== drive)) continue;
        await writer.add(message, record);
        if (writer.isFull) await writer.publish();
      }
    }
    await writer.publish();
  }
}
