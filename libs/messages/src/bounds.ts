// avsc trusts the lengths that it reads: five corrupt bytes can claim an array that exhausts the heap, which kills the
// process. So a datum is walked here first, with no allocation, and decoded only if every length is in bounds.
import { FleetposeError } from "@fleetpose/errors";
import type { ArraySchema, AvroSchema } from "./avro-schema.ts";

/** For an array whose schema states no limit. */
const DEFAULT_MAX_ITEMS = 1_000_000;

interface Cursor {
  readonly bytes: Uint8Array;
  position: number;
}

type Walk = (cursor: Cursor) => void;

function refuse(cursor: Cursor, path: string, fault: string): never {
  throw new FleetposeError(
    "bad-message",
    `Corrupt Avro at byte ${cursor.position}: ${path} ${fault}. Encode the record with the schema that its header names.`,
  );
}

function skip(cursor: Cursor, count: number, path: string): void {
  if (count < 0 || count > cursor.bytes.length - cursor.position) refuse(cursor, path, "runs past the record's end");
  cursor.position += count;
}

/** Only the size matters here, so the precision of a double is enough. */
function readLong(cursor: Cursor, path: string): number {
  let zigzag = 0;
  for (let weight = 1; weight <= 2 ** 63; weight *= 128) {
    skip(cursor, 1, path);
    const byte = cursor.bytes[cursor.position - 1];
    zigzag += (byte & 0x7f) * weight;
    if (byte < 0x80) return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }
  return refuse(cursor, path, "has a number of more than 10 bytes");
}

function arrayWalk(schema: ArraySchema, item: Walk, path: string): Walk {
  const most = schema.length ?? schema.maxItems ?? DEFAULT_MAX_ITEMS;
  return (cursor) => {
    let total = 0;
    for (let count = readLong(cursor, path); count !== 0; count = readLong(cursor, path)) {
      // A negative count is followed by the block's size in bytes.
      if (count < 0) readLong(cursor, path);
      total += Math.abs(count);
      if (total > most) refuse(cursor, path, `claims ${total} items, where the limit is ${most}`);
      for (let i = Math.abs(count); i > 0; i--) item(cursor);
    }
    if (schema.length !== undefined && total !== most) refuse(cursor, path, `has ${total} items, and needs ${most}`);
  };
}

function choiceWalk(branches: readonly Walk[], path: string): Walk {
  return (cursor) => (branches[readLong(cursor, path)] ?? refuse(cursor, path, "has a choice out of range"))(cursor);
}

const FIXED_SIZES = new Map([
  ["null", 0],
  ["boolean", 1],
  ["float", 4],
  ["double", 8],
]);

function unsupported(path: string): never {
  throw new FleetposeError(
    "unknown-schema",
    `${path} has a type that no fleetpose schema uses. Use the files in schemas/.`,
  );
}

function compile(schema: AvroSchema, path: string, named: Map<string, Walk>): Walk {
  if (typeof schema === "string") {
    const size = FIXED_SIZES.get(schema);
    if (size !== undefined) return (cursor) => skip(cursor, size, path);
    if (schema === "int" || schema === "long") return (cursor) => readLong(cursor, path);
    if (schema === "string" || schema === "bytes") return (cursor) => skip(cursor, readLong(cursor, path), path);
    return named.get(shortName(schema)) ?? unsupported(path);
  }
  if (Array.isArray(schema)) {
    const branches = schema.map((branch) => compile(branch, path, named));
    return choiceWalk(branches, path);
  }
  if (schema.type === "array") return arrayWalk(schema, compile(schema.items, path, named), path);
  let walk: Walk;
  if (schema.type === "enum") {
    walk = choiceWalk(Array(schema.symbols.length).fill(compile("null", path, named)), path);
  } else if (schema.type === "record") {
    const fields = schema.fields.map((field) => compile(field.type, `${path}.${field.name}`, named));
    walk = (cursor) => {
      for (const field of fields) field(cursor);
    };
  } else {
    // Another writer may spell a primitive as { "type": "long" }.
    return compile((schema as { type: string }).type, path, named);
  }
  named.set(shortName(schema.name), walk);
  return walk;
}

function shortName(name: string): string {
  return name.slice(name.lastIndexOf(".") + 1);
}

/** A function that returns where the datum at `start` ends, and throws if it is out of bounds. */
export function compileBoundsCheck(schema: AvroSchema, name: string): (bytes: Uint8Array, start: number) => number {
  const walk = compile(schema, name, new Map());
  return (bytes, start) => {
    const cursor = { bytes, position: start };
    walk(cursor);
    return cursor.position;
  };
}
