// Reads the tables of an SQLite file straight from its pages (sqlite.org/fileformat2.html). The SQLite builds that
// need no compiler either load the whole file or take a lock beside it, and all refuse one that is cut off.
import { existsSync } from "node:fs";
import { FileWindow } from "../io/file-window.ts";
import { type InputFile, withFile } from "../io/input-file.ts";
import { checkBlockSize, damaged } from "./bag-index.ts";

export const SQLITE_MAGIC = "SQLite format 3\0";

const [INTERIOR, LEAF] = [5, 13];
const INTEGER_BYTES = [0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0];

export interface Cell {
  readonly rowId: number;
  /** Of the whole record. */
  readonly size: number;
  /** The part of the record that is in the leaf. */
  readonly local: Buffer;
  readonly overflowPage: number;
}

/** Where a value lies in its record. */
export interface Slot {
  readonly type: number;
  readonly start: number;
  readonly end: number;
}

function varint(bytes: Buffer, start: number): [value: number, end: number] {
  let value = 0;
  for (let at = start; ; at++) {
    const byte = bytes.readUInt8(at);
    if (at === start + 8) return [value * 256 + byte, at + 1];
    value = value * 128 + (byte & 127);
    if (byte < 128) return [value, at + 1];
  }
}

/** Throws a RangeError for a damaged record, as all below do. */
export function slotsOf(record: Buffer): Slot[] {
  let [start, at] = varint(record, 0);
  const slots: Slot[] = [];
  for (const headerEnd = start; at < headerEnd; ) {
    const [type, next] = varint(record, at);
    const end = start + (INTEGER_BYTES[type] ?? Math.floor((type - 12) / 2));
    slots.push({ type, start, end });
    [start, at] = [end, next];
  }
  return slots;
}

export function integerAt(record: Buffer, { type, start, end }: Slot): bigint {
  if (type === 8 || type === 9) return BigInt(type - 8);
  return type === 6 ? record.readBigInt64BE(start) : BigInt(record.readIntBE(start, end - start));
}

export interface Layout {
  readonly path: string;
  readonly pageSize: number;
  readonly usableSize: number;
  readonly pageCount: number;
  /** Where the write-ahead log has a newer copy of a page. A recorder that was killed leaves its last messages there. */
  readonly logged: ReadonlyMap<number, number>;
}

function loggedPages(path: string, pageSize: number): Map<number, number> {
  const committed = new Map<number, number>();
  if (!existsSync(path)) return committed;
  withFile(path, (file) => {
    const header = file.read(0, 32);
    if (header.length < 32 || header.readUInt32BE(8) !== pageSize) return;
    let pending: [number, number][] = [];
    for (let at = 32; at + 24 + pageSize <= file.size; at += 24 + pageSize) {
      const frame = file.read(at, 24);
      // Frames with other salts are left over from before the last checkpoint.
      if (!frame.subarray(8, 16).equals(header.subarray(16, 24))) break;
      pending.push([frame.readUInt32BE(0), at + 24]);
      if (frame.readUInt32BE(4) === 0) continue;
      for (const [page, offset] of pending) committed.set(page, offset);
      pending = [];
    }
  });
  return committed;
}

export function layoutOf(file: InputFile): Layout {
  const header = file.read(0, 100);
  const stated = header.length === 100 ? header.readUInt16BE(16) : 0;
  const pageSize = stated === 1 ? 65_536 : stated;
  if (pageSize < 512 || pageSize & (pageSize - 1) || pageSize - header[20] < 480)
    throw damaged(file.path, 16, "the database's header is damaged");
  const logged = loggedPages(`${file.path}-wal`, pageSize);
  return {
    path: file.path,
    pageSize,
    usableSize: pageSize - header[20],
    pageCount: Math.floor(file.size / pageSize) + logged.size,
    logged,
  };
}

export class Pages {
  /** Some page that a tree points to is missing or damaged. */
  isBroken = false;
  readonly #layout: Layout;
  readonly #window: FileWindow;

  constructor(file: InputFile, layout: Layout, readAhead: number = 0) {
    this.#layout = layout;
    this.#window = new FileWindow(file, readAhead);
  }

  #page(number: number): Buffer {
    const { path, pageSize, logged } = this.#layout;
    const offset = logged.get(number);
    const page = offset
      ? withFile(`${path}-wal`, (log) => log.read(offset, pageSize))
      : this.#window.read((number - 1) * pageSize, pageSize);
    if (page.length < pageSize) throw new RangeError("a page is missing");
    return page;
  }

  /** The leaves of a table, in the order of its rows. */
  *leaves(root: number): Generator<number> {
    const interior = new Set<number>();
    const stack = [root];
    for (let visits = 0; stack.length > 0 && visits <= this.#layout.pageCount; visits++) {
      const number = stack.pop() as number;
      let isLeaf = false;
      try {
        const [page, at] = [this.#page(number), number === 1 ? 100 : 0];
        isLeaf = page[at] === LEAF;
        if (!isLeaf && (page[at] !== INTERIOR || interior.has(number))) throw new RangeError("the tree is damaged");
        if (!isLeaf) {
          interior.add(number);
          stack.push(page.readUInt32BE(at + 8));
          for (let i = page.readUInt16BE(at + 3) - 1; i >= 0; i--)
            stack.push(page.readUInt32BE(page.readUInt16BE(at + 12 + 2 * i)));
        }
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        this.isBroken = true;
      }
      if (isLeaf) yield number;
    }
    if (stack.length > 0) this.isBroken = true;
  }

  /** None if the page is no leaf of a table. */
  cells(number: number): Cell[] {
    const [page, at] = [this.#page(number), number === 1 ? 100 : 0];
    if (page[at] !== LEAF) return [];
    const usable = this.#layout.usableSize;
    const least = Math.floor(((usable - 12) * 32) / 255) - 23;
    return Array.from({ length: page.readUInt16BE(at + 3) }, (_, i) => {
      const [size, idAt] = varint(page, page.readUInt16BE(at + 8 + 2 * i));
      const [rowId, start] = varint(page, idAt);
      const filling = least + ((size - least) % (usable - 4));
      const length = size <= usable - 35 ? size : filling <= usable - 35 ? filling : least;
      if (start + length > page.length) throw new RangeError("a cell runs past its page");
      return {
        rowId,
        size,
        local: page.subarray(start, start + length),
        overflowPage: length < size ? page.readUInt32BE(start + length) : 0,
      };
    });
  }

  record({ size, local, overflowPage }: Cell): Buffer {
    if (size === local.length) return local;
    const { path, pageSize, usableSize, pageCount } = this.#layout;
    if (size > pageCount * pageSize) throw new RangeError("a record is longer than its file");
    checkBlockSize(size, path, overflowPage * pageSize);
    const record = Buffer.allocUnsafeSlow(size);
    for (let filled = local.copy(record), next = overflowPage; filled < size; ) {
      const page = this.#page(next);
      next = page.readUInt32BE(0);
      filled += page.copy(record, filled, 4, usableSize);
    }
    return record;
  }
}
