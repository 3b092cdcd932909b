// The EPSG register, as tools/crs-register.py takes it from PROJ. Each table is parsed when it is first needed.
import type { Vec3 } from "@fleetpose/geometry";
import type { Area } from "./area.ts";
import * as generated from "./register.generated.ts";

export const REGISTER_VERSION: string = generated.VERSION;

export interface Ellipsoid {
  readonly semiMajor: number;
  /** 0 for a sphere. */
  readonly inverseFlattening: number;
}

export interface Datum {
  /** EPSG's. Null for one that only a definition's own parameters tie to WGS 84. */
  readonly code: number | null;
  readonly name: string;
  readonly ellipsoid: Ellipsoid;
}

export interface Helmert {
  readonly kind: "helmert";
  /** Three shifts in metres, three turns in arc-seconds by the position vector convention, and a scale in ppm. */
  readonly values: readonly number[];
  /** The same a year, from `epoch`. */
  readonly rates?: readonly number[];
  readonly epoch?: number;
  /** Molodensky-Badekas's centre of the turn. */
  readonly pivot?: Vec3;
  /** Only a transformation between three-dimensional frames says anything of heights. */
  readonly movesHeight?: boolean;
}

/** Arc-seconds. */
export interface Offsets {
  readonly kind: "offsets";
  readonly north: number;
  readonly east: number;
}

export interface GridNames {
  /** The names under which it is published. */
  readonly files: readonly string[];
  /** Whether cdn.proj.org has the first. */
  readonly isOnCdn: boolean;
}

export interface GridShift extends GridNames {
  readonly kind: "grid";
  /** The file shifts from the target to the source. */
  readonly isReversed: boolean;
}

export interface Operation<Method> {
  /** Such as "EPSG:4833". Null for what a user's file defines. */
  readonly id: string | null;
  readonly name: string;
  /** Codes of datums. */
  readonly source: number | null;
  readonly target: number | null;
  /** Metres, as the register states it. */
  readonly accuracy: number | null;
  readonly area: Area | null;
  /** It was fitted at sea, though the rectangle of its area may cover land. */
  readonly isOffshore?: boolean;
  readonly method: Method;
}

export type Transformation = Operation<Helmert | Offsets | GridShift>;

/** From heights above the ellipsoid of its source to those in its target, a vertical datum. */
export type GeoidModel = Operation<GridNames>;

export interface RegisteredSystem {
  readonly wkt: string;
  readonly area: Area | null;
}

type SystemRow = [
  code: number,
  name: string,
  template: number,
  area: number | null,
  base: number | null,
  values: string,
];
type CompoundRow = [code: number, name: string, horizontal: number, vertical: number];
type DatumRow = [
  code: number,
  name: string,
  semiMajor: number,
  inverseFlattening: number,
  meridian: string,
  degreesEast: number,
  systems: number[],
  names: string[],
];
type VerticalDatumRow = [code: number, systems: number[], names: string[]];
type OperationRow<Method> = [string, string, number, number, number | null, number | null, 0 | 1, Method];

function once<Value>(make: () => Value): () => Value {
  let value: Value | undefined;
  return () => {
    value ??= make();
    return value;
  };
}

function table<Row>(json: string): () => Row[] {
  return once(() => JSON.parse(json));
}

/** The first row wins a key that several have. */
function index<Row, Key>(rows: () => Row[], keysOf: (row: Row) => readonly Key[]): () => Map<Key, Row> {
  return once(
    () =>
      new Map(
        rows()
          .toReversed()
          .flatMap((row) => keysOf(row).map((key): [Key, Row] => [key, row])),
      ),
  );
}

/** Dialects differ in case, spaces and signs, and Esri's puts "D_" before a datum and "GCS_" before its system. */
export function plainName(name: string): string {
  return name
    .normalize("NFD")
    .toLowerCase()
    .replace(/^(d|gcs)_/, "")
    .replace(/[^a-z0-9+]/g, "");
}

