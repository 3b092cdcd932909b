import { FleetposeError } from "@fleetpose/errors";
import { decodeLasRecords, type Findings, type LasFile, openLas } from "@fleetpose/formats";
import { type LasSystem, systemOfLas } from "@fleetpose/formats/adjusted";
import type { CoordinateSystem } from "@fleetpose/geodesy/projection";

export interface CloudSource extends LasSystem {
  readonly path: string;
  readonly las: LasFile;
}

export interface Batch {
  /** Metres. */
  readonly positions: Float64Array;
  /** As the file has them, or zeros. */
  readonly times: Float64Array;
  readonly records: Buffer;
}

export async function openCloud(
  path: string,
  needsTimes: boolean,
  crs: CoordinateSystem | null,
  findings: Findings,
): Promise<CloudSource> {
  const las = await openLas(path, findings);
  const { timeBase, pointFormat, pointCount } = las.header;
  if (pointCount === 0)
    throw new FleetposeError("bad-record", `${path} holds no point. Check that it is the right file.`);
  if (needsTimes && !timeBase) {
    throw new FleetposeError(
      "bad-record",
      `${path} has point format ${pointFormat}, which holds no times, so its points cannot be related to the trajectory. Export it with GPS time.`,
    );
  }
  return { path, las, ...systemOfLas(las, path, crs) };
}

/** Multiplies x and y by one factor, and z by another. */
export function rescale(positions: Float64Array, level: number, vertical: number): void {
  if (level === 1 && vertical === 1) return;
  for (let at = 0; at < positions.length; at++) positions[at] *= at % 3 === 2 ? vertical : level;
}

export function* batchesOf({ las, units }: CloudSource): Generator<Batch> {
  for (const records of las.records()) {
    const { count, positions, times = new Float64Array(count) } = decodeLasRecords(records, las.header);
    rescale(positions as Float64Array, ...units);
    yield { positions: positions as Float64Array, times, records };
  }
}

export function pointsIn(sources: readonly CloudSource[]): number {
  return sources.reduce((sum, { las }) => sum + las.header.pointCount, 0);
}
