import { FleetposeError } from "@fleetpose/errors";
import { decodeText, encodingOf } from "../text/lines.ts";

const MAX_HEADER_BYTES = 1 << 16;

/** A cloud file: lines of text up to a last one, then binary data or more lines. */
export interface HeadedFile {
  /** The words of each line. */
  readonly header: string[][];
  readonly body: Buffer;
  bodyLines(): string[];
}

/** `lastLine` matches the header's last line, without its line end. */
export function splitHeader(file: Buffer, lastLine: RegExp, source: string): HeadedFile {
  const bytes = encodingOf(file) === "utf-8" ? file : Buffer.from(decodeText(file));
  const head = bytes.toString("latin1", 0, MAX_HEADER_BYTES);
  const last = lastLine.exec(head);
  if (!last) {
    throw new FleetposeError(
      "file-truncated",
      `${source} is cut off or damaged: its header has no end. Copy it again.`,
    );
  }
  const end = last.index + last[0].length;
  // Binary data may start with the byte of a line feed, so only a header written with CRLF ends in one.
  const body = bytes.subarray(end + (head.startsWith("\r\n", end) ? 2 : 1));
  const lines = decodeText(bytes.subarray(0, end)).split(/[\r\n]+/);
  return {
    header: lines.map((line) => line.trim().toLowerCase().split(/\s+/)),
    body,
    bodyLines: () =>
      body
        .toString("latin1")
        .split(/[\r\n]+/)
        .filter((line) => line.trim() !== ""),
  };
}