const [areas, templates] = [table<Area>(generated.AREAS), table<string>(generated.TEMPLATES)];
const [datums, verticalDatums] = [
  table<DatumRow>(generated.DATUMS),
  table<VerticalDatumRow>(generated.VERTICAL_DATUMS),
];
const systems = index(table<SystemRow>(generated.SYSTEMS), ([code]) => [code]);
const compounds = index(table<CompoundRow>(generated.COMPOUNDS), ([code]) => [code]);
const datumsByCode = index(datums, ([code]) => [code]);
const datumsBySystem = index(datums, (row) => row[6]);
const datumsByName = index(datums, (row) => row[7].map(plainName));
const datumsBySystemName = index(datums, (row) => [plainName(row[1])]);
const datumsByMeridian = index(datums, (row) => [plainName(row[4])]);
const verticalsByCode = index(verticalDatums, ([code]) => [code]);
const verticalsBySystem = index(verticalDatums, (row) => row[1]);
const verticalsByName = index(verticalDatums, (row) => row[2].map(plainName));

function operations<Method>(json: string): () => Operation<Method>[] {
  return once(() =>
    table<OperationRow<Method>>(json)().map(([id, name, source, target, accuracy, area, offshore, method]) => {
      const extent = { area: area === null ? null : areas()[area], isOffshore: offshore === 1 };
      return { id, name, source, target, accuracy, ...extent, method };
    }),
  );
}

export const transformations: () => readonly Transformation[] = operations(generated.TRANSFORMATIONS);
/** For some datums, the operations that the register chains to reach WGS 84. */
export const chainsToWgs84: () => readonly (readonly [datum: number, ids: readonly string[]])[] = table(
  generated.CHAINS,
);
export const geoidModels: () => readonly GeoidModel[] = operations(generated.GEOIDS);

/** A geographic, projected or vertical system. */
export function registeredSystem(code: number): RegisteredSystem | null {
  const row = systems().get(code);
  if (!row) return null;
  const [, name, template, area, base, text] = row;
  const values = text.split(" ");
  const wkt = templates()[template].replace(/{(\w+)}/g, (_, hole: string) => {
    if (hole === "base") return registeredSystem(base as number)?.wkt.replace(/,AXIS\[[^\]]*]/g, "") ?? "";
    return hole === "name" ? name : hole === "code" ? `${code}` : (values.shift() as string);
  });
  return { wkt, area: area === null ? null : areas()[area] };
}

export function registeredCompound(code: number): { name: string; horizontal: number; vertical: number } | null {
  const row = compounds().get(code);
  return row ? { name: row[1], horizontal: row[2], vertical: row[3] } : null;
}

function datumOf(row: DatumRow | undefined): Datum | null {
  return row ? { code: row[0], name: row[1], ellipsoid: { semiMajor: row[2], inverseFlattening: row[3] } } : null;
}

export function datumOfCode(code: number): Datum | null {
  return datumOf(datumsByCode().get(code));
}

/** Of a geographic or geocentric system. */
export function datumOfSystem(code: number): Datum | null {
  return datumOf(datumsBySystem().get(code));
}

/** By the name of its geographic system, or by any of its own. */
export function datumOfName(name: string): Datum | null {
  return datumOf(datumsBySystemName().get(plainName(name)) ?? datumsByName().get(plainName(name)));
}

/** Degrees east of Greenwich. */
export function meridianOfName(name: string): number | undefined {
  return datumsByMeridian().get(plainName(name))?.[5];
}

/** Its code, by the first clue that tells. */
export function verticalDatumOf(clues: { code: number | null; system: number | null; name: string }): number | null {
  const row =
    verticalsByCode().get(clues.code ?? 0) ??
    verticalsBySystem().get(clues.system ?? 0) ??
    verticalsByName().get(plainName(clues.name));
  return row?.[0] ?? null;
}
