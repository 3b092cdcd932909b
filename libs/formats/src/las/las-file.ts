import type { Cloud } from "../cloud/cloud.ts";
import { type Findings, STRICT } from "../io/findings.ts";
import { InputFile, withFile } from "../io/input-file.ts";
import { badLas, type LasHeader, type LasVariableRecord, readLasHeader, readVariableRecords } from "./las-header.ts";
import { loadChunkExpander, readChunkTable } from "./laz-chunks.ts";

const BATCH_BYTES = 1 << 21;

/** A LAS or LAZ file of any size. */
export interface LasFile {
  readonly header: LasHeader;
  readonly variableRecords: readonly LasVariableRecord[];
  dataOf(record: LasVariableRecord): Buffer;
  /** The point records as plain LAS stores them, about 2 MB at a time. Each batch is the caller's to keep or change. */
  records(): Generator<Buffer>;
}

/** A batch of records, in the file's coordinates and time base. */
export function decodeLasRecords(
  batch: Buffer,
  { recordLength, pointFormat, scale, offset, timeBase }: LasHeader,
): Cloud {
  const count = Math.floor(batch.length / recordLength);
  const view = new DataView(batch.buffer, batch.byteOffset, batch.length);
  const [positions, intensities] = [new Float64Array(3 * count), new Float32Array(count)];
  const times = timeBase ? new Float64Array(count) : undefined;
  const timeAt = pointFormat < 6 ? 20 : 22;
  for (let i = 0, at = 0; i < count; i++, at += recordLength) {
    for (let axis = 0; axis < 3; axis++)
      positions[3 * i + axis] = view.getInt32(at + 4 * axis, true) * scale[axis] + offset[axis];
    intensities[i] = view.getUint16(at + 12, true);
    if (times) times[i] = view.getFloat64(at + timeAt, true);
  }
  return { count, positions, stride: 3, intensities, times };
}

type Batches = (file: InputFile, batchPoints: number) => Generator<Buffer>;

function plainBatches(
  { pointsAt, pointCount, recordLength }: LasHeader,
  path: string,
  size: number,
  findings: Findings,
): Batches {
  const present = Math.min(pointCount, Math.max(0, Math.floor((size - pointsAt) / recordLength)));
  if (present < pointCount)
    findings.reject(
      "recording-cut-off",
      `${path} is cut off: it has ${present} of ${pointCount} points. Copy it again.`,
    );
  return function* (file: InputFile, batchPoints: number): Generator<Buffer> {
    for (let done = 0; done < present; done += batchPoints) {
      yield file.read(pointsAt + done * recordLength, Math.min(batchPoints, present - done) * recordLength);
    }
  };
}

async function compressedBatches(
  header: LasHeader,
  path: string,
  records: readonly LasVariableRecord[],
): Promise<Batches> {
  const settings = records.find(
    ({ userId, recordId, isExtended }) => userId === "laszip encoded" && recordId === 22204 && !isExtended,
  );
  if (!settings) throw badLas(path, "it is marked as compressed, and has no LASzip record");
  const chunks = withFile(path, (file) => readChunkTable(file, header, file.read(settings.dataAt, settings.length)));
  const expand = await loadChunkExpander(header);
  return function* (file: InputFile, batchPoints: number): Generator<Buffer> {
    for (const chunk of chunks) yield* expand(file, chunk, batchPoints);
  };
}

/** With `findings`, a plain file that is cut off gives the points that it has. */
export async function openLas(path: string, findings: Findings = STRICT): Promise<LasFile> {
  const { header, size, records, missing } = withFile(path, (file) => {
    const header = readLasHeader(file);
    return { header, size: file.size, ...readVariableRecords(file, header) };
  });
  if (missing > 0)
    findings.note(
      "las-records-missing",
      `${path} lacks ${missing} of its variable-length records, which may hold its coordinate system.`,
    );
  const batches = header.isCompressed
    ? await compressedBatches(header, path, records)
    : plainBatches(header, path, size, findings);
  return {
    header,
    variableRecords: records,
    dataOf: ({ dataAt, length }: LasVariableRecord) => withFile(path, (file) => file.read(dataAt, length)),
    *records(): Generator<Buffer> {
      const file = new InputFile(path);
      try {
        yield* batches(file, Math.ceil(BATCH_BYTES / header.recordLength));
      } finally {
        file.close();
      }
    },
  };
}
