// Tells a file's format from its content.
import { FleetposeError } from "@fleetpose/errors";
import { type BagFormat, bagFormatOf } from "../bag/bag.ts";
import { looksLikePcd } from "../cloud/pcd.ts";
import { looksLikePly } from "../cloud/ply.ts";
import { looksLikePos } from "../gnss/pos.ts";
import { type ReceiverFormat, receiverFormatOf } from "../gnss/receiver-log.ts";
import { looksLikeLas } from "../las/las-header.ts";
import { decodeText } from "../text/lines.ts";
import { readHead } from "./input-file.ts";

/** `text` and `binary` are what no magic number or header gives away. */
export type FileFormat = BagFormat | "las" | "pcd" | "ply" | "pos" | ReceiverFormat | "text" | "binary";

/** A receiver may log this much raw data and configuration before its first solution. */
const HEAD_BYTES = 1 << 20;

/** Files that users may bring and that need another tool first, by their first bytes. */
const REFUSALS: readonly [hex: RegExp, what: string][] = [
  [/^28b52ffd/, "is compressed with zstd. Expand it first, with `zstd -d`"],
  [/^(1f8b08|425a683.3141|fd377a585a|504b0304)/, "is an archive. Unpack it first"],
  [/^23524f53(424147|5245434f5244)205631/, "is a bag of format 1. Convert it with `rosbag fix`"],
  [/^4153544d2d453537/, "is an E57 file. Convert it to LAS, with PDAL for one"],
];

export function recognise(path: string): FileFormat {
  const head = readHead(path, HEAD_BYTES);
  const known = bagFormatOf(head) ?? (looksLikeLas(head) ? "las" : null);
  if (known) return known;
  const text = decodeText(head.subarray(0, 1 << 14));
  if (looksLikePly(text.slice(0, 1024))) return "ply";
  if (looksLikePcd(text.slice(0, 1024))) return "pcd";
  if (looksLikePos(text)) return "pos";
  const refusal =
    head.length === 0
      ? "is empty. Record or copy it again"
      : REFUSALS.find(([hex]) => hex.test(head.toString("hex", 0, 16)))?.[1];
  if (refusal) throw new FleetposeError("format-unknown", `${path} ${refusal}.`);
  if (text.slice(0, 100).includes("RINEX VERSION")) {
    throw new FleetposeError(
      "format-unknown",
      `${path} holds raw observations. Solve them first, with RTKLIB for one, and give its .pos file.`,
    );
  }
  return receiverFormatOf(head) ?? (text.includes("\0") ? "binary" : "text");
}
