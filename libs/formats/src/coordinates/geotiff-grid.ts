// PROJ's profile of GeoTIFF for geodetic grids. Each image is a lattice, and GDAL's metadata says what its samples are.
import { FleetposeError, messageOf } from "@fleetpose/errors";
import type { Grid } from "@fleetpose/geodesy/projection";
import { DEGREE } from "@fleetpose/geometry";
import { GeoTIFF, type GeoTIFFImage } from "geotiff";
import { statOf, withFile } from "../io/input-file.ts";
import { badGrid, cutOff, type GridFile, isOnEarth, type Layout, type Rows, type StoredLattice } from "./grid-file.ts";

type Source = Parameters<typeof GeoTIFF.fromSource>[0];
type Metadata = Record<string, unknown>;

const [GEOGRAPHIC_MODEL, PIXEL_IS_POINT, OVERVIEW_OR_MASK] = [2, 2, 0b101];
const MOST_IMAGES = 10_000;
/** Of one read, and of one tile or strip once it is unpacked. */
const MAX_BYTES = 1 << 29;
/** Bytes that the library may ask for beyond a directory, whose length it does not know yet. */
const READ_AHEAD = 4096;
const KINDS: Record<string, Grid["kind"]> = {
  HORIZONTAL_OFFSET: "shift",
  VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL: "geoid",
};
/** In arc-seconds for a shift, and in metres for a geoid. */
const UNITS: Record<Grid["kind"], Record<string, number>> = {
  shift: { "": 1, "arc-second": 1, degree: 3600, radian: 3600 / DEGREE },
  geoid: { "": 1, metre: 1, meter: 1, m: 1 },
};

/** A sample of each pixel, and what makes its stored number a value. */
interface Band {
  readonly sample: number;
  readonly scale: number;
  readonly offset: number;
}

/** The library's own source reads zeros past a file's end, and keeps the file open. */
function sourceOf(path: string): Source {
  const fetchSlice: Source["fetchSlice"] = async ({ offset, length }) =>
    withFile(path, (file) => {
      if (offset >= file.size || offset + length > file.size + READ_AHEAD)
        throw cutOff(path, file.size, offset + length);
      const bytes = new Uint8Array(length);
      file.readInto(bytes, offset);
      return { offset, length, data: bytes.buffer };
    });
  return {
    fileSize: statOf(path).size,
    fetchSlice,
    fetch: (slices) => Promise.all(slices.map(async (slice) => (await fetchSlice(slice)).data)),
    close: async () => {},
  };
}

async function reading<Result>(path: string, action: () => Promise<Result>): Promise<Result> {
  try {
    return await action();
  } catch (error) {
    throw error instanceof FleetposeError ? error : badGrid(path, `it is damaged (${messageOf(error).slice(0, 80)})`);
  }
}

async function checkWhole(path: string, image: GeoTIFFImage): Promise<void> {
  const { fileDirectory, isTiled } = image;
  const offsets = await fileDirectory.loadValue(isTiled ? "TileOffsets" : "StripOffsets");
  const counts = await fileDirectory.loadValue(isTiled ? "TileByteCounts" : "StripByteCounts");
  const [lengths, { size }] = [Array.from(counts ?? [], Number), statOf(path)];
  const end = Array.from(offsets ?? [], Number).reduce((most, offset, i) => Math.max(most, offset + lengths[i]), 0);
  if (end > size) throw cutOff(path, size, end);
  // A block that was never written would read as zeros.
  if (lengths.length === 0 || (lengths.includes(0) && image.getGDALNoData() === null))
    throw badGrid(path, "a part of its image is missing");
  if (image.getTileWidth() * image.getTileHeight() * image.getBytesPerPixel() > MAX_BYTES)
    throw badGrid(path, `its tiles or strips are larger than ${MAX_BYTES} bytes`);
}

async function layoutOf(path: string, image: GeoTIFFImage, keys: Metadata): Promise<Layout> {
  const [eastStep, northStep] = (await image.fileDirectory.loadValue("ModelPixelScale")) ?? [];
  const [i, j, , x, y] = (await image.fileDirectory.loadValue("ModelTiepoint")) ?? [];
  const [rows, columns] = [image.getHeight(), image.getWidth()];
  // A node is its pixel's centre, and the tie point is a corner unless the file says otherwise.
  const half = keys.GTRasterTypeGeoKey === PIXEL_IS_POINT ? 0 : 0.5;
  const [west, south] = [x + (half - i) * eastStep, y - (half - j + rows - 1) * northStep];
  const layout = { south, west, northStep, eastStep, rows, columns };
  if ((keys.GTModelTypeGeoKey ?? GEOGRAPHIC_MODEL) === GEOGRAPHIC_MODEL && isOnEarth(layout)) return layout;
  throw badGrid(path, "its nodes are not latitudes and longitudes");
}

