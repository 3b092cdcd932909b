import { closeSync, fsyncSync, openSync, writeSync } from "node:fs";
import { FleetposeError } from "@fleetpose/errors";
import { statOf, withFile } from "../io/input-file.ts";
import { decodeLasRecords, type LasFile } from "../las/las-file.ts";
import type { LasVariableRecord } from "../las/las-header.ts";

/** Moves points in place. They are in the file's coordinates and time base. */
export type MovePoints = (positions: Float64Array, times: Float64Array) => void;

const PIECE_BYTES = 1 << 22;

/** They describe the compression, or index the points by their places. */
function isObsolete({ userId }: LasVariableRecord): boolean {
  return ["laszip encoded", "copc", "LAStools"].includes(userId);
}

function* piecesOf(path: string, start: number, end: number): Generator<Buffer> {
  for (let at = start; at < end; at += PIECE_BYTES)
    yield withFile(path, (file) => file.read(at, Math.min(PIECE_BYTES, end - at)));
}

function* recordPieces(path: string, records: readonly LasVariableRecord[]): Generator<Buffer> {
  for (const { head, dataAt, length } of records) yield* piecesOf(path, dataAt - head.length, dataAt + length);
}

class Totals {
  count = 0;
  readonly low = [Infinity, Infinity, Infinity];
  readonly high = [-Infinity, -Infinity, -Infinity];
  /** By return number. */
  readonly returns = new Float64Array(16);
}

function storePositions(
  batch: Buffer,
  positions: Float64Array,
  { header }: LasFile,
  path: string,
  totals: Totals,
): void {
  const { recordLength, scale, offset, pointFormat } = header;
  const view = new DataView(batch.buffer, batch.byteOffset, batch.length);
  for (let axis = 0; axis < 3; axis++) {
    let low = totals.low[axis];
    let high = totals.high[axis];
    for (let i = axis, at = 4 * axis; i < positions.length; i += 3, at += recordLength) {
      const stored = Math.floor((positions[i] - offset[axis]) / scale[axis] + 0.5);
      if (stored !== (stored | 0)) {
        throw new FleetposeError(
          "limit-exceeded",
          `A corrected point of ${path} is beyond the range of its scale and offset. Write it with an offset nearer to its points.`,
        );
      }
      view.setInt32(at, stored, true);
      const value = stored * scale[axis] + offset[axis];
      if (value < low) low = value;
      if (value > high) high = value;
    }
    totals.low[axis] = low;
    totals.high[axis] = high;
  }
  for (let at = 14; at < batch.length; at += recordLength) totals.returns[batch[at] & (pointFormat < 6 ? 7 : 15)]++;
  totals.count += positions.length / 3;
}

/** For a file that was cut off. */
function storeCounts(bytes: Buffer, { count, returns }: Totals, isLong: boolean): void {
  const counts = [count, ...returns.subarray(1)];
  if (bytes.readUInt32LE(107) > 0) for (let i = 0; i < 6; i++) bytes.writeUInt32LE(counts[i], 107 + 4 * i);
  if (isLong) for (let i = 0; i < 16; i++) bytes.writeBigUInt64LE(BigInt(counts[i]), 247 + 8 * i);
}

/**
 * Copies a LAS or LAZ file with point times to a new, plain LAS file, with its points moved. Every other byte of every
 * point stays, as do the version, the scale, the order and the variable-length records. It yields the points written.
 */
export function* rewriteLas(las: LasFile, path: string, target: string, move: MovePoints): Generator<number> {
  const { header } = las;
  const bytes = Buffer.from(header.bytes);
  const isLong = bytes[25] >= 4 && bytes.length >= 375;
  const kept = las.variableRecords.filter((record) => !isObsolete(record));
  const [leading, trailing] = [
    kept.filter(({ isExtended }) => !isExtended),
    kept.filter(({ isExtended }) => isExtended),
  ];
  const totals = new Totals();
  const descriptor = openSync(target, "wx");
  let size = 0;
  const append = (pieces: Iterable<Buffer>): void => {
    for (const piece of pieces) {
      for (let at = 0; at < piece.length; ) at += writeSync(descriptor, piece, at, piece.length - at, size + at);
      size += piece.length;
    }
  };
  try {
    append([bytes]);
    // A plain file keeps its layout to the byte, so that offsets to its waveforms stay right.
    append(header.isCompressed ? recordPieces(path, leading) : piecesOf(path, bytes.length, header.pointsAt));
    bytes.writeUInt32LE(size, 96);
    for (const batch of las.records()) {
      const { positions, times } = decodeLasRecords(batch, header);
      move(positions as Float64Array, times as Float64Array);
      storePositions(batch, positions as Float64Array, las, path, totals);
      append([batch]);
      yield totals.count;
    }
    const isWhole = totals.count === header.pointCount;
    if (isLong && (header.isCompressed || !isWhole)) {
      bytes.writeBigUInt64LE(BigInt(trailing.length > 0 ? size : 0), 235);
      bytes.writeUInt32LE(trailing.length, 243);
    }
    if (header.isCompressed) {
      bytes[104] = header.pointFormat;
      bytes.writeUInt32LE(leading.length, 100);
      append(recordPieces(path, trailing));
    } else if (isWhole) append(piecesOf(path, size, statOf(path).size));
    else storeCounts(bytes, totals, isLong);
    for (let axis = 0; axis < 3 && totals.count > 0; axis++) {
      bytes.writeDoubleLE(totals.high[axis], 179 + 16 * axis);
      bytes.writeDoubleLE(totals.low[axis], 187 + 16 * axis);
    }
    size = 0;
    append([bytes]);
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
