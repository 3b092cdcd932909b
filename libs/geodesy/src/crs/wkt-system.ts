// What a definition in WKT 1, WKT 2 or Esri's dialect says. Whatever is not understood is a fault, and never a default.
import { DEGREE } from "@fleetpose/geometry";
import {
  type Axes,
  type MapProjection,
  mapProjection,
  methodNamed,
  type Parameters,
  quantityOf,
  roleOf,
} from "./map-projections.ts";
import {
  type Datum,
  datumOfCode,
  datumOfName,
  datumOfSystem,
  type Ellipsoid,
  meridianOfName,
  plainName,
  verticalDatumOf,
} from "./register.ts";
import {
  childOf,
  childrenOf,
  DefinitionFault,
  epsgCodeOf,
  nameOf,
  numberOf,
  parseWkt,
  type WktNode,
} from "./wkt-tree.ts";

export interface VerticalSystem {
  readonly title: string;
  /** Null if the register does not know it. */
  readonly datum: number | null;
  /** Metres in its unit. */
  readonly unit: number;
}

export interface Definition {
  /** The name that the text gives its horizontal part. */
  readonly title: string;
  readonly datum: Datum;
  /** The text's own seven parameters from its datum to WGS 84, as a `Helmert` has them. */
  readonly toWgs84: readonly number[] | null;
  /** Null for latitude and longitude. */
  readonly map: MapProjection | null;
  /** Radians east of Greenwich, from which its longitudes count. */
  readonly meridian: number;
  /** Metres in the unit of length. */
  readonly unit: number;
  /** It has a third axis, for heights above its own ellipsoid. */
  readonly hasHeights: boolean;
  readonly vertical: VerticalSystem | null;
}

const PROJECTED = ["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC = ["GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "GEODCRS", "GEODETICCRS", "BASEGEOGCRS", "BASEGEODCRS"];
const VERTICAL = ["VERT_CS", "VERTCS", "VERTCRS", "VERTICALCRS"];
const UNITS = ["UNIT", "LENGTHUNIT", "ANGLEUNIT", "SCALEUNIT"];
const [FOOT, US_FOOT, ARC_SECOND] = [0.3048, 1200 / 3937, DEGREE / 3600];
const SEVEN_PARAMETERS = [
  ...["xaxistranslation", "yaxistranslation", "zaxistranslation"],
  ...["xaxisrotation", "yaxisrotation", "zaxisrotation", "scaledifference"],
];

/** Metres or radians in the unit of a node, or of its axes. A name is trusted first: some writers give a foot the factor 1. */
function unitOf(node: WktNode | undefined): number | undefined {
  const unit = childOf(node, ...UNITS) ?? childOf(childOf(node, "AXIS"), ...UNITS);
  if (!unit) return undefined;
  const factor = numberOf(unit, 1);
  if (!(factor > 0)) throw new DefinitionFault(`its unit ${nameOf(unit).slice(0, 40)} has no size`);
  if (factor === 1 && /f(oo|ee)?t/i.test(nameOf(unit))) return /us/i.test(nameOf(unit)) ? US_FOOT : FOOT;
  // The factor of a degree or a grad comes rounded.
  return [DEGREE, 0.9 * DEGREE].find((angle) => Math.abs(factor / angle - 1) < 1e-6) ?? factor;
}

function ellipsoidOf(datum: WktNode): Ellipsoid {
  const node = childOf(datum, "SPHEROID", "ELLIPSOID");
  if (!node) throw new DefinitionFault("it names no ellipsoid");
  const [semiMajor, inverseFlattening] = [numberOf(node, 1, false) * (unitOf(node) ?? 1), numberOf(node, 2)];
  if (Math.abs(semiMajor - 6.37e6) < 1e5 && (inverseFlattening === 0 || inverseFlattening > 100))
    return { semiMajor, inverseFlattening };
  throw new DefinitionFault("its ellipsoid is not one of the Earth");
}

/** To the digits that writers keep, which is about a centimetre on the ground. */
function isSameShape(a: Ellipsoid, b: Ellipsoid): boolean {
  return Math.abs(a.semiMajor - b.semiMajor) < 0.01 && Math.abs(a.inverseFlattening - b.inverseFlattening) < 1e-4;
}