/** A sub-grid that says nothing of a sample has what the first image says, but for the scale and the offset. */
async function bandsOf(path: string, image: GeoTIFFImage, first: GeoTIFFImage, kind: Grid["kind"]): Promise<Band[]> {
  const samples: Metadata[] = [];
  for (let sample = 0; sample < Math.min(image.getSamplesPerPixel(), 16); sample++) {
    const inherited = { ...(await first.getGDALMetadata(sample)), SCALE: 1, OFFSET: 0 };
    samples.push({ ...inherited, ...(await image.getGDALMetadata(sample)) });
  }
  const names = kind === "shift" ? ["latitude_offset", "longitude_offset"] : ["geoid_undulation"];
  const isDescribed = samples.some(({ DESCRIPTION }) => DESCRIPTION) && (kind === "shift" || samples.length > 1);
  return names.map((name, position) => {
    const sample = isDescribed ? samples.findIndex(({ DESCRIPTION }) => DESCRIPTION === name) : position;
    if (!samples[sample]) throw badGrid(path, `it has no ${name}`);
    const { SCALE, OFFSET, UNITTYPE = "", positive_value: sense } = samples[sample];
    const unit = UNITS[kind][String(UNITTYPE)] * (sense === "west" ? -1 : 1);
    if (Number.isNaN(unit)) throw badGrid(path, `its unit, ${String(UNITTYPE).slice(0, 30)}, is not supported`);
    return { sample, scale: unit * Number(SCALE), offset: unit * Number(OFFSET) };
  });
}

/** An image runs from north to south. */
async function readRows(image: GeoTIFFImage, bands: readonly Band[], { first, count }: Rows): Promise<Float32Array[]> {
  const [columns, bottom, noValue] = [image.getWidth(), image.getHeight() - first, image.getGDALNoData() ?? Number.NaN];
  const samples = bands.map(({ sample }) => sample);
  const rasters = await image.readRasters({ window: [0, bottom - count, columns, bottom], samples });
  return bands.map(({ scale, offset }, band) =>
    Float32Array.from({ length: count * columns }, (_, node) => {
      const stored = rasters[band][(count - 1 - Math.floor(node / columns)) * columns + (node % columns)];
      return Math.fround(stored) === Math.fround(noValue) ? Number.NaN : offset + scale * stored;
    }),
  );
}

async function open(path: string): Promise<GridFile> {
  const tiff = await GeoTIFF.fromSource(sourceOf(path));
  const first = await tiff.getImage(0);
  const [about, keys] = [(await first.getGDALMetadata()) ?? {}, first.getGeoKeys() ?? {}];
  const kind = about.TYPE ? KINDS[String(about.TYPE)] : first.getSamplesPerPixel() === 1 ? "geoid" : undefined;
  if (typeof kind !== "string") throw badGrid(path, `its TYPE is ${String(about.TYPE ?? "not stated").slice(0, 60)}`);
  if ((about.interpolation_method ?? "bilinear") !== "bilinear")
    throw badGrid(path, "it asks for another interpolation than bilinear, as NADCON5 does");
  const lattices: StoredLattice[] = [];
  for (let index = 0, isLast = false; !isLast; index++) {
    if (index === MOST_IMAGES) throw badGrid(path, `it has more than ${MOST_IMAGES} images`);
    const image = await tiff.getImage(index);
    isLast = image.fileDirectory.nextIFDByteOffset === 0;
    if (Number(await image.fileDirectory.loadValue("NewSubfileType")) & OVERVIEW_OR_MASK) continue;
    await checkWhole(path, image);
    const bands = await bandsOf(path, image, first, kind);
    const layout = await layoutOf(path, image, image.getGeoKeys() ?? keys);
    lattices.push({ ...layout, read: (rows) => reading(path, () => readRows(image, bands, rows)) });
  }
  const [from, to] = [keys.GeographicTypeGeoKey, about.target_crs_epsg_code].map((code) => ({ name: `${code ?? ""}` }));
  return { path, kind, ends: [from, to], lattices };
}

export function openGeoTiff(path: string): Promise<GridFile> {
  return reading(path, () => open(path));
}
