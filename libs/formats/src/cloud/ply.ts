// The vertices of a Stanford PLY file.
import { FleetposeError } from "@fleetpose/errors";
import { quote } from "../io/findings.ts";
import { type Cloud, checkPointCount, parseCloud, type Scalar, sizeOf, truncated, unpackCloud } from "./cloud.ts";
import { splitHeader } from "./text-header.ts";

const TYPES = new Map<string, Scalar>(
  Object.entries({
    i1: ["char", "int8"],
    u1: ["uchar", "uint8"],
    i2: ["short", "int16"],
    u2: ["ushort", "uint16"],
    i4: ["int", "int32"],
    u4: ["uint", "uint32"],
    i8: ["int64"],
    u8: ["uint64"],
    f4: ["float", "float32"],
    f8: ["double", "float64"],
  }).flatMap(([type, names]) => names.map((name) => [name, type as Scalar] as const)),
);

interface Element {
  readonly name: string;
  readonly count: number;
  readonly properties: { name: string; type: Scalar; offset: number }[];
  /** Bytes a record; NaN if a list makes them differ. */
  size: number;
}

export function looksLikePly(head: string): boolean {
  return /^\s*ply\s+(format|comment)\s/im.test(head);
}

function elementsOf(header: readonly string[][], source: string): Element[] {
  const elements: Element[] = [];
  for (const [keyword, first = "", second = ""] of header) {
    if (keyword === "element") elements.push({ name: first, count: Number(second), properties: [], size: 0 });
    const element = elements.at(-1);
    if (keyword !== "property" || !element) continue;
    const type = TYPES.get(first);
    if (!type && first !== "list") {
      throw new FleetposeError("bad-record", `${source}: ${quote(first)} is no PLY type. Save the cloud again.`);
    }
    if (type) element.properties.push({ name: second, type, offset: element.size });
    element.size += type ? sizeOf(type) : Number.NaN;
  }
  return elements;
}

/** `source` is for messages. */
export function parsePly(bytes: Buffer, source: string, maxPoints: number): Cloud {
  const { header, body, bodyLines } = splitHeader(bytes, /^[ \t]*end_header[ \t]*(?=[\r\n])/im, source);
  const format = header.find(([keyword]) => keyword === "format")?.[1] ?? "";
  const elements = elementsOf(header, source);
  const index = elements.findIndex(({ name }) => name === "vertex");
  const before = elements.slice(0, index).filter(({ count }) => count !== 0);
  const skipped = before.reduce((sum, { count, size }) => sum + count * (format === "ascii" ? 1 : size), 0);
  const isFormat = /^(ascii|binary_(little|big)_endian)$/.test(format);
  if (index < 0 || !isFormat || !Number.isInteger(skipped + elements[index].size) || skipped < 0) {
    throw new FleetposeError(
      "bad-record",
      `${source} needs a PLY format line, and a vertex element with no list in it or before it. Save it as a plain cloud.`,
    );
  }
  const { count, properties, size } = elements[index];
  checkPointCount(count, maxPoints, source);
  if (format === "ascii") {
    return parseCloud(
      bodyLines().slice(skipped),
      count,
      properties.map(({ name }, offset) => ({ name, offset })),
      source,
    );
  }
  if (body.length < skipped + count * size)
    throw truncated(source, body.length, skipped + count * size, "bytes of points");
  const fields = properties.map((property) => ({ ...property, step: size }));
  return unpackCloud(body.subarray(skipped), count, fields, format === "binary_little_endian", source);
}
