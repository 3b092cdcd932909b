import { readFile } from "node:fs/promises";
import { FleetposeError, messageOf } from "@fleetpose/errors";
import { isValidId } from "@fleetpose/messages";
import { z } from "zod";

export const MANIFEST_FILE = "manifest.json";
export const ARCHIVE_VERSION = 1;

const id = z.string().refine(isValidId);
const nanoseconds = z.string().regex(/^-?\d{1,20}$/);

const FILE = z.object({
  /** The file is `<type>.avro`. */
  type: z.string().regex(/^[A-Za-z]+$/),
  records: z.int(),
  bytes: z.int(),
  sha256: z.string(),
  /** The earliest and the latest event time. */
  start: nanoseconds,
  end: nanoseconds,
});

/** The stretch of one partition that a segment took its drive's records from. */
const SOURCE = z.object({
  topic: z.string(),
  partition: z.int(),
  firstOffset: z.int(),
  lastOffset: z.int(),
  /** When the broker took the last: Unix milliseconds. */
  lastAppended: z.number(),
});

const MANIFEST = z.object({
  version: z.literal(ARCHIVE_VERSION),
  namespace: id,
  vehicle: id,
  drive: id,
  files: z.array(FILE),
  sources: z.array(SOURCE),
});

export type Manifest = z.infer<typeof MANIFEST>;
export type FileEntry = z.infer<typeof FILE>;
export type SourceEntry = z.infer<typeof SOURCE>;

export function fileNameOf(type: string): string {
  return `${type}.avro`;
}

export async function readManifest(path: string): Promise<Manifest> {
  let version: unknown;
  try {
    const json = JSON.parse(await readFile(path, "utf8"));
    version = json.version;
    return MANIFEST.parse(json);
  } catch (cause) {
    if (typeof version === "number" && version > ARCHIVE_VERSION) {
      throw new FleetposeError("format-unknown", `${path} is of archive version ${version}. Upgrade fleetpose.`);
    }
    const fault = cause instanceof z.ZodError ? "it is no manifest" : messageOf(cause);
    throw new FleetposeError("file-truncated", `${path} cannot be read (${fault})`, { cause });
  }
}
