// The primitive types of Kafka's protocol. Its 64-bit numbers are offsets, times and ids, all of which fit a double.

const HALF = 2 ** 32;

/** Our keys and names are short ASCII, for which a loop is faster than a call into Node. */
function isAscii(text: string): boolean {
  for (let i = 0; i < text.length; i++) if (text.charCodeAt(i) > 0x7f) return false;
  return true;
}

export function utf8Size(text: string): number {
  return isAscii(text) ? text.length : Buffer.byteLength(text);
}

/** Fills a buffer whose size is known to be enough. */
export class FieldWriter {
  readonly bytes: Buffer;
  position = 0;

  constructor(capacity: number) {
    this.bytes = Buffer.allocUnsafe(capacity);
  }

  int8(value: number): this {
    this.bytes[this.position++] = value;
    return this;
  }

  int16(value: number): this {
    return this.int8(value >> 8).int8(value);
  }

  int32(value: number): this {
    return this.int16(value >> 16).int16(value);
  }

  int64(value: number): this {
    return this.int32(Math.floor(value / HALF)).int32(value | 0);
  }

  varint(value: number): this {
    let rest = (value << 1) ^ (value >> 31);
    for (; (rest & ~0x7f) !== 0; rest >>>= 7) this.int8(rest | 0x80);
    return this.int8(rest);
  }

  /** UTF-8 with no length before it. */
  text(value: string): this {
    if (isAscii(value)) for (let i = 0; i < value.length; i++) this.int8(value.charCodeAt(i));
    else this.position += this.bytes.write(value, this.position);
    return this;
  }

  string(value: string | null): this {
    return value === null ? this.int16(-1) : this.int16(utf8Size(value)).text(value);
  }

  raw(value: Uint8Array): this {
    this.bytes.set(value, this.position);
    this.position += value.length;
    return this;
  }

  /** Writes what `fill` writes, after its size as an int32. */
  sized(fill: () => void): this {
    const start = this.int32(0).position;
    fill();
    this.bytes.writeInt32BE(this.position - start, start - 4);
    return this;
  }
}

export function varintSize(value: number): number {
  return Math.max(1, Math.ceil((32 - Math.clz32((value << 1) ^ (value >> 31))) / 7));
}

/** Throws a RangeError at the end of the bytes. */
export class FieldReader {
  readonly bytes: Buffer;
  position: number;

  constructor(bytes: Buffer, position = 0) {
    this.bytes = bytes;
    this.position = position;
  }

  /** Gives where the bytes that it passed over start. */
  skip(count: number): number {
    this.position += count;
    if (this.position > this.bytes.length) throw new RangeError("The broker's answer is cut short");
    return this.position - count;
  }

  int8(): number {
    return this.bytes[this.skip(1)];
  }

  int16(): number {
    return this.bytes.readInt16BE(this.skip(2));
  }

  int32(): number {
    return this.bytes.readInt32BE(this.skip(4));
  }

  int64(): number {
    return this.int32() * HALF + (this.int32() >>> 0);
  }

  varint(): number {
    let byte = this.int8();
    const isNegative = (byte & 1) === 1;
    let half = (byte & 0x7f) >> 1;
    for (let weight = 64; byte >= 0x80; weight *= 128) {
      byte = this.int8();
      half += (byte & 0x7f) * weight;
    }
    return isNegative ? -half - 1 : half;
  }

  /** Null for a negative size, as is `view`. */
  text(size: number): string | null {
    return size < 0 ? null : this.bytes.toString("utf8", this.skip(size), this.position);
  }

  view(size: number): Buffer | null {
    return size < 0 ? null : this.bytes.subarray(this.skip(size), this.position);
  }

  string(): string {
    return this.text(this.int16()) ?? "";
  }

  /** An array that is null comes as an empty one. */
  array<Item>(item: () => Item): Item[] {
    const items: Item[] = [];
    for (let count = this.int32(); count > 0; count--) items.push(item());
    return items;
  }
}
