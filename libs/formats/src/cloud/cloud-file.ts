import { FleetposeError } from "@fleetpose/errors";
import { readWhole, type Scratch } from "../io/input-file.ts";
import { decodeText } from "../text/lines.ts";
import { type Cloud, checkPointCount, parseCloud } from "./cloud.ts";
import { looksLikePcd, parsePcd } from "./pcd.ts";
import { looksLikePly, parsePly } from "./ply.ts";

/** Of a cloud that is read whole. LAS is streamed, and has no such limit. */
const MAX_CLOUD_POINTS = 50_000_000;
const MAX_CLOUD_BYTES = 2 ** 31 - 1;
const MAX_BYTES_A_POINT = 256;
/** What fits a string. */
const MAX_TEXT_BYTES = 500e6;

/** Bare float32 records: KITTI's x, y, z, reflectance, or nuScenes' with the ring after them. */
function parseBin(bytes: Buffer, path: string, maxPoints: number): Cloud {
  const stride = /\.pcd\.bin$/i.test(path) ? 5 : 4;
  if (bytes.length % (4 * stride) !== 0) {
    throw new FleetposeError(
      "file-truncated",
      `${path} is cut off: its ${bytes.length} bytes are no whole number of ${4 * stride}-byte points (float32 x, y, z, intensity). Copy it again.`,
    );
  }
  const count = bytes.length / (4 * stride);
  checkPointCount(count, maxPoints, path);
  const positions = new Float32Array(bytes.buffer, bytes.byteOffset, count * stride);
  const intensities = new Float32Array(count);
  for (let i = 0; i < count; i++) intensities[i] = positions[i * stride + 3];
  return { count, positions, stride, intensities };
}

/** Lines of x, y, z and reflectance, as KITTI's unsynchronised drives have them. */
function parseXyz(bytes: Buffer, path: string, maxPoints: number): Cloud {
  const lines = decodeText(bytes)
    .split(/[\r\n]+/)
    .filter((line) => /^\s*[-+.\d]/.test(line));
  checkPointCount(lines.length, maxPoints, path);
  const names = ["x", "y", "z", "intensity"].slice(0, Math.max(3, lines[0]?.trim().split(/[\s;,]+/).length ?? 0));
  return parseCloud(
    lines,
    lines.length,
    names.map((name, offset) => ({ name, offset })),
    path,
  );
}

/**
 * Reads a PCD or PLY file, known by its content, or bare points, known by the ending .bin, .txt or .xyz.
 * A cloud that is read into `scratch` lasts until the next read.
 */
export function readCloud(path: string, maxPoints: number = MAX_CLOUD_POINTS, scratch?: Scratch): Cloud {
  const bytes = readWhole(path, Math.min(MAX_CLOUD_BYTES, maxPoints * MAX_BYTES_A_POINT), scratch);
  const head = decodeText(bytes.subarray(0, 1024));
  const isText = /^\s*(data|format)\s+ascii/im.test(head) || /\.(txt|xyz)$/i.test(path);
  if (isText && bytes.length > MAX_TEXT_BYTES) {
    throw new FleetposeError(
      "limit-exceeded",
      `${path} is text of more than ${MAX_TEXT_BYTES} bytes. Save it as binary.`,
    );
  }
  if (looksLikePly(head)) return parsePly(bytes, path, maxPoints);
  if (looksLikePcd(head)) return parsePcd(bytes, path, maxPoints);
  if (/\.bin$/i.test(path)) return parseBin(bytes, path, maxPoints);
  if (/\.(txt|xyz)$/i.test(path)) return parseXyz(bytes, path, maxPoints);
  throw new FleetposeError(
    "format-unknown",
    `${path} has no whole PCD or PLY header. Copy it again, or convert it to PCD.`,
  );
}
