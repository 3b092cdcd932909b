import { createHash } from "node:crypto";
import { closeSync, createReadStream, openSync } from "node:fs";
import { messageOf } from "@fleetpose/errors";
import type { ArchivedFile } from "./catalogue.ts";
import { ContainerReader, type StoredRecord } from "./container.ts";

/** How a file differs from what its manifest says, or null. A container that was cut short reads with no error. */
export async function damageOf({ path, bytes, sha256 }: ArchivedFile): Promise<string | null> {
  const hash = createHash("sha256");
  let size = 0;
  try {
    for await (const chunk of createReadStream(path, { highWaterMark: 1 << 20 })) {
      hash.update(chunk);
      size += chunk.length;
    }
  } catch (error) {
    return `${path} cannot be read (${messageOf(error)})`;
  }
  if (size !== bytes) return `${path} has ${size} bytes of the ${bytes} that its manifest states`;
  return hash.digest("hex") === sha256 ? null : `${path} does not have the checksum that its manifest states`;
}

/** The file must be free of damage. */
export function* recordsOf({ path }: ArchivedFile): Generator<StoredRecord> {
  const descriptor = openSync(path, "r");
  try {
    yield* new ContainerReader(descriptor).records();
  } finally {
    closeSync(descriptor);
  }
}
