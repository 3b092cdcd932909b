// The Point Cloud Library's PCD, versions 0.5 to 0.7.
import { FleetposeError } from "@fleetpose/errors";
import { quote } from "../io/findings.ts";
import { type Cloud, checkPointCount, type Field, parseCloud, type Scalar, truncated, unpackCloud } from "./cloud.ts";
import { expandLzf } from "./lzf.ts";
import { splitHeader } from "./text-header.ts";

/** Bytes. */
const MAX_RECORD = 1 << 16;

export function looksLikePcd(head: string): boolean {
  return /^\s*(#\s*\.PCD|(FIELDS|COLUMNS)[ \t][\s\S]*^\s*SIZE[ \t]+\d)/im.test(head);
}

interface Declared {
  readonly name: string;
  readonly type: Scalar;
  /** Values and bytes before it in a point. */
  readonly column: number;
  readonly byte: number;
  readonly bytes: number;
}

function declaredFields(wordsOf: (key: string) => string[] | undefined, source: string): Declared[] {
  let [column, byte] = [0, 0];
  return (wordsOf("fields") ?? wordsOf("columns") ?? []).map((name, i) => {
    const size = wordsOf("size")?.[i] ?? "4";
    const type = `${wordsOf("type")?.[i] ?? "f"}${size}`;
    const repeats = Number(wordsOf("count")?.[i] ?? 1);
    const bytes = Number(size) * repeats;
    if (
      !/^([iu][1248]|f[48])$/.test(type) ||
      !(Number.isInteger(repeats) && repeats > 0 && byte + bytes <= MAX_RECORD)
    ) {
      throw new FleetposeError(
        "bad-record",
        `${source}: field ${quote(name)} has no valid SIZE, TYPE and COUNT. Save the cloud again.`,
      );
    }
    const field = { name, type: type as Scalar, column, byte, bytes };
    column += repeats;
    byte += bytes;
    return field;
  });
}

function expand(body: Buffer, size: number, source: string): Uint8Array {
  const packedSize = body.length >= 8 ? body.readUInt32LE(0) : 0;
  if (body.length < 8 + packedSize) throw truncated(source, body.length, 8 + packedSize, "bytes of points");
  const data = body.readUInt32LE(4) === size ? expandLzf(body.subarray(8, 8 + packedSize), size) : null;
  if (data) return data;
  throw new FleetposeError("bad-record", `${source}: its compressed points are damaged. Copy it again.`);
}

/** `source` is for messages. */
export function parsePcd(bytes: Buffer, source: string, maxPoints: number): Cloud {
  const { header, body, bodyLines } = splitHeader(bytes, /^[ \t]*DATA[ \t]+\w+[ \t]*(?=[\r\n])/im, source);
  const wordsOf = (key: string): string[] | undefined => header.find(([first]) => first === key)?.slice(1);
  const declared = declaredFields(wordsOf, source);
  const count = Number(wordsOf("points")?.[0] ?? Number(wordsOf("width")?.[0]) * Number(wordsOf("height")?.[0] ?? 1));
  checkPointCount(count, maxPoints, source);
  const encoding = wordsOf("data")?.[0] ?? "";
  const record = declared.reduce((sum, field) => sum + field.bytes, 0);
  if (encoding === "ascii") {
    return parseCloud(
      bodyLines(),
      count,
      declared.map(({ name, column }) => ({ name, offset: column })),
      source,
    );
  }
  if (encoding === "binary" || count === 0) {
    if (body.length < count * record) throw truncated(source, body.length, count * record, "bytes of points");
    return unpackCloud(
      body,
      count,
      declared.map(({ name, type, byte }) => ({ name, type, offset: byte, step: record })),
      true,
      source,
    );
  }
  if (encoding !== "binary_compressed") {
    throw new FleetposeError(
      "bad-record",
      `${source}: DATA is ${quote(encoding)}, not ascii, binary or binary_compressed. Save the cloud again.`,
    );
  }
  // Compressed points are stored field by field.
  const fields = declared.map(
    ({ name, type, byte, bytes }): Field => ({ name, type, offset: byte * count, step: bytes }),
  );
  return unpackCloud(expand(body, count * record, source), count, fields, true, source);
}
