// Other producers compress as they choose. We never do: packed points barely shrink.
import { gunzipSync } from "node:zlib";
import { asBuffer } from "@fleetpose/messages";
import { decompress as unzstd } from "fzstd";
import lz4 from "lz4js";
import snappy from "snappyjs";

const XERIAL_MAGIC = Buffer.from("\x82SNAPPY\0", "latin1");
const XERIAL_HEADER_BYTES = 16;

/** librdkafka sends one raw block. Java sends a header, then blocks that each follow their length. */
export function unsnappy(bytes: Buffer): Buffer {
  if (!bytes.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return snappy.uncompress(bytes);
  const blocks: Buffer[] = [];
  for (let start = XERIAL_HEADER_BYTES; start < bytes.length; ) {
    const end = start + 4 + bytes.readUInt32BE(start);
    blocks.push(snappy.uncompress(bytes.subarray(start + 4, end)));
    start = end;
  }
  return Buffer.concat(blocks);
}

/** By the number in a batch's attributes, less one. */
const DECOMPRESSORS: readonly ((bytes: Buffer) => Uint8Array)[] = [gunzipSync, unsnappy, lz4.decompress, unzstd];

export function decompress(codec: number, bytes: Buffer): Buffer {
  const decompressor = DECOMPRESSORS[codec - 1];
  if (!decompressor) throw new Error(`A batch has compression ${codec}, which is none of gzip, snappy, lz4 and zstd`);
  return asBuffer(decompressor(bytes));
}
