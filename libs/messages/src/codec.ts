import { FleetposeError, messageOf } from "@fleetpose/errors";
import avro from "avsc";
import type { RecordSchema } from "./avro-schema.ts";
import { compileBoundsCheck } from "./bounds.ts";
import { fingerprint } from "./fingerprint.ts";
import { EARLIER_SCHEMAS } from "./history/generated.ts";
import type { Message, MessageType } from "./message.ts";
import { MESSAGE_TYPES, schemaOf } from "./schemas.ts";

const MARKER = [0xc3, 0x01];
const HEADER_BYTES = 10;

/** A plain `long` throws above 2⁵³, which nanosecond times exceed. */
const BIGINT_LONG = avro.types.LongType.__with({
  fromBuffer: (buffer: Buffer) => buffer.readBigInt64LE(),
  toBuffer: (value: bigint) => {
    const buffer = Buffer.allocUnsafe(8);
    buffer.writeBigInt64LE(value);
    return buffer;
  },
  fromJSON: BigInt,
  toJSON: String,
  isValid: (value: unknown) => typeof value === "bigint" && value === BigInt.asIntN(64, value),
  compare: (a: bigint, b: bigint) => Number(a > b) - Number(a < b),
});

/** avsc's type for a schema, with longs as bigints. */
export function avroType(schema: RecordSchema): avro.Type {
  return avro.Type.forSchema(schema as avro.Schema, { registry: { long: BIGINT_LONG } });
}

/** Bytes as a Buffer over the same memory. avsc takes no other form for a `bytes` field. */
export function asBuffer(bytes: ArrayBufferView): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

interface CurrentSchema {
  readonly type: avro.Type;
  readonly header: Buffer;
}

const current = new Map<MessageType, CurrentSchema>();

function fingerprintOf(type: avro.Type): bigint {
  return fingerprint(JSON.stringify(type.schema()));
}

function currentSchema(name: MessageType): CurrentSchema {
  let entry = current.get(name);
  if (!entry) {
    entry = { type: avroType(schemaOf(name)), header: Buffer.alloc(HEADER_BYTES) };
    entry.header.set(MARKER);
    entry.header.writeBigUInt64LE(fingerprintOf(entry.type), MARKER.length);
    current.set(name, entry);
  }
  return entry;
}

/** Reads data that one schema wrote as today's form of the same message. */
export class DatumReader {
  readonly fingerprint: bigint;
  readonly #name: MessageType;
  readonly #resolver: avro.Resolver | undefined;
  readonly #checkBounds: (bytes: Uint8Array, start: number) => number;

  constructor(writerSchema: RecordSchema) {
    const name = MESSAGE_TYPES.find((type) => type === String(writerSchema.name).split(".").at(-1));
    try {
      if (!name) throw new Error("no message has that name");
      const writer = avroType(writerSchema);
      const reader = currentSchema(name).type;
      this.#name = name;
      this.fingerprint = fingerprintOf(writer);
      const isCurrent = this.fingerprint === fingerprintOf(reader);
      this.#resolver = isCurrent ? undefined : reader.createResolver(writer);
      this.#checkBounds = compileBoundsCheck(isCurrent ? schemaOf(name) : writerSchema, name);
    } catch (cause) {
      const fault = `The schema ${writerSchema.name} cannot be read: ${messageOf(cause)}`;
      throw new FleetposeError("unknown-schema", `${fault}. Use the files in schemas/.`, { cause });
    }
  }

  /** The datum at `start`, and where it ends. The message shares no memory with `bytes`. */
  read(bytes: Uint8Array, start: number): { message: Message; end: number } {
    const end = this.#checkBounds(bytes, start);
    const value = currentSchema(this.#name).type.fromBuffer(asBuffer(bytes.subarray(start, end)), this.#resolver);
    return { message: { type: this.#name, value }, end };
  }

  /** The datum that fills `bytes` from `start` on. */
  readWhole(bytes: Uint8Array, start: number): Message {
    const { message, end } = this.read(bytes, start);
    if (end === bytes.length) return message;
    throw new FleetposeError(
      "bad-message",
      `${bytes.length - end} bytes follow the ${this.#name}. Send one record a message.`,
    );
  }
}

let readers: Map<bigint, DatumReader> | undefined;

function readerFor(key: bigint): DatumReader {
  readers ??= new Map(
    [...EARLIER_SCHEMAS, ...MESSAGE_TYPES.map(schemaOf)]
      .map((schema) => new DatumReader(schema))
      .map((one) => [one.fingerprint, one]),
  );
  const reader = readers.get(key);
  if (reader) return reader;
  throw new FleetposeError(
    "unknown-schema",
    `No schema has the fingerprint ${key.toString(16).padStart(16, "0")}. Use this release's schemas, or upgrade fleetpose.`,
  );
}

/** The message's Avro datum, with no framing. */
export function encodeDatum(message: Message): Buffer {
  try {
    return currentSchema(message.type).type.toBuffer(message.value);
  } catch (cause) {
    const fault = messageOf(cause).slice(0, 200);
    throw new FleetposeError("bad-message", `This ${message.type} does not fit its schema: ${fault}`, { cause });
  }
}

/** Avro's single-object encoding: a marker, the schema's fingerprint, the datum. */
export function encodeMessage(message: Message): Buffer {
  return Buffer.concat([currentSchema(message.type).header, encodeDatum(message)]);
}

/** The reader for the schema that the single-object header at `start` names. */
function readerAt(bytes: Uint8Array, start: number): DatumReader {
  if (bytes.length < start + HEADER_BYTES || bytes[start] !== MARKER[0] || bytes[start + 1] !== MARKER[1]) {
    throw new FleetposeError(
      "bad-message",
      "The record does not start with Avro's single-object header. Put C3 01 and the schema's fingerprint before the datum.",
    );
  }
  return readerFor(asBuffer(bytes).readBigUInt64LE(start + MARKER.length));
}

export function decodeMessage(bytes: Uint8Array): Message {
  return readerAt(bytes, 0).readWhole(bytes, HEADER_BYTES);
}

/** Messages in the single-object encoding, one after another. */
export function* decodeMessages(bytes: Uint8Array): Generator<Message> {
  for (let start = 0; start < bytes.length; ) {
    const { message, end } = readerAt(bytes, start).read(bytes, start + HEADER_BYTES);
    start = end;
    yield message;
  }
}
