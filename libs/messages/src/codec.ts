import { FleetposeError, messageOf } from "@fleetpose/errors";
import { type RecordSchema, shortName } from "./avro-schema.ts";
import { compileDecoder, DatumCursor, type Decode } from "./datum-decoder.ts";
import { compileEncoder, DatumSink, type Encode } from "./datum-encoder.ts";
import { fingerprint } from "./fingerprint.ts";
import { EARLIER_SCHEMAS } from "./history/generated.ts";
import type { Message, MessageType } from "./message.ts";
import { resolver } from "./resolution.ts";
import { MESSAGE_TYPES, schemaOf } from "./schemas.ts";

const MARKER = [0xc3, 0x01];
const HEADER_BYTES = 10;
const NO_HEADER = new Uint8Array();

/** Bytes as a Buffer over the same memory. */
export function asBuffer(bytes: ArrayBufferView): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

interface CurrentSchema {
  readonly fingerprint: bigint;
  readonly header: Buffer;
  readonly encode: Encode;
  readonly decode: Decode;
}

const current = new Map<MessageType, CurrentSchema>();
const sink = new DatumSink();

function currentSchema(name: MessageType): CurrentSchema {
  let entry = current.get(name);
  if (!entry) {
    const schema = schemaOf(name);
    const coders = { encode: compileEncoder(schema, name), decode: compileDecoder(schema, name) };
    entry = { fingerprint: fingerprint(schema), header: Buffer.alloc(HEADER_BYTES), ...coders };
    entry.header.set(MARKER);
    entry.header.writeBigUInt64LE(entry.fingerprint, MARKER.length);
    current.set(name, entry);
  }
  return entry;
}

/** Reads data that one schema wrote as today's form of the same message. */
export class DatumReader {
  readonly fingerprint: bigint;
  readonly #name: MessageType;
  readonly #decode: Decode;
  readonly #resolve: ((datum: Buffer) => unknown) | null;

  constructor(writerSchema: RecordSchema) {
    const name = MESSAGE_TYPES.find((type) => type === shortName(String(writerSchema.name)));
    try {
      if (!name) throw new Error("no message has that name");
      this.#name = name;
      const decode = compileDecoder(writerSchema, name);
      this.fingerprint = fingerprint(writerSchema);
      const isCurrent = this.fingerprint === currentSchema(name).fingerprint;
      this.#resolve = isCurrent ? null : resolver(writerSchema, schemaOf(name));
      this.#decode = isCurrent ? currentSchema(name).decode : decode;
    } catch (cause) {
      const fault = `The schema ${writerSchema.name} cannot be read: ${messageOf(cause)}`;
      throw new FleetposeError("unknown-schema", `${fault}. Use the files in schemas/.`, { cause });
    }
  }

  /** The datum at `start`, and where it ends. The message shares no memory with `bytes`. */
  read(bytes: Uint8Array, start: number): { message: Message; end: number } {
    const cursor = new DatumCursor(bytes, start);
    const written = this.#decode(cursor);
    const end = cursor.position;
    const value = this.#resolve ? this.#resolve(asBuffer(bytes.subarray(start, end))) : written;
    return { message: { type: this.#name, value } as Message, end };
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

/** The message's Avro datum, after a header if one is given. */
export function encodeDatum(message: Message, header: Uint8Array = NO_HEADER): Buffer {
  try {
    sink.begin(header);
    currentSchema(message.type).encode(sink, message.value);
    return sink.finish();
  } catch (cause) {
    const fault = messageOf(cause).slice(0, 200);
    throw new FleetposeError("bad-message", `This ${message.type} does not fit its schema: ${fault}`, { cause });
  }
}

export function singleObjectHeader(type: MessageType): Buffer {
  return currentSchema(type).header;
}

/** Avro's single-object encoding: a marker, the schema's fingerprint, the datum. */
export function encodeMessage(message: Message): Buffer {
  return encodeDatum(message, singleObjectHeader(message.type));
}

/** The reader for the schema that the single-object header at `start` names. */
function readerAt(bytes: Uint8Array, start: number): DatumReader {
  if (bytes.length < start + HEADER_BYTES || bytes[start] !== MARKER[0] || bytes[start + 1] !== MARKER[1]) {
    throw new FleetposeError(
      "bad-message",
      "The record does not start with Avro's single-object header. Put C3 01 and the schema's fingerprint before the datum.",
    );
  }
  return readerFor(new DataView(bytes.buffer, bytes.byteOffset + start).getBigUint64(MARKER.length, true));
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