function datumOf(base: WktNode, hasOwnShift: boolean): Datum {
  const node = childOf(base, "DATUM", "GEODETICDATUM", "TRF", "ENSEMBLE");
  if (!node) throw new DefinitionFault("it names no datum");
  const [name, ellipsoid] = [nameOf(node).slice(0, 80), ellipsoidOf(node)];
  const known =
    datumOfCode(epsgCodeOf(node) ?? 0) ??
    datumOfSystem(epsgCodeOf(base) ?? 0) ??
    datumOfName(name) ??
    datumOfName(name.replace(/[ _]ensemble$/, "")) ??
    datumOfName(`${name} ensemble`);
  if (known && isSameShape(known.ellipsoid, ellipsoid)) return known;
  if (hasOwnShift) return { code: null, name, ellipsoid };
  throw new DefinitionFault(
    known
      ? `its ellipsoid is not that of its datum, ${known.name}`
      : `its datum, "${name}", is not known, and it has no TOWGS84`,
  );
}

/** Degrees. WKT 1 leaves the unit open, so a name that is known counts first. */
function meridianOf(base: WktNode, angle: number): number {
  const node = childOf(base, "PRIMEM", "PRIMEMERIDIAN");
  if (!node) return 0;
  const [value, named] = [numberOf(node, 1), meridianOfName(nameOf(node))];
  const readings = [value, (value * (unitOf(node) ?? angle)) / DEGREE];
  if (named !== undefined && readings.some((degrees) => Math.abs(degrees - named) < 1e-6)) return named;
  if (unitOf(node) || readings[0] === readings[1]) return readings[1];
  throw new DefinitionFault("the unit of its prime meridian cannot be told");
}

/** In a file, x is the easting or westing wherever the register puts it, as in GDAL. Krovak's southing stays first. */
function axesOf(system: WktNode): Axes | undefined {
  const [first, second] = childrenOf(system, "AXIS").map(({ values }) => values[1]?.toLowerCase());
  const axes = `${first} ${second}`;
  // About a pole both axes point north, or both south.
  if (!first || axes === "north north" || axes === "south south") return undefined;
  if (axes === "north east") return "east north";
  if (axes === "east north" || axes === "west south" || axes === "south west") return axes;
  throw new DefinitionFault(`its axes point ${first} and ${second}, which is not supported`);
}

function mapOf(system: WktNode, ellipsoid: Ellipsoid, meridian: number, angle: number, length: number): MapProjection {
  const conversion = childOf(system, "CONVERSION") ?? system;
  const name = nameOf(childOf(conversion, "PROJECTION", "METHOD"));
  // A method that is not supported is the fault to name, and not one of its parameters.
  methodNamed(name);
  const parameters: Parameters = {};
  for (const node of childrenOf(conversion, "PARAMETER")) {
    const role = roleOf(nameOf(node));
    if (!role || role in parameters)
      throw new DefinitionFault(`its parameter ${nameOf(node).slice(0, 60)} is not understood`);
    const quantity = quantityOf(role);
    const unit = unitOf(node) ?? { angle, length, ratio: 1 }[quantity];
    parameters[role] = numberOf(node, 1) * (quantity === "angle" ? unit / DEGREE : unit);
  }
  if (parameters.longitude !== undefined) parameters.longitude += meridian;
  // WKT 1 has no name for the web's Mercator, so GDAL says it in an extension.
  const isWeb = /\+proj=merc \+a=6378137 \+b=6378137\b/.test(childOf(system, "EXTENSION")?.values[1] ?? "");
  if (!isWeb && /^mercator/i.test(name) && /pseudo|web|google/i.test(nameOf(system)) && !/auxiliary/i.test(name))
    throw new DefinitionFault("it is named as the web's Mercator, and defined as the true one");
  return mapProjection(isWeb ? "Popular Visualisation Pseudo Mercator" : name, parameters, ellipsoid, axesOf(system));
}

function verticalOf(system: WktNode): VerticalSystem | null {
  const node = childOf(system, "VERT_DATUM", "VDATUM", "VERTICALDATUM", "VRF", "ENSEMBLE");
  // Esri names a geodetic datum for ellipsoidal heights, and WKT 1 has the type 2002 for them.
  if (!node || node.values[1] === "2002") return null;
  const esri = (name: string): string | undefined =>
    childrenOf(system, "PARAMETER").find((one) => plainName(nameOf(one)) === name)?.values[1];
  if (/down/i.test(childOf(system, "AXIS")?.values[1] ?? "") || Number(esri("direction")) < 0)
    throw new DefinitionFault("it has depths, and only heights are supported");
  if (Number(esri("verticalshift") ?? 0) !== 0) throw new DefinitionFault("its heights have a shift of their own");
  const datum = verticalDatumOf({ code: epsgCodeOf(node), system: epsgCodeOf(system), name: nameOf(node) });
  return { title: nameOf(system), datum, unit: unitOf(system) ?? 1 };
}

