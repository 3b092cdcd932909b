// The map projections that are known to agree with PROJ, under their names in WKT 1, WKT 2 and Esri's dialect. proj4js does
// the sums, and never sees a datum.
import { DEGREE } from "@fleetpose/geometry";
import proj4 from "proj4";
import { type Ellipsoid, plainName } from "./register.ts";
import { DefinitionFault } from "./wkt-tree.ts";

const ROLE_NAMES = {
  latitude: /^latitudeof(origin|naturalorigin|falseorigin|center|projectioncentre)$/,
  longitude: /^(centralmeridian|longitudeof(origin|naturalorigin|falseorigin|center|projectioncentre))$/,
  parallel: /^(standardparallel1|latitudeof(1st)?standardparallel)$/,
  secondParallel: /^(standardparallel2|latitudeof2ndstandardparallel)$/,
  pseudoParallel: /^(pseudostandardparallel1|latitudeofpseudostandardparallel)$/,
  azimuth: /^(azimuth(ofinitialline|atprojectioncentre)?|colatitudeofconeaxis)$/,
  skew: /^(rectifiedgridangle|anglefromrectifiedtoskewgrid|xyplanerotation)$/,
  scale: /^scalefactor(atnaturalorigin|oninitialline|atprojectioncentre|onpseudostandardparallel)?$/,
  easting: /^(falseeasting|eastingat(falseorigin|projectioncentre))$/,
  northing: /^(falsenorthing|northingat(falseorigin|projectioncentre))$/,
  height: /^(height|projectionplaneoriginheight)$/,
  ellipsoidScale: /^ellipsoidscalingfactor$/,
  xScale: /^xscale$/,
  yScale: /^yscale$/,
  sphereType: /^auxiliaryspheretype$/,
};

export type Role = keyof typeof ROLE_NAMES;

/** Degrees and metres. The longitude counts from Greenwich. */
export type Parameters = Partial<Record<Role, number>>;

export function roleOf(name: string): Role | undefined {
  const plain = plainName(name);
  return (Object.keys(ROLE_NAMES) as Role[]).find((role) => ROLE_NAMES[role].test(plain));
}

export function quantityOf(role: Role): "angle" | "length" | "ratio" {
  if (["easting", "northing", "height"].includes(role)) return "length";
  return /scale|type/i.test(role) ? "ratio" : "angle";
}

/** Where x and y point. */
export type Axes = "east north" | "west south" | "south west";

interface Method {
  readonly names: RegExp;
  /** What it reads beside the longitude and the false origin. Any other parameter must be neutral. */
  readonly roles: readonly Role[];
  /** As proj4js takes it. */
  terms(parameters: Parameters, ellipsoid: Ellipsoid): string;
  /** Where the method itself says. */
  readonly axes?: Axes;
}

const NEUTRAL: Parameters = { scale: 1, ellipsoidScale: 1, xScale: 1, yScale: 1 };
/** The one Krovak projection that there is. */
const KROVAK = { azimuth: 30.28813975, pseudoParallel: 78.5, semiMajor: 6377397.155 };

function need(value: number | undefined, what: string): number {
  if (value === undefined) throw new DefinitionFault(`its projection lacks ${what}`);
  return value;
}

function atOrigin(name: string): Method["terms"] {
  return ({ latitude = 0, scale = 1 }) => `+proj=${name} +lat_0=${latitude} +k=${scale}`;
}

function conic(name: string): Method["terms"] {
  return ({ latitude, parallel = latitude, secondParallel = parallel, scale = 1, ellipsoidScale = 1 }) =>
    `+proj=${name} +lat_1=${need(parallel, "a standard parallel")} +lat_2=${secondParallel} ` +
    `+lat_0=${latitude ?? (secondParallel === parallel ? parallel : 0)} +k=${scale * ellipsoidScale}`;
}

function hotine(offset: "" | "+no_uoff"): Method["terms"] {
  return ({ latitude = 0, longitude, azimuth, skew = azimuth, scale = 1 }) =>
    azimuth === 90 && skew === 90 && !offset
      ? `+proj=somerc +lat_0=${latitude} +k=${scale}`
      : `+proj=omerc +lat_0=${latitude} +lonc=${longitude} +alpha=${need(azimuth, "an azimuth")} +gamma=${skew} +k=${scale} ${offset}`;
}

