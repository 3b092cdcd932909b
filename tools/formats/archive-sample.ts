import { rmSync } from "node:fs";
import { join } from "node:path";
import { ArchiveWriter } from "@fleetpose/archiver";
import { makeGnssMount, makeGnssSolution, makeRig, type SensorMessage } from "@fleetpose/messages";

const HEAD = { vehicle: "van-7", drive: "sample" };
/** A second before 2026-05-04T13:00:00Z, so that the drive lies in two hours. */
const START = 1_777_899_599_000_000_000n;

function epoch(sequence: number): SensorMessage {
  const position = { latitude: 0.84, longitude: 0.19 + 1e-6 * sequence, height: 500 };
  const solution = makeGnssSolution({ quality: "rtk_fixed", position });
  const time = START + BigInt(sequence) * 1_000_000_000n;
  return { type: "GnssEpoch", value: { ...HEAD, sensor: "gnss", sequence, time, arrival: null, solution } };
}

/** A drive of three fixes. */
export async function recordArchive(folder: string): Promise<void> {
  const end = {
    ...HEAD,
    time: START + 2_000_000_000n,
    streams: [{ sensor: "gnss", count: 3 }],
    notices: [],
    rejected: [],
  };
  const messages: SensorMessage[] = [
    { type: "Rig", value: makeRig({ ...HEAD, time: START, gnss: [makeGnssMount()] }) },
    ...[0, 1, 2].map(epoch),
    { type: "DriveEnd", value: end },
  ];
  const writer = await ArchiveWriter.open(folder, "live", 0);
  for (const [offset, message] of messages.entries()) {
    const topic = `fleetpose.live.sensors.${message.type === "GnssEpoch" ? "gnss" : "rig"}`;
    await writer.add(message, { topic, partition: 0, offset, appended: Number(START / 1_000_000n) });
  }
  await writer.publish();
  rmSync(join(folder, "live", ".partial"), { recursive: true });
}
