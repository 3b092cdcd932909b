// Messages as plain JSON: longs are decimal strings, bytes are base64, an optional field is null or its value, and a
// field with a default may be left out.
import { FleetposeError } from "@fleetpose/errors";
import type { ArraySchema, AvroSchema, RecordSchema } from "./avro-schema.ts";
import { asBuffer } from "./codec.ts";
import type { Message } from "./message.ts";
import { NAMED_TYPES, optionalType } from "./named-types.ts";
import { MESSAGE_TYPES } from "./schemas.ts";

function refuse(path: string, need: string): never {
  throw new FleetposeError("bad-message", `${path} ${need}.`);
}

function isObject(json: unknown): json is Record<string, unknown> {
  return typeof json === "object" && json !== null && !Array.isArray(json);
}

function readLong(json: unknown, path: string): bigint {
  const isWhole = Number.isSafeInteger(json) || (typeof json === "string" && /^-?\d{1,19}$/.test(json));
  const value = isWhole ? BigInt(json as string) : null;
  if (value !== null && value === BigInt.asIntN(64, value)) return value;
  return refuse(path, "must be a 64-bit integer in quotes, since a JSON number loses the last digits of a time");
}

function readBytes(json: unknown, path: string): Buffer {
  const bytes = typeof json === "string" ? Buffer.from(json, "base64") : null;
  // Node passes over characters that are not base64, which shows in the length.
  return bytes && bytes.length === Buffer.byteLength(json as string, "base64") ? bytes : refuse(path, "must be base64");
}

function readPrimitive(type: string, json: unknown, path: string): unknown {
  if (type === "long") return readLong(json, path);
  if (type === "bytes") return readBytes(json, path);
  if (type === "int") return typeof json === "number" && json === (json | 0) ? json : refuse(path, "must be an int32");
  const kind = type === "double" ? "number" : type;
  return typeof json === kind ? json : refuse(path, `must be a ${kind}`);
}

function readArray({ items, length, maxItems }: ArraySchema, json: unknown, path: string): unknown[] {
  if (!Array.isArray(json)) refuse(path, "must be an array");
  if (length !== undefined && json.length !== length) refuse(path, `has ${json.length} items, and needs ${length}`);
  if (json.length > (maxItems ?? Infinity)) refuse(path, `has ${json.length} items, and the limit is ${maxItems}`);
  return json.map((item, i) => read(items, item, `${path}[${i}]`));
}

function readRecord({ fields }: RecordSchema, json: unknown, path: string): object {
  if (!isObject(json)) refuse(path, "must be an object");
  const stranger = Object.keys(json).find((key) => !fields.some((field) => field.name === key));
  if (stranger !== undefined) {
    refuse(path, `has no field "${stranger.slice(0, 64)}". It has ${fields.map((field) => field.name).join(", ")}`);
  }
  const record: Record<string, unknown> = {};
  for (const field of fields) {
    const value = Object.hasOwn(json, field.name) ? json[field.name] : field.default;
    const fieldPath = `${path}.${field.name}`;
    record[field.name] = value === undefined ? refuse(fieldPath, "is missing") : read(field.type, value, fieldPath);
  }
  return record;
}

function read(schema: AvroSchema, json: unknown, path: string): unknown {
  if (typeof schema === "string") {
    const named = NAMED_TYPES.get(schema);
    return named ? read(named, json, path) : readPrimitive(schema, json, path);
  }
  if (Array.isArray(schema)) return json === null ? null : read(optionalType(schema), json, path);
  if (schema.type === "array") return readArray(schema, json, path);
  if (schema.type === "record") return readRecord(schema, json, path);
  return schema.symbols.includes(json as string) ? json : refuse(path, `must be one of ${schema.symbols.join(", ")}`);
}

/** Reads `{ "type": ..., "value": ... }`. */
export function messageFromJson(json: unknown): Message {
  if (!isObject(json)) refuse("A record", 'must be an object with a "type" and a "value"');
  const type = MESSAGE_TYPES.find((name) => name === json.type);
  if (!type) refuse('A record\'s "type"', "must name a schema, such as ImuBatch");
  return { type, value: read(type, json.value, type) } as Message;
}

/** Any message or part of one, ready for JSON.stringify. */
export function toJson(value: unknown): unknown {
  if (typeof value === "bigint") return value.toString();
  if (value instanceof Uint8Array) return asBuffer(value).toString("base64");
  if (Array.isArray(value)) return value.map(toJson);
  return isObject(value) ? Object.fromEntries(Object.entries(value).map(([key, part]) => [key, toJson(part)])) : value;
}
