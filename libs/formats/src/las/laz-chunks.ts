// Expands a LAZ file chunk by chunk.
import { FleetposeError } from "@fleetpose/errors";
import type { InputFile } from "../io/input-file.ts";
import { loadWasm } from "../io/load-wasm.ts";
import { badLas, type LasHeader, RECORD_LENGTHS } from "./las-header.ts";
import { IntegerDecoder } from "./laz-integers.ts";

const VARIABLE_CHUNKS = 0xffff_ffff;
const MAX_CHUNK_BYTES = 1 << 29;
/** Even equal points take more room than this: more means a damaged count, which would be decoded for hours. */
const MAX_POINTS_A_BYTE = 2000;
/** The decoder reads a few bytes ahead. */
const PADDING = 64;
/** For formats 6 to 8: the layers of a chunk, beside one for each extra byte. */
const LAYERS: Record<number, number> = { 6: 9, 7: 10, 8: 11 };

export interface Chunk {
  readonly at: number;
  readonly length: number;
  readonly points: number;
}

interface LazModule {
  readonly HEAPU8: Uint8Array;
  _malloc(bytes: number): number;
  _free(pointer: number): void;
  readonly ChunkDecoder: new () => {
    open(format: number, length: number, data: number): void;
    getPoint(target: number): void;
    delete(): void;
  };
}

export type ExpandChunk = (file: InputFile, chunk: Chunk, batchPoints: number) => Generator<Buffer>;

/** `settings` is the data of the "laszip encoded" record. */
export function readChunkTable(file: InputFile, header: LasHeader, settings: Buffer): Chunk[] {
  if (
    header.pointFormat > 8 ||
    header.pointFormat === 4 ||
    header.pointFormat === 5 ||
    settings.length < 34 ||
    settings.readUInt16LE(0) < 2
  ) {
    throw new FleetposeError(
      "format-unknown",
      `${file.path} is LAZ with waveforms, or of the first version. Expand it with laszip or PDAL.`,
    );
  }
  const chunkPoints = settings.readUInt32LE(12);
  const chunks: Chunk[] = [];
  let [at, remaining] = [header.pointsAt + 8, header.pointCount];
  try {
    // A writer that cannot seek puts the table's place at the file's end.
    const [stated, last] = [header.pointsAt, file.size - 8].map((place) =>
      Number(file.read(place, 8).readBigInt64LE(0)),
    );
    const tableAt = stated === -1 ? last : stated;
    const count = file.read(tableAt, 8).readUInt32LE(4);
    if (count > (tableAt - at) / header.recordLength) throw new RangeError("too many chunks");
    const table = new IntegerDecoder(Buffer.concat([file.read(tableAt + 8, 16 * count + PADDING), Buffer.alloc(4)]));
    for (let [length, listed] = [0, 0]; chunks.length < count && remaining > 0; at += length) {
      listed = chunkPoints === VARIABLE_CHUNKS ? table.next(listed, 0) : chunkPoints;
      length = table.next(length, 1);
      const points = Math.min(listed, remaining);
      if (
        length < 0 ||
        length > MAX_CHUNK_BYTES ||
        at + length > tableAt ||
        points < 0 ||
        points > length * MAX_POINTS_A_BYTE
      )
        throw new RangeError("a chunk is out of bounds");
      chunks.push({ at, length, points });
      remaining -= points;
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  if (remaining > 0) throw badLas(file.path, "it is cut off, or its table of chunks is damaged");
  return chunks;
}

/** laz-perf trusts the sizes of a chunk's layers. */
function layersFit(packed: Buffer, { pointFormat, recordLength }: LasHeader): boolean {
  if (pointFormat < 6) return true;
  const layers = LAYERS[pointFormat] + recordLength - RECORD_LENGTHS[pointFormat];
  let end = recordLength + 4 + 4 * layers;
  for (let i = 0; i < layers && end <= packed.length; i++) end += packed.readUInt32LE(recordLength + 4 + 4 * i);
  return end <= packed.length;
}

export async function loadChunkExpander(header: LasHeader): Promise<ExpandChunk> {
  const laz = await loadWasm(
    async () => (await (await import("laz-perf")).default.create({ printErr(): void {} })) as unknown as LazModule,
  );
  const { pointFormat, recordLength } = header;
  return function* (file: InputFile, { at, length, points }: Chunk, batchPoints: number): Generator<Buffer> {
    if (points === 0) return;
    const packed = file.read(at, length);
    const guarded = <T>(step: () => T): T => {
      try {
        if (layersFit(packed, header)) return step();
      } catch {
        // WebAssembly throws a trap or a bare pointer, neither of which says more than the message below.
      }
      throw badLas(file.path, `the compressed points at byte ${at} are damaged`);
    };
    const { memory, decoder } = guarded(() => {
      const memory = laz._malloc(recordLength + length + PADDING);
      const decoder = new laz.ChunkDecoder();
      laz.HEAPU8.set(packed, memory + recordLength);
      decoder.open(pointFormat, recordLength, memory + recordLength);
      return { memory, decoder };
    });
    try {
      for (let done = 0; done < points; done += batchPoints) {
        const batch = Buffer.allocUnsafeSlow(Math.min(batchPoints, points - done) * recordLength);
        guarded(() => {
          for (let to = 0; to < batch.length; to += recordLength) {
            decoder.getPoint(memory);
            const heap = laz.HEAPU8;
            for (let i = 0; i < recordLength; i++) batch[to + i] = heap[memory + i];
          }
        });
        yield batch;
      }
    } finally {
      guarded(() => {
        decoder.delete();
        laz._free(memory);
      });
    }
  };
}
