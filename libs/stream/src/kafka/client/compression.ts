// kafkajs reads only gzip by itself, and other producers choose freely. We never compress: packed points barely shrink.
import { asBuffer } from "@fleetpose/messages";
import { decompress as unzstd } from "fzstd";
import kafkajs from "kafkajs";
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

export function registerDecompressors(): void {
  const { CompressionCodecs: codecs, CompressionTypes: types } = kafkajs;
  const decompressors = [
    [types.Snappy, unsnappy],
    [types.LZ4, lz4.decompress],
    [types.ZSTD, unzstd],
  ] as const;
  for (const [type, decompress] of decompressors) {
    codecs[type] = () => ({ decompress: async (bytes: Buffer) => asBuffer(decompress(bytes)) });
  }
}