function polar({ latitude, parallel = latitude, scale = 1 }: Parameters): string {
  const trueAt = need(parallel, "a latitude");
  if (Math.abs(trueAt) !== 90 && scale !== 1) throw new DefinitionFault("its projection has two scales");
  return `+proj=stere +lat_0=${90 * Math.sign(trueAt)} ${Math.abs(trueAt) === 90 ? `+k=${scale}` : `+lat_ts=${trueAt}`}`;
}

function krovak(name: string): Method["terms"] {
  return ({ latitude, azimuth = 0, pseudoParallel = 0, scale = 1 }, { semiMajor }) => {
    const departures = [azimuth - KROVAK.azimuth, pseudoParallel - KROVAK.pseudoParallel];
    if (Math.hypot(...departures) > 1e-6 || Math.abs(semiMajor - KROVAK.semiMajor) > 0.01)
      throw new DefinitionFault("its Krovak projection is not that of S-JTSK");
    return `+proj=${name} +lat_0=${need(latitude, "a latitude")} +k=${scale}`;
  };
}

const CONIC_ROLES: Role[] = ["latitude", "parallel", "secondParallel"];
const OBLIQUE_ROLES: Role[] = ["latitude", "azimuth", "skew", "scale"];
const KROVAK_ROLES: Role[] = ["latitude", "azimuth", "pseudoParallel", "scale"];

const METHODS: readonly Method[] = [
  { names: /^(transversemercator|gausskruger)$/, roles: ["latitude", "scale"], terms: atOrigin("tmerc") },
  {
    names: /^transversemercatorsouthorient(at)?ed$/,
    roles: ["latitude", "scale"],
    terms: atOrigin("tmerc"),
    axes: "west south",
  },
  {
    names: /^lambert(conformalconic|conicconformal)(1sp|2sp|2spmichigan)?$/,
    roles: [...CONIC_ROLES, "scale", "ellipsoidScale"],
    terms: conic("lcc"),
  },
  { names: /^albers(conic)?(equalarea)?$/, roles: CONIC_ROLES, terms: conic("aea") },
  { names: /^(oblique|double)stereographic$/, roles: ["latitude", "scale"], terms: atOrigin("sterea") },
  {
    names: /^(polarstereographic(variant[ab])?|stereographic(north|south)pole)$/,
    roles: ["latitude", "parallel", "scale"],
    terms: polar,
  },
  {
    names: /^(hotineobliquemercator(varianta|azimuthnaturalorigin)?|rectifiedskeworthomorphicnaturalorigin)$/,
    roles: OBLIQUE_ROLES,
    terms: hotine("+no_uoff"),
  },
  {
    names: /^(hotineobliquemercator(variantb|azimuthcenter)|rectifiedskeworthomorphiccenter)$/,
    roles: OBLIQUE_ROLES,
    terms: hotine(""),
  },
  {
    names: /^laborde(obliquemercator)?$/,
    roles: ["latitude", "azimuth", "scale"],
    terms: (all, ellipsoid) => `${atOrigin("labrd")(all, ellipsoid)} +azi=${need(all.azimuth, "an azimuth")}`,
  },
  { names: /^krovak$/, roles: KROVAK_ROLES, terms: krovak("krovak"), axes: "south west" },
  { names: /^krovaknorthorientated$/, roles: KROVAK_ROLES, terms: krovak("krovak") },
  { names: /^krovakmodified$/, roles: KROVAK_ROLES, terms: krovak("mod_krovak"), axes: "south west" },
  { names: /^krovakmodifiednorthorientated$/, roles: KROVAK_ROLES, terms: krovak("mod_krovak") },
  { names: /^cassini(soldner)?$/, roles: ["latitude"], terms: atOrigin("cass") },
  { names: /^(american)?polyconic$/, roles: ["latitude"], terms: atOrigin("poly") },
  { names: /^lambertazimuthalequalarea$/, roles: ["latitude"], terms: atOrigin("laea") },
  { names: /^azimuthalequidistant$/, roles: ["latitude"], terms: atOrigin("aeqd") },
  { names: /^newzealandmapgrid$/, roles: ["latitude"], terms: atOrigin("nzmg") },
  { names: /^equalearth$/, roles: [], terms: () => "+proj=eqearth" },
  {
    names: /^(lambert)?cylindricalequalarea$/,
    roles: ["parallel"],
    terms: ({ parallel = 0 }) => `+proj=cea +lat_ts=${parallel}`,
  },
  {
    names: /^(colombiaurban|igacplanocartesiano)$/,
    roles: ["latitude", "height"],
    terms: ({ latitude = 0, height = 0 }) => `+proj=col_urban +lat_0=${latitude} +h_0=${height}`,
  },
  {
    names: /^mercator(1sp|2sp|variant[ab])?$/,
    roles: ["parallel", "scale"],
    terms: ({ parallel, scale = 1 }) => `+proj=merc ${parallel ? `+lat_ts=${parallel}` : `+k=${scale}`}`,
  },
  {
    names: /^(popularvisualisationpseudomercator|mercatorauxiliarysphere)$/,
    roles: [],
    terms: (_, { semiMajor }) => `+proj=merc +b=${semiMajor}`,
  },
];

