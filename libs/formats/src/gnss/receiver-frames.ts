// Picks UBX navigation messages and NMEA sentences out of a receiver's byte stream. Each carries a checksum, so RTCM and
// anything else between them needs no parsing.
import { type Findings, quote } from "../io/findings.ts";
import { encodingOf } from "../text/lines.ts";

export type ReceiverFrame =
  | { readonly protocol: "ubx"; readonly id: number; readonly payload: Buffer }
  | { readonly protocol: "nmea"; readonly type: string; readonly fields: string[] };

const [UBX_SYNC, UBX_SECOND, UBX_NAV, DOLLAR] = [0xb5, 0x62, 0x01, 0x24];
/** No frame that is used is longer. */
const LONGEST_FRAME = 256;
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

function nmeaChecksum(body: string): number {
  let sum = 0;
  for (let i = 0; i < body.length; i++) sum ^= body.charCodeAt(i);
  return sum;
}

/** An editor may have saved an NMEA log as UTF-16. */
function* asSingleBytes(pieces: Iterable<Buffer>): Generator<Buffer> {
  let decoder: InstanceType<typeof TextDecoder> | null | undefined;
  for (const piece of pieces) {
    if (decoder === undefined) decoder = encodingOf(piece) === "utf-8" ? null : new TextDecoder(encodingOf(piece));
    yield decoder ? Buffer.from(decoder.decode(piece, { stream: true }), "latin1") : piece;
  }
}

class Framer {
  readonly #name: string;
  readonly #findings: Findings;
  #hasChecksums = false;

  constructor(name: string, findings: Findings) {
    this.#name = name;
    this.#findings = findings;
  }

  #damaged(offset: number, what: string): null {
    this.#findings.reject(
      "bad-checksum",
      `${this.#name}, byte ${offset}: ${what} is cut off or fails its checksum. It is left out.`,
    );
    return null;
  }

  ubx(bytes: Buffer, offset: number): ReceiverFrame | null {
    const length = bytes.length >= 6 ? 8 + bytes.readUInt16LE(4) : Infinity;
    if (length > LONGEST_FRAME) return null;
    if (length > bytes.length || !ubxChecksumHolds(bytes.subarray(0, length)))
      return this.#damaged(offset, "a UBX message");
    return { protocol: "ubx", id: bytes[3], payload: bytes.subarray(6, length - 2) };
  }

  nmea(bytes: Buffer, offset: number): ReceiverFrame | null {
    if (!SENTENCE_START.test(bytes.toString("latin1", 0, 7))) return null;
    const text = bytes.toString("latin1");
    const [whole = "", type = "", rest = "", stated] = SENTENCE.exec(text) ?? [];
    const body = whole.slice(1, -3);
    // Some loggers strip all checksums. Among sentences that have one, a sentence without was cut.
    const isSound = stated
      ? [body, body.toUpperCase()].some((spelling) => nmeaChecksum(spelling) === Number.parseInt(stated, 16))
      : whole !== "" && !this.#hasChecksums;
    if (!isSound) return this.#damaged(offset, `the sentence ${quote(text.split(/[\r\n]/)[0])}`);
    if (stated) this.#hasChecksums = true;
    return {
      protocol: "nmea",
      type: type.toUpperCase(),
      fields: rest
        .toUpperCase()
        .split(",")
        .map((field) => field.trim()),
    };
  }

  /** The frames that start before `end`. `offset` is that of `bytes` in the file. */
  *scan(bytes: Buffer, end: number, offset: number): Generator<ReceiverFrame> {
    for (let at = 0; at < end; at++) {
      const isUbx = bytes[at] === UBX_SYNC && bytes[at + 1] === UBX_SECOND && bytes[at + 2] === UBX_NAV;
      if (!isUbx && bytes[at] !== DOLLAR) continue;
      const start = bytes.subarray(at, at + LONGEST_FRAME);
      const frame = isUbx ? this.ubx(start, offset + at) : this.nmea(start, offset + at);
      if (frame) yield frame;
    }
  }
}

/** `name` is for messages. */
export function* receiverFrames(pieces: Iterable<Buffer>, name: string, findings: Findings): Generator<ReceiverFrame> {
  const framer = new Framer(name, findings);
  let rest: Buffer = Buffer.alloc(0);
  let offset = 0;
  for (const piece of asSingleBytes(pieces)) {
    const bytes = Buffer.concat([rest, piece]);
    const end = Math.max(0, bytes.length - LONGEST_FRAME);
    yield* framer.scan(bytes, end, offset);
    rest = bytes.subarray(end);
    offset += end;
  }
  yield* framer.scan(rest, rest.length, offset);
}
