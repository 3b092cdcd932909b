// NOAA's GTX, big-endian: the south-west node and the steps as four doubles, the counts of rows and columns, and then floats.
import { type InputFile, withFile } from "../io/input-file.ts";
import { badGrid, cutOff, type GridFile, isOnEarth, type Rows } from "./grid-file.ts";

const HEADER_BYTES = 40;
const NO_VALUE = Math.fround(-88.8888);
/** Metres. Some files mark a node without a value by a huge one. */
const LARGEST_HEIGHT = 1000;

/** It has no mark of its own, so it is what a file is taken for last. */
export function openGtx(file: InputFile): GridFile {
  const { path, size } = file;
  const head = file.read(0, HEADER_BYTES);
  if (head.length < HEADER_BYTES) throw cutOff(path, size, HEADER_BYTES);
  const [south, west, northStep, eastStep] = [0, 8, 16, 24].map((at) => head.readDoubleBE(at));
  const layout = { south, west, northStep, eastStep, rows: head.readInt32BE(32), columns: head.readInt32BE(36) };
  if (!isOnEarth(layout)) throw badGrid(path, "it is neither NTv2, GTX nor GeoTIFF");
  const rowBytes = 4 * layout.columns;
  const needed = HEADER_BYTES + layout.rows * rowBytes;
  if (size < needed) throw cutOff(path, size, needed);
  if (size >= needed + layout.rows * rowBytes) throw badGrid(path, "it holds more than a float for each node");
  const read = ({ first, count }: Rows): Float32Array[] => {
    const bytes = withFile(path, (again) => again.read(HEADER_BYTES + first * rowBytes, count * rowBytes));
    const heights = Float32Array.from({ length: bytes.length / 4 }, (_, node) => bytes.readFloatBE(4 * node));
    return [heights.map((height) => (height === NO_VALUE || Math.abs(height) > LARGEST_HEIGHT ? Number.NaN : height))];
  };
  return { path, kind: "geoid", lattices: [{ ...layout, read }] };
}
