import { FleetposeError } from "@fleetpose/errors";
import { readPieces, readWhole } from "../io/input-file.ts";

/** Characters. A longer line means that the file is no text. */
const MAX_LINE_LENGTH = 1 << 20;

export interface Line {
  /** From 1. */
  readonly number: number;
  /** Without its line end. */
  readonly text: string;
  /** False for a last line with no line end, which may have been cut off. */
  readonly ended: boolean;
}

export type Encoding = "utf-8" | "utf-16le" | "utf-16be";

/** From the byte-order mark, or from the zero bytes of UTF-16 that has none. */
export function encodingOf(head: Uint8Array): Encoding {
  if (head[0] === 0xff && head[1] === 0xfe) return "utf-16le";
  if (head[0] === 0xfe && head[1] === 0xff) return "utf-16be";
  const pairs = Math.min(head.length >> 1, 256);
  let [little, big] = [0, 0];
  for (let i = 0; i < pairs; i++) {
    if (head[2 * i] > 0 && head[2 * i] < 128 && head[2 * i + 1] === 0) little++;
    if (head[2 * i + 1] > 0 && head[2 * i + 1] < 128 && head[2 * i] === 0) big++;
  }
  if (little > 0.8 * pairs) return "utf-16le";
  return big > 0.8 * pairs ? "utf-16be" : "utf-8";
}

/** Bytes of a legacy code page become U+FFFD: they occur only in titles and unit signs. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

/** A small text file, whole, with its line ends as "\n". */
export function readText(path: string, limit: number = 1 << 20): string {
  return decodeText(readWhole(path, limit)).replace(/\r+\n?/g, "\n");
}

/** Every line of a text in UTF-8 or UTF-16, with LF, CRLF or CR line ends. `name` is for messages. */
export function* splitLines(pieces: Iterable<Uint8Array>, name: string): Generator<Line> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let rest = "";
  let number = 0;
  for (const piece of pieces) {
    decoder ??= new TextDecoder(encodingOf(piece));
    const text = rest + decoder.decode(piece, { stream: true });
    // A CR at a piece's end may be half of a CRLF.
    const held = text.endsWith("\r") ? 1 : 0;
    const lines = text.slice(0, text.length - held).split(text.includes("\r") ? /\r\r\n|\r\n?|\n/ : "\n");
    rest = lines.pop() + "\r".repeat(held);
    for (const line of lines) yield { number: ++number, text: line, ended: true };
    if (rest.length > MAX_LINE_LENGTH) {
      throw new FleetposeError(
        "limit-exceeded",
        `${name}, line ${number + 1}: the line has more than ${MAX_LINE_LENGTH} characters. Check that it is a text file.`,
      );
    }
  }
  if (rest !== "") yield { number: number + 1, text: rest.replace(/\r$/, ""), ended: rest.endsWith("\r") };
}

/** Streams a text file's lines, blank ones included. */
export function readLines(path: string): Generator<Line> {
  return splitLines(readPieces(path), path);
}
