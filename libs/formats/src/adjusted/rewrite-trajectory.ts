// Writes a corrected trajectory in the format that it came in. Only positions and attitudes change.
import { ecefFromGeodetic, type Geodetic, nanoseconds, SECONDS_PER_WEEK, seconds } from "@fleetpose/geodesy";
import { DEGREE, vec3 } from "@fleetpose/geometry";
import Papa from "papaparse";
import { readPos } from "../gnss/pos.ts";
import { guessForm, type PosForm, type PosHeader, posFields, readHeaderLine } from "../gnss/pos-header.ts";
import { QUIET } from "../io/findings.ts";
import { readPieces } from "../io/input-file.ts";
import { openTable, parseNumber, readLines } from "../text/index.ts";
import { anglesOf, attitudeOf, COMPASS_RADIANS } from "../trajectory/attitude-angles.ts";
import {
  attitudeAt,
  columnsByName,
  EUROC_COLUMNS,
  type PoseColumns,
  TUM_COLUMNS,
  timeAt,
} from "../trajectory/named-columns.ts";
import { numbersAt, RowFault } from "../trajectory/pose-cells.ts";
import type { TrajectoryFile } from "../trajectory/read-trajectory.ts";
import { type ChangeAt, type ChangeOf, changesOf, type PoseChange } from "./pose-change.ts";

const SBET_BYTES = 17 * 8;

function* sbetPieces(path: string, start: number, changeAt: ChangeAt): Generator<Buffer> {
  for (const bytes of readPieces(path, { size: 1024 * SBET_BYTES })) {
    let at = 0;
    for (; at + SBET_BYTES <= bytes.length; at += SBET_BYTES) {
      const values = Array.from({ length: 11 }, (_, i) => bytes.readDoubleLE(at + 8 * i));
      const [second, latitude, longitude, height, , , , roll, pitch, heading, wander] = values;
      if (!values.every(Number.isFinite) || (latitude === 0 && longitude === 0)) continue;
      const change = changeAt(nanoseconds(second < start - SECONDS_PER_WEEK / 2 ? second + SECONDS_PER_WEEK : second));
      const place = change.place({ latitude, longitude, height });
      const angles = [roll, pitch, heading - wander];
      const turned = anglesOf(change.attitude(attitudeOf(angles, COMPASS_RADIANS), place), angles, COMPASS_RADIANS);
      turned[2] += wander;
      for (const [i, value] of [place.latitude, place.longitude, place.height].entries())
        bytes.writeDoubleLE(value, at + 8 + 8 * i);
      for (const [i, value] of turned.entries()) bytes.writeDoubleLE(value, at + 56 + 8 * i);
    }

    yield bytes.subarray(0, at);
  }
}

function sexagesimal(radians: number): string[] {
  const units = Math.round((Math.abs(radians) / DEGREE) * 3600e5);
  const [degrees, minutes] = [Math.floor(units / 3600e5), Math.floor(units / 60e5) % 60];
  return [
    `${radians < 0 ? "-" : ""}${degrees}`,
    String(minutes).padStart(2, "0"),
    ((units % 60e5) / 1e5).toFixed(5).padStart(8, "0"),
  ];
}

function posCoordinates(form: PosForm, place: Geodetic | null, old: readonly number[], change: PoseChange): string[] {
  if (form === "baseline" || !place) return vec3.add(vec3.at(old, 0), change.shift).map((value) => value.toFixed(4));
  const moved = change.place(place);
  if (form === "ecef") return ecefFromGeodetic(moved).map((value) => value.toFixed(4));
  const spell = (angle: number): string[] => (form === "dms" ? sexagesimal(angle) : [(angle / DEGREE).toFixed(9)]);
  return [...spell(moved.latitude), ...spell(moved.longitude), moved.height.toFixed(4)];
}

