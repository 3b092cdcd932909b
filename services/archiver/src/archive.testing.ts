import type { Message } from "@fleetpose/messages";
import { ArchiveWriter } from "./index.ts";

export const origin = (offset: number, appended = 1000) => ({ topic: "t", partition: 0, offset, appended });

/** Publishes each list of messages as the archiver would at one time. */
export async function writeArchive(folder: string, ...publications: (readonly Message[])[]) {
  const writer = await ArchiveWriter.open(folder, "live", 0);
  let offset = 0;
  for (const messages of publications) {
    for (const message of messages) await writer.add(message, origin(offset++));
    await writer.publish();
  }
  return folder;
}