export interface MapProjection {
  readonly axes: Axes;
  /** From radians on the datum to metres east and north, whichever way the axes point. NaN out of its reach. */
  project(latitude: number, longitude: number): [east: number, north: number];
}

/** Esri turns and mirrors a grid by parameters, where the others name its axes. */
function withoutEsriAxes(name: string, parameters: Parameters): [Parameters, Axes | undefined] {
  const { xScale, yScale, skew, scale } = parameters;
  if (/^krovak/.test(name) && xScale === -1 && yScale === 1 && skew === 90)
    return [{ ...parameters, xScale: 1, skew: 0 }, "east north"];
  if (name === "transversemercator" && scale === -1) return [{ ...parameters, scale: 1 }, "west south"];
  return [parameters, undefined];
}

export function methodNamed(name: string): Method {
  const plain = plainName(name);
  const method = METHODS.find(({ names }) => names.test(plain));
  if (method) return method;
  throw new DefinitionFault(`its projection, ${name.slice(0, 60)}, is not supported`);
}

/** `stated` are the axes that the definition names, if any. */
export function mapProjection(name: string, given: Parameters, ellipsoid: Ellipsoid, stated?: Axes): MapProjection {
  const method = methodNamed(name);
  const [parameters, turned] = withoutEsriAxes(plainName(name), given);
  const { longitude, easting = 0, northing = 0, ...rest } = parameters;
  for (const [role, value] of Object.entries(rest) as [Role, number][]) {
    if (!method.roles.includes(role) && value !== (NEUTRAL[role] ?? 0))
      throw new DefinitionFault(`a ${role} of ${value} is not supported in its projection`);
  }
  const latitudes = [rest.latitude, rest.parallel, rest.secondParallel];
  if (latitudes.some((value = 0) => Math.abs(value) > 90) || !((rest.scale ?? 1) > 0))
    throw new DefinitionFault("its projection has a latitude or a scale that cannot be");
  const axes = turned ?? stated ?? method.axes ?? "east north";
  const isKrovak = method.roles === KROVAK_ROLES;
  if (axes !== "east north" && !isKrovak && (easting !== 0 || northing !== 0))
    throw new DefinitionFault("it has a false origin and axes to the west or south, which programs read differently");
  const terms = method.terms(parameters, ellipsoid);
  const { semiMajor, inverseFlattening } = ellipsoid;
  const semiMinor = semiMajor * (inverseFlattening ? 1 - 1 / inverseFlattening : 1);
  // Of two values for a key, the later counts.
  const sums = new proj4.Proj(
    `+a=${semiMajor} +b=${semiMinor} +rf=${inverseFlattening} +lon_0=${need(longitude, "a longitude")} ${terms}`,
  );
  // Krovak's false origin is a westing and a southing.
  const sign = isKrovak ? -1 : 1;
  return {
    axes,
    project(latitude, lon): [number, number] {
      const point = Math.abs(latitude) <= 90 * DEGREE ? sums.forward({ x: lon, y: latitude }) : null;
      return [(point?.x ?? Number.NaN) + sign * easting, (point?.y ?? Number.NaN) + sign * northing];
    },
  };
}