/** Each line keeps its layout. Lines that hold no solution stay as they are. */
function* posLines(path: string, changeAt: ChangeAt): Generator<string> {
  const header: PosHeader = { scale: null, form: null, base: null, heights: null };
  const epochs = readPos(path, QUIET);
  let next = epochs.next();
  for (const { number, text } of readLines(path)) {
    if (next.done || next.value.line !== number) {
      readHeaderLine(header, text, path);
      yield `${text}\n`;
      continue;
    }
    const { time, solution } = next.value;
    next = epochs.next();
    const old = posFields(text.replace(/(-\d\d)T(\d\d:)/i, "$1 $2"))
      .slice(2)
      .map(parseNumber);
    const fresh =
      solution.quality === "none"
        ? []
        : posCoordinates(header.form ?? guessForm(old), solution.position, old, changeAt(time));
    let field = /-\d\dT\d\d:/i.test(text) ? -1 : -2;
    const pointed = text.includes(".") ? text : text.replace(/(\d),(\d)/g, "$1.$2");
    yield `${pointed.replace(/[^\s,;|"]+/g, (cell) => fresh[field++] ?? cell)}\n`;
  }
}

function correctCells(cells: string[], columns: PoseColumns, changeAt: ChangeAt): void {
  const change = changeAt(timeAt(cells, columns));
  const rotation = attitudeAt(cells, columns);
  const position = columns.position && vec3.at(numbersAt(cells, columns.position), 0);
  const [latitude, longitude, height] = columns.place && cells[columns.place[0]] ? numbersAt(cells, columns.place) : [];
  const place =
    height === undefined ? null : change.place({ latitude: latitude * DEGREE, longitude: longitude * DEGREE, height });
  const store = (at: readonly number[] | null, values: readonly number[], digits: readonly number[]): void => {
    for (const [i, column] of (at ?? []).entries()) cells[column] = values[i].toFixed(digits[i] ?? digits[0]);
  };
  if (position) store(columns.position, vec3.add(position, change.shift), [5]);
  if (place) store(columns.place, [place.latitude / DEGREE, place.longitude / DEGREE, place.height], [10, 10, 5]);
  if (!rotation) return;
  const { angles } = columns;
  const turned = change.attitude(rotation, position ? null : place);
  if (angles?.convention)
    store(angles.columns, anglesOf(turned, numbersAt(cells, angles.columns), angles.convention), [8]);
  else store(columns.rotation, turned, [9]);
}

/** In UTF-8 with decimal points, and with commas between the cells unless it is TUM's. */
function* tableLines(path: string, { format }: TrajectoryFile, changeAt: ChangeAt): Generator<string> {
  const table = openTable(path);
  const columns = columnsByName(table) ?? (format === "euroc" ? EUROC_COLUMNS : TUM_COLUMNS);
  const isTum = format === "tum" && !/[,;]/.test(table.header ? String(table.preamble.at(-1)) : "");
  const line = (cells: readonly string[]): string => `${isTum ? cells.join(" ") : Papa.unparse([cells])}\n`;
  if (table.header) yield (isTum ? "# " : format === "euroc" ? "#" : "") + line(table.header);
  if (table.units) yield line(table.units);
  for (const { cells } of table.rows()) {
    try {
      correctCells(cells, columns, changeAt);
    } catch (fault) {
      // The reader has reported the row, which stays as it is.
      if (!(fault instanceof RowFault)) throw fault;
    }
    yield line([...cells, ...Array(Math.max((table.header?.length ?? 0) - cells.length, 0)).fill("")]);
  }
}

/** The pieces of the new file. `trajectory` is what was read from `path`, and must have times. */
export function rewriteTrajectory(
  path: string,
  trajectory: TrajectoryFile,
  changeOf: ChangeOf,
): Iterable<string | Buffer> {
  const changeAt = changesOf(trajectory, changeOf);
  if (trajectory.format === "sbet") return sbetPieces(path, seconds(trajectory.epoch), changeAt);
  return trajectory.format === "pos" ? posLines(path, changeAt) : tableLines(path, trajectory, changeAt);
}