/** Of WKT 2's BOUNDCRS, which gives metres, arc-seconds and a scale factor. */
function boundShiftOf(bound: WktNode): number[] | null {
  const abridged = childOf(bound, "ABRIDGEDTRANSFORMATION");
  const method = plainName(nameOf(childOf(abridged, "METHOD")));
  const target = nameOf(childOf(bound, "TARGETCRS")?.children[0]);
  if (!/^(geocentrictranslations|positionvector|coordinateframe)/.test(method) || plainName(target) !== "wgs84")
    return null;
  return SEVEN_PARAMETERS.map((name, i) => {
    const node = childrenOf(abridged, "PARAMETER").find((one) => plainName(nameOf(one)) === name);
    const [value, unit] = [node ? numberOf(node, 1) : 0, unitOf(node)];
    if (i < 3) return value * (unit ?? 1);
    if (i < 6) return ((method.startsWith("coordinateframe") ? -value : value) * (unit ?? ARC_SECOND)) / ARC_SECOND;
    return 1e6 * (unit ? value * unit : value && value - 1);
  });
}

function ownShiftOf(base: WktNode, bound: WktNode | undefined): number[] | null {
  const node = childOf(childOf(base, "DATUM"), "TOWGS84");
  if (!node) return bound ? boundShiftOf(bound) : null;
  if (![3, 7].includes(node.values.length)) throw new DefinitionFault("its TOWGS84 has neither 3 nor 7 numbers");
  return SEVEN_PARAMETERS.map((_, i) => (i < node.values.length ? numberOf(node, i, false) : 0));
}

interface Part {
  readonly system: WktNode;
  readonly bound?: WktNode;
}

/** The single systems of a text, out of their wrappings. */
function partsOf(nodes: readonly WktNode[], bound?: WktNode): Part[] {
  return nodes.flatMap((node) => {
    if (["COMPD_CS", "COMPOUNDCRS"].includes(node.keyword)) return partsOf(node.children, bound);
    if (node.keyword === "BOUNDCRS") return partsOf(childOf(node, "SOURCECRS")?.children ?? [], node);
    return [{ system: node, bound }];
  });
}

/** With `withHeights` false, a vertical system is passed over. */
export function readDefinition(wkt: string, withHeights: boolean = true): Definition {
  const parts = partsOf(parseWkt(wkt));
  const horizontal = parts.find(({ system }) => [...PROJECTED, ...GEOGRAPHIC].includes(system.keyword));
  const vertical = parts.find(({ system }) => VERTICAL.includes(system.keyword));
  if (vertical && parts.length === 1)
    throw new DefinitionFault("it has heights alone, and needs a horizontal system before it");
  if (!horizontal) throw new DefinitionFault("it is neither projected nor geographic");
  const { system, bound } = horizontal;
  const isProjected = PROJECTED.includes(system.keyword);
  if (!isProjected && /cartesian|spherical/i.test(nameOf(childOf(system, "CS"))))
    throw new DefinitionFault("it is geocentric");
  const base = isProjected ? childOf(system, ...GEOGRAPHIC) : system;
  if (!base) throw new DefinitionFault("it names no datum");
  const toWgs84 = ownShiftOf(base, bound);
  const datum = datumOf(base, toWgs84 !== null);
  const angle = unitOf(base) ?? DEGREE;
  const meridian = meridianOf(base, angle);
  if (!isProjected && angle !== DEGREE) throw new DefinitionFault("its latitudes are not in degrees");
  if (!isProjected && axesOf(system)?.includes("west")) throw new DefinitionFault("its longitudes count to the west");
  const unit = isProjected ? unitOf(system) : 1;
  if (unit === undefined) throw new DefinitionFault("it names no unit of length");
  return {
    title: nameOf(system),
    datum,
    toWgs84,
    map: isProjected ? mapOf(system, datum.ellipsoid, meridian, angle, unit) : null,
    meridian: meridian * DEGREE,
    unit,
    hasHeights: childrenOf(system, "AXIS").length === 3,
    vertical: vertical && withHeights ? verticalOf(vertical.system) : null,
  };
}
