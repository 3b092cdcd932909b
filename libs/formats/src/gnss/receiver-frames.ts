// Picks the messages that are used out of a receiver's byte stream, in any mix of protocols. Each has a checksum or a
// long name, so RTCM and anything else between them needs no parsing.
import { type Findings, quote } from "../io/findings.ts";
import { encodingOf } from "../text/lines.ts";
import type { Framed } from "./framed.ts";
import { type NovatelLog, novatelAbbreviatedAt, novatelAsciiAt, novatelBinaryAt } from "./novatel-logs.ts";
import { sbfBlockAt } from "./sbf.ts";

export type ReceiverFrame =
  /** `id` is the class, then the id within it. */
  | { readonly protocol: "ubx"; readonly id: number; readonly payload: Buffer }
  | { readonly protocol: "nmea"; readonly type: string; readonly fields: string[] }
  | { readonly protocol: "novatel"; readonly log: NovatelLog }
  | { readonly protocol: "sbf"; readonly block: Buffer };

/** No frame that is used is longer. */
const LONGEST_FRAME = 2048;
const LONGEST_SENTENCE = 256;
/** The classes NAV, ESF and HNR, each with a length beyond which a frame is taken for chance. */
const LONGEST_UBX = new Map([
  [0x01, 256],
  [0x10, LONGEST_FRAME],
  [0x28, 256],
]);
const SENTENCE = /^\$[A-OQ-Z][A-Z](GGA|GNS|RMC|GST|VTG|ZDA|HDT|THS),([\w.,+\- ]*)(?:\*([0-9A-F]{2})|(?=[\r\n]))/i;
const SENTENCE_START = /^\$[A-OQ-Z][A-Z](GGA|GNS|RMC|GST|VTG|ZDA|HDT|THS),/i;

function ubxChecksumHolds(frame: Buffer): boolean {
  let [a, b] = [0, 0];
  for (let i = 2; i < frame.length - 2; i++) {
    a = (a + frame[i]) & 0xff;
    b = (b + a) & 0xff;
  }
  return a === frame[frame.length - 2] && b === frame[frame.length - 1];
}

function ubxAt(bytes: Buffer): Framed<ReceiverFrame> {
  const longest = LONGEST_UBX.get(bytes[2]);
  const length = bytes.length >= 6 ? 8 + bytes.readUInt16LE(4) : Infinity;
  if (!longest || length > longest) return null;
  if (length > bytes.length || !ubxChecksumHolds(bytes.subarray(0, length))) return { damaged: "a UBX message" };
  return { length, frame: { protocol: "ubx", id: bytes.readUInt16BE(2), payload: bytes.subarray(6, length - 2) } };
}

function nmeaChecksum(body: string): number {
  let sum = 0;
  for (let i = 0; i < body.length; i++) sum ^= body.charCodeAt(i);
  return sum;
}

/** An editor may have saved a log of text as UTF-16. */
function* asSingleBytes(pieces: Iterable<Buffer>): Generator<Buffer> {
  let decoder: InstanceType<typeof TextDecoder> | null | undefined;
  for (const piece of pieces) {
    if (decoder === undefined) decoder = encodingOf(piece) === "utf-8" ? null : new TextDecoder(encodingOf(piece));
    yield decoder ? Buffer.from(decoder.decode(piece, { stream: true }), "latin1") : piece;
  }
}

const [UBX_SYNC, NOVATEL_SYNC, SBF_SYNC] = [0xb562, 0xaa44, 0x2440];
const [HASH, DOLLAR, PERCENT, LESS_THAN] = [0x23, 0x24, 0x25, 0x3c];
const MAY_START = new Uint8Array(256);
for (const byte of [UBX_SYNC >> 8, NOVATEL_SYNC >> 8, HASH, DOLLAR, PERCENT, LESS_THAN]) MAY_START[byte] = 1;

class Framer {
  readonly #name: string;
  readonly #findings: Findings;
  #hasChecksums = false;

  constructor(name: string, findings: Findings) {
    this.#name = name;
    this.#findings = findings;
  }

  #nmeaAt(bytes: Buffer): Framed<ReceiverFrame> {
    if (!SENTENCE_START.test(bytes.toString("latin1", 0, 7))) return null;
    const text = bytes.toString("latin1", 0, LONGEST_SENTENCE);
    const [whole = "", type = "", rest = "", stated] = SENTENCE.exec(text) ?? [];
    const body = whole.slice(1, -3);
    // Some loggers strip all checksums. Among sentences that have one, a sentence without was cut.
    const isSound = stated
      ? [body, body.toUpperCase()].some((spelling) => nmeaChecksum(spelling) === Number.parseInt(stated, 16))
      : whole !== "" && !this.#hasChecksums;
    if (!isSound) return { damaged: `the sentence ${quote(text.split(/[\r\n]/)[0])}` };
    if (stated) this.#hasChecksums = true;
    const fields = rest.split(",").map((field) => field.trim().toUpperCase());
    return { length: whole.length, frame: { protocol: "nmea", type: type.toUpperCase(), fields } };
  }

  #frameAt(bytes: Buffer, at: number): Framed<ReceiverFrame> {
    const [first, sync] = [bytes[at], (bytes[at] << 8) | bytes[at + 1]];
    const start = (): Buffer => bytes.subarray(at, at + LONGEST_FRAME);
    if (sync === UBX_SYNC) return ubxAt(start());
    if (sync === NOVATEL_SYNC) return novatelBinaryAt(start());
    if (sync === SBF_SYNC) return sbfBlockAt(start());
    if (first === DOLLAR) return this.#nmeaAt(start());
    if (first === LESS_THAN) return novatelAbbreviatedAt(start());
    return first === HASH || first === PERCENT ? novatelAsciiAt(start()) : null;
  }

  /** The frames that start before `end`, and then where to go on. `offset` is that of `bytes` in the file. */
  *scan(bytes: Buffer, end: number, offset: number): Generator<ReceiverFrame, number> {
    let at = 0;
    while (at < end) {
      const found = MAY_START[bytes[at]] ? this.#frameAt(bytes, at) : null;
      if (found && "frame" in found) {
        yield found.frame;
        at += found.length;
        continue;
      }
      if (found) {
        const fault = `${found.damaged} is cut off or fails its checksum`;
        this.#findings.reject("bad-checksum", `${this.#name}, byte ${offset + at}: ${fault}. It is left out.`);
      }
      at++;
    }
    return at;
  }
}

/** `name` is for messages. */
export function* receiverFrames(pieces: Iterable<Buffer>, name: string, findings: Findings): Generator<ReceiverFrame> {
  const framer = new Framer(name, findings);
  let rest: Buffer = Buffer.alloc(0);
  let offset = 0;
  for (const piece of asSingleBytes(pieces)) {
    const bytes = Buffer.concat([rest, piece]);
    const end = yield* framer.scan(bytes, bytes.length - LONGEST_FRAME, offset);
    rest = bytes.subarray(end);
    offset += end;
  }
  yield* framer.scan(rest, rest.length, offset);
}
