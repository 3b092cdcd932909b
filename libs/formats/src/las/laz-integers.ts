// LAZ's adaptive arithmetic decoder and integer coder (LAZ Specification 1.4). Only the table of chunks is read with
// them: laz-perf expands the points, and has no way to read that table without holding the whole file.

const MIN_LENGTH = 2 ** 24;

class BitModel {
  /** In 2⁻¹³. */
  zeroShare = 1 << 12;
  #zeros = 1;
  #total = 2;
  #cycle = 4;
  #due = 4;

  count(bit: number): void {
    if (bit === 0) this.#zeros++;
    if (--this.#due > 0) return;
    this.#total += this.#cycle;
    if (this.#total > 1 << 13) {
      this.#total = (this.#total + 1) >> 1;
      this.#zeros = (this.#zeros + 1) >> 1;
      if (this.#zeros === this.#total) this.#total++;
    }
    this.zeroShare = (this.#zeros * Math.floor(2 ** 31 / this.#total)) >>> 18;
    this.#cycle = Math.min((5 * this.#cycle) >> 2, 64);
    this.#due = this.#cycle;
  }
}

class SymbolModel {
  /** The share of all lower symbols, in 2⁻¹⁵. */
  readonly below: Uint32Array;
  readonly #counts: Uint32Array;
  #total = 0;
  #cycle: number;
  #due: number;

  constructor(symbols: number) {
    this.below = new Uint32Array(symbols);
    this.#counts = new Uint32Array(symbols).fill(1);
    this.#cycle = symbols;
    this.#update();
    this.#cycle = (symbols + 6) >> 1;
    this.#due = this.#cycle;
  }

  #update(): void {
    this.#total += this.#cycle;
    if (this.#total > 1 << 15) {
      this.#counts.set(this.#counts.map((count) => (count + 1) >> 1));
      this.#total = this.#counts.reduce((sum, count) => sum + count);
    }
    const scale = Math.floor(2 ** 31 / this.#total);
    for (let symbol = 0, sum = 0; symbol < this.below.length; sum += this.#counts[symbol++])
      this.below[symbol] = (scale * sum) >>> 16;
    this.#cycle = Math.min((5 * this.#cycle) >> 2, (this.below.length + 6) << 3);
    this.#due = this.#cycle;
  }

  count(symbol: number): void {
    this.#counts[symbol]++;
    if (--this.#due === 0) this.#update();
  }
}

/** Reads 32-bit integers, each coded as its difference from a prediction. Past the data's end it throws a RangeError. */
export class IntegerDecoder {
  readonly #bytes: Buffer;
  #at = 4;
  #value: number;
  #length = 2 ** 32 - 1;
  /** For each context, how many bits a difference has; for each such width, its high bits. */
  readonly #widths = [new SymbolModel(33), new SymbolModel(33)];
  readonly #highBits = Array.from({ length: 32 }, (_, width) => new SymbolModel(1 << Math.min(Math.max(width, 1), 8)));
  readonly #zeroOrOne = new BitModel();

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
    this.#value = bytes.readUInt32BE(0);
  }

  #narrow(start: number, length: number): void {
    this.#value -= start;
    for (this.#length = length; this.#length < MIN_LENGTH; this.#length *= 256)
      this.#value = this.#value * 256 + this.#bytes.readUInt8(this.#at++);
  }

  #bit(model: BitModel): number {
    const split = model.zeroShare * (this.#length >>> 13);
    const bit = this.#value >= split ? 1 : 0;
    this.#narrow(bit * split, bit ? this.#length - split : split);
    model.count(bit);
    return bit;
  }

  #symbol(model: SymbolModel): number {
    const step = this.#length >>> 15;
    const symbol = model.below.findLastIndex((share) => share * step <= this.#value);
    const start = model.below[symbol] * step;
    this.#narrow(start, (symbol + 1 < model.below.length ? model.below[symbol + 1] * step : this.#length) - start);
    model.count(symbol);
    return symbol;
  }

  #raw(bits: number): number {
    if (bits > 19) return this.#raw(16) + this.#raw(bits - 16) * 2 ** 16;
    const step = this.#length >>> bits;
    const value = Math.floor(this.#value / step);
    this.#narrow(value * step, step);
    return value;
  }

  next(predicted: number, context: 0 | 1): number {
    const width = this.#symbol(this.#widths[context]);
    if (width === 0) return predicted + this.#bit(this.#zeroOrOne);
    if (width === 32) return predicted - 2 ** 31;
    const high = this.#symbol(this.#highBits[width]);
    const code = width <= 8 ? high : high * 2 ** (width - 8) + this.#raw(width - 8);
    return predicted + (code >= 2 ** (width - 1) ? code + 1 : code - (2 ** width - 1));
  }
}
