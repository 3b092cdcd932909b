import { FleetposeError } from "@fleetpose/errors";
import { quote } from "../io/findings.ts";
import { loadWasm } from "../io/load-wasm.ts";
import { checkBlockSize, damaged } from "./bag-index.ts";
import { expandLz4 } from "./lz4.ts";

export interface PackedChunk {
  readonly method: string;
  readonly bytes: Buffer;
  /** Expanded. */
  readonly size: number;
  /** What can be had of it is enough. */
  readonly isCut: boolean;
}

/** `path` and `offset` are for messages. */
export type Expand = (chunk: PackedChunk, path: string, offset: number) => Buffer;

type Codec = (packed: Buffer, size: number) => Uint8Array;

async function loadCodecs(): Promise<Map<string, Codec>> {
  const [zstd, bz2] = await Promise.all([import("@foxglove/wasm-zstd"), import("@foxglove/wasm-bz2")]);
  const bzip = await bz2.default.init();
  await zstd.default.isLoaded;
  return new Map<string, Codec>([
    ["", (packed) => packed],
    ["none", (packed) => packed],
    ["lz4", expandLz4],
    ["zstd", zstd.default.decompress],
    ["bz2", (packed, size) => bzip.decompress(packed, size)],
  ]);
}

let codecs: Promise<Map<string, Codec>> | undefined;

export async function loadExpander(): Promise<Expand> {
  codecs ??= loadWasm(loadCodecs);
  const known = await codecs;
  return ({ method, bytes, size, isCut }, path, offset) => {
    const codec = known.get(method);
    if (!codec) {
      throw new FleetposeError(
        "format-unknown",
        `${path}, byte ${offset}: a chunk is compressed with ${quote(method)}, not with lz4, zstd or bz2.`,
      );
    }
    checkBlockSize(size, path, offset);
    let output: Uint8Array = Buffer.alloc(0);
    try {
      output = codec(bytes, size);
    } catch {
      // The codecs' own messages say no more than the one below.
    }
    if (output.length !== size && !isCut) throw damaged(path, offset, `a chunk does not expand to its ${size} bytes`);
    return Buffer.from(output.buffer, output.byteOffset, output.length);
  };
}

/** The size that a zstd frame states for its content, or null if the bytes are no such frame. */
export function zstdContentSize(bytes: Buffer): number | null {
  if (bytes.length < 18 || bytes.readUInt32LE(0) !== 0xfd2fb528) return null;
  const isSingleSegment = (bytes[4] & 32) !== 0;
  const at = (isSingleSegment ? 5 : 6) + [0, 1, 2, 4][bytes[4] & 3];
  const width = [isSingleSegment ? 1 : 0, 2, 4, 6][bytes[4] >> 6];
  return width === 0 ? null : bytes.readUIntLE(at, width) + (width === 2 ? 256 : 0);
}
