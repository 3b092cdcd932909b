// NTv2: records of 16 bytes. Eleven describe the file, and each sub-grid has eleven more and then its nodes. Longitudes
// count to the west, and each row runs from east to west.
import type { GridEnd } from "@fleetpose/geodesy/projection";
import { type InputFile, withFile } from "../io/input-file.ts";
import { badGrid, cutOff, type GridFile, isOnEarth, type Layout, type Rows, type StoredLattice } from "./grid-file.ts";

const RECORD_BYTES = 16;
const HEADER_RECORDS = 11;
const HEADER_BYTES = HEADER_RECORDS * RECORD_BYTES;
const ARC_SECONDS_IN: Record<string, number> = { SECONDS: 1, MINUTES: 60, DEGREES: 3600 };
/** Canada's, the largest, has 114. */
const MOST_SUBGRIDS = 10_000;

interface Header {
  text(record: number): string;
  integer(record: number): number;
  real(record: number): number;
}

export function looksLikeNtv2(head: Buffer): boolean {
  return head.toString("latin1", 0, 8) === "NUM_OREC";
}

function headerAt(file: InputFile, position: number, isLittle: boolean): Header {
  const bytes = file.read(position, HEADER_BYTES);
  if (bytes.length < HEADER_BYTES) throw cutOff(file.path, file.size, position + HEADER_BYTES);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const at = (record: number): number => record * RECORD_BYTES + 8;
  return {
    text: (record) => bytes.toString("latin1", at(record), at(record) + 8).replace(/[^!-~]/g, ""),
    integer: (record) => view.getInt32(at(record), isLittle),
    real: (record) => view.getFloat64(at(record), isLittle),
  };
}

function layoutOf(header: Header, unit: number): Layout {
  const [south, north, east, west, northStep, eastStep] = [4, 5, 6, 7, 8, 9].map((i) => (header.real(i) * unit) / 3600);
  const [rows, columns] = [(north - south) / northStep, (west - east) / eastStep].map((cells) => Math.round(cells) + 1);
  return { south, west: -west, northStep, eastStep, rows, columns };
}

function shiftsOf(bytes: Buffer, columns: number, unit: number, isLittle: boolean): Float32Array[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const [north, east] = [0, 1].map(() => new Float32Array(bytes.length / RECORD_BYTES));
  for (let node = 0; node < north.length; node++) {
    const mirrored = node + columns - 1 - 2 * (node % columns);
    north[mirrored] = unit * view.getFloat32(node * RECORD_BYTES, isLittle);
    east[mirrored] = -unit * view.getFloat32(node * RECORD_BYTES + 4, isLittle);
  }
  return [north, east];
}

export function openNtv2(file: InputFile): GridFile {
  const { path } = file;
  const isLittle = headerAt(file, 0, true).integer(0) === HEADER_RECORDS;
  const overview = headerAt(file, 0, isLittle);
  const [count, unit] = [overview.integer(2), ARC_SECONDS_IN[overview.text(3).toUpperCase()]];
  if (overview.integer(0) !== HEADER_RECORDS || !(count > 0 && count <= MOST_SUBGRIDS && unit > 0))
    throw badGrid(path, "its NTv2 header is damaged, or in text");
  const lattices: StoredLattice[] = [];
  for (let position = HEADER_BYTES; lattices.length < count; ) {
    const header = headerAt(file, position, isLittle);
    const layout = layoutOf(header, unit);
    if (!isOnEarth(layout) || layout.rows * layout.columns !== header.integer(10))
      throw badGrid(path, `the header at byte ${position} is damaged`);
    const [start, rowBytes] = [position + HEADER_BYTES, layout.columns * RECORD_BYTES];
    position = start + layout.rows * rowBytes;
    if (position > file.size) throw cutOff(path, file.size, position);
    const read = (rows: Rows): Float32Array[] => {
      const bytes = withFile(path, (again) => again.read(start + rows.first * rowBytes, rows.count * rowBytes));
      return shiftsOf(bytes, layout.columns, unit, isLittle);
    };
    lattices.push({ ...layout, read });
  }
  const endOf = (name: number, axis: number): GridEnd => ({
    name: overview.text(name),
    semiMajor: overview.real(axis),
  });
  return { path, kind: "shift", ends: [endOf(5, 7), endOf(6, 9)], lattices };
}
