import { deserialize, serialize } from "node:v8";
import { crc32 } from "node:zlib";
import { FleetposeError } from "@fleetpose/errors";

/** Names a stage's state and the version of its layout. */
export interface SnapshotFormat {
  readonly stage: string;
  readonly version: number;
}

const MAGIC = "FPST";
const HEADER_BYTES = 8;

/**
 * The magic, a CRC-32, then the format and the state in V8's structured-clone encoding. That keeps typed arrays, bigints
 * and every bit of a double, and later releases of Node read what earlier ones wrote. The state must be plain data.
 */
export function encodeSnapshot(format: SnapshotFormat, state: unknown): Uint8Array {
  const body = serialize({ stage: format.stage, version: format.version, state });
  const header = Buffer.alloc(HEADER_BYTES, MAGIC);
  header.writeUInt32LE(crc32(body), MAGIC.length);
  return Buffer.concat([header, body]);
}

/**
 * V8 reads arrays back with each number in a box of its own. One such array slows every function that it reaches, for
 * good, so they are made anew. `seen` keeps what was shared shared.
 */
function unbox(value: unknown, seen: Map<object, unknown>): unknown {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return value;
  if (seen.has(value)) return seen.get(value);
  const isNumbers =
    Array.isArray(value) && Object.values(value).filter((item) => typeof item === "number").length === value.length;
  const result = isNumbers ? Array.from(Float64Array.from(value)) : value;
  seen.set(value, result);
  if (value instanceof Map) for (const [key, item] of value) value.set(key, unbox(item, seen));
  else if (!isNumbers) for (const [key, item] of Object.entries(value)) Reflect.set(value, key, unbox(item, seen));
  return result;
}

export function decodeSnapshot<State>(format: SnapshotFormat, snapshot: Uint8Array): State {
  // Typed arrays come back as views of the bytes, and the processor writes to them: so work on a copy.
  const bytes = Buffer.from(new Uint8Array(snapshot).buffer);
  const body = bytes.subarray(HEADER_BYTES);
  if (body.length === 0 || bytes.toString("latin1", 0, 4) !== MAGIC || bytes.readUInt32LE(4) !== crc32(body)) {
    throw new FleetposeError(
      "bad-checkpoint",
      `The ${format.stage} snapshot is damaged. Replay the drive from its start.`,
    );
  }
  const { stage, version, state } = deserialize(body);
  if (stage !== format.stage || version !== format.version) {
    throw new FleetposeError(
      "bad-checkpoint",
      `The snapshot holds version ${version} of the ${stage} state, and this is version ${format.version} of ` +
        `${format.stage}. Run the release that wrote it, or a later one.`,
    );
  }
  return unbox(state, new Map()) as State;
}
