// Writes Avro's binary encoding of our own schemas, and refuses a value that does not fit.
import type { AvroSchema, EnumSchema, RecordSchema } from "./avro-schema.ts";
import { optionalType } from "./named-types.ts";

const FIRST_BYTES = 1 << 16;
/** A buffer that one large record made larger than this is not kept for the next. */
const KEPT_BYTES = 1 << 20;
const LONGEST_NUMBER = 10;

const LONG = new BigInt64Array(1);
const LONG_HALVES = new Int32Array(LONG.buffer);

function misfit(path: string, wanted: string, value: unknown): never {
  throw new TypeError(`${path} must be ${wanted}, and is ${String(value).slice(0, 80)}`);
}

/** Collects one datum after another in the same memory. */
export class DatumSink {
  #bytes = Buffer.allocUnsafeSlow(FIRST_BYTES);
  #view = new DataView(this.#bytes.buffer);
  #length = 0;

  begin(header: Uint8Array): void {
    this.#length = 0;
    if (this.#bytes.length > KEPT_BYTES) this.#resize(FIRST_BYTES);
    this.#raw(header);
  }

  /** A copy of what was written since `begin`. */
  finish(): Buffer {
    const copy = Buffer.allocUnsafe(this.#length);
    this.#bytes.copy(copy, 0, 0, this.#length);
    return copy;
  }

  boolean(value: boolean): void {
    this.#varint(Number(value), 0);
  }

  int(value: number): void {
    this.#varint((value << 1) ^ (value >> 31), 0);
  }

  /** False if it does not fit 64 bits. */
  long(value: bigint): boolean {
    LONG[0] = value;
    const low = LONG_HALVES[0];
    const high = LONG_HALVES[1];
    const sign = high >> 31;
    this.#varint((low << 1) ^ sign, ((high << 1) | (low >>> 31)) ^ sign);
    return LONG[0] === value;
  }

  double(value: number): void {
    this.#reserve(8);
    this.#view.setFloat64(this.#length, value, true);
    this.#length += 8;
  }

  string(value: string): void {
    const size = Buffer.byteLength(value);
    this.int(size);
    this.#reserve(size);
    this.#length += this.#bytes.write(value, this.#length);
  }

  bytes(value: Uint8Array): void {
    this.int(value.length);
    this.#raw(value);
  }

  #raw(value: Uint8Array): void {
    this.#reserve(value.length);
    this.#bytes.set(value, this.#length);
    this.#length += value.length;
  }

  /** An unsigned number of 64 bits, given in halves. */
  #varint(lowHalf: number, highHalf: number): void {
    this.#reserve(LONGEST_NUMBER);
    const bytes = this.#bytes;
    let low = lowHalf;
    for (let high = highHalf; high !== 0 || (low & ~0x7f) !== 0; high >>>= 7) {
      bytes[this.#length++] = low | 0x80;
      low = (low >>> 7) | (high << 25);
    }
    bytes[this.#length++] = low;
  }

  #reserve(count: number): void {
    if (this.#length + count > this.#bytes.length) this.#resize(this.#bytes.length + this.#length + count);
  }

  #resize(size: number): void {
    const bytes = Buffer.allocUnsafeSlow(size);
    this.#bytes.copy(bytes, 0, 0, this.#length);
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer);
  }
}

export type Encode = (sink: DatumSink, value: unknown) => void;

const PRIMITIVES: Readonly<Record<string, (path: string) => Encode>> = {
  boolean: (path) => (sink, value) =>
    typeof value === "boolean" ? sink.boolean(value) : misfit(path, "a boolean", value),
  int: (path) => (sink, value) =>
    typeof value === "number" && (value | 0) === value ? sink.int(value) : misfit(path, "an int", value),
  long: (path) => (sink, value) => (typeof value === "bigint" && sink.long(value)) || misfit(path, "a long", value),
  double: (path) => (sink, value) => (typeof value === "number" ? sink.double(value) : misfit(path, "a number", value)),
  string: (path) => (sink, value) => (typeof value === "string" ? sink.string(value) : misfit(path, "a string", value)),
  bytes: (path) => (sink, value) => (value instanceof Uint8Array ? sink.bytes(value) : misfit(path, "bytes", value)),
};

function arrayEncoder(item: Encode, path: string): Encode {
  return (sink, values) => {
    if (!Array.isArray(values)) misfit(path, "an array", values);
    if (values.length > 0) sink.int(values.length);
    for (const value of values) item(sink, value);
    sink.int(0);
  };
}

/** Apart from other arrays: where one loop meets both kinds, V8 boxes the numbers of the caller's own arrays. */
function doublesEncoder(path: string): Encode {
  return (sink, values) => {
    if (!Array.isArray(values)) misfit(path, "an array", values);
    if (values.length > 0) sink.int(values.length);
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      sink.double(typeof value === "number" ? value : misfit(path, "numbers", value));
    }
    sink.int(0);
  };
}

function optionalEncoder(nullIndex: number, present: Encode): Encode {
  return (sink, value) => {
    sink.int(value === null ? nullIndex : 1 - nullIndex);
    if (value !== null) present(sink, value);
  };
}

function enumEncoder({ symbols }: EnumSchema, path: string): Encode {
  return (sink, value) => {
    const index = symbols.indexOf(value as string);
    sink.int(index >= 0 ? index : misfit(path, `one of ${symbols.join(", ")}`, value));
  };
}

/** Generated, since reading fields by a variable name is several times slower. An absent field takes its default. */
function recordEncoder({ fields }: RecordSchema, encoders: readonly Encode[]): Encode {
  const steps = fields.map((field, i) => {
    const text = JSON.stringify(field.default);
    const fallback = text ? ` = ${field.type === "bytes" ? `Buffer.from(${text}, "latin1")` : text}` : "";
    return `const { ${field.name}: value${i}${fallback} } = record; field${i}(sink, value${i});`;
  });
  const make = new Function(...fields.map((_, i) => `field${i}`), `return (sink, record) => { ${steps.join(" ")} };`);
  return make(...encoders);
}

export function compileEncoder(schema: AvroSchema, path: string, named: Map<string, Encode> = new Map()): Encode {
  if (typeof schema === "string") return named.get(schema) ?? PRIMITIVES[schema](path);
  if (Array.isArray(schema))
    return optionalEncoder(schema.indexOf("null"), compileEncoder(optionalType(schema), path, named));
  if (schema.type === "array" && schema.items === "double") return doublesEncoder(path);
  if (schema.type === "array") return arrayEncoder(compileEncoder(schema.items, path, named), path);
  const encode =
    schema.type === "enum"
      ? enumEncoder(schema, path)
      : recordEncoder(
          schema,
          schema.fields.map(({ name, type }) => compileEncoder(type, `${path}.${name}`, named)),
        );
  named.set(schema.name, encode);
  return encode;
}
