// Streams the files of one pass, or of the reference, twice: to see what they hold, and to keep an even share of it.
import { type Cloud, Thinner } from "@fleetpose/adjustment";
import { type Vec3, vec3 } from "@fleetpose/geometry";
import { batchesOf, type CloudSource, pointsIn } from "./cloud-source.ts";
import { findScanners, type Scanners, type Tagged, tagsOf } from "./scanners.ts";

/** The most points of one pass that are held at once, at 37 bytes each. */
const BUDGET = 10_000_000;

const [SAMPLES, LEAST_SAMPLES_A_FILE] = [4000, 200];

export interface Sample extends Tagged {
  /** Metres. */
  readonly position: Vec3;
}

/** West, south, east and north, in metres. */
export type Bounds = readonly [number, number, number, number];

export const EVERYWHERE: Bounds = [-Infinity, -Infinity, Infinity, Infinity];

export interface Overview {
  /** For each file. Their times are as it has them. */
  readonly samples: readonly (readonly Sample[])[];
  /** Of all the points. */
  readonly bounds: Bounds;
  readonly scanners: Scanners;
  /** The share of the full density that the budget allows. */
  readonly density: number;
  /** The second reading. A file's clock gives a point's time, or NaN to leave it out. It yields the share done. */
  thin(clocks: readonly ((time: number) => number)[]): Generator<number, Cloud>;
}

function isInside(bounds: Bounds, x: number, y: number): boolean {
  return x >= bounds[0] && y >= bounds[1] && x <= bounds[2] && y <= bounds[3];
}

function countBatch(positions: Float64Array, wanted: Bounds, thinner: Thinner, bounds: Float64Array): void {
  for (let at = 0; at < positions.length; at += 3) {
    const x = positions[at];
    const y = positions[at + 1];
    if (x < bounds[0]) bounds[0] = x;
    if (y < bounds[1]) bounds[1] = y;
    if (x > bounds[2]) bounds[2] = x;
    if (y > bounds[3]) bounds[3] = y;
    if (isInside(wanted, x, y)) thinner.count(x, y, positions[at + 2]);
  }
}

/** The first reading. Only points within `wanted` will be kept. It yields the share done. */
export function* lookThrough(sources: readonly CloudSource[], wanted: Bounds): Generator<number, Overview> {
  const total = pointsIn(sources);
  const thinner = new Thinner(total);
  const bounds = Float64Array.of(Infinity, Infinity, -Infinity, -Infinity);
  const samples = sources.map((): Sample[] => []);
  let done = 0;
  for (const [file, source] of sources.entries()) {
    const { header } = source.las;
    const stride = Math.max(Math.min(total / SAMPLES, header.pointCount / LEAST_SAMPLES_A_FILE), 1);
    let next = 0;
    for (const { positions, times, records } of batchesOf(source)) {
      countBatch(positions, wanted, thinner, bounds);
      // An uneven stride cannot fall into step with the scanners' turns.
      for (; next < times.length; next += Math.ceil(stride * (0.5 + ((samples[file].length * Math.SQRT2) % 1)))) {
        const tags = tagsOf(records, next * header.recordLength, header, file);
        samples[file].push({ position: vec3.at(positions, 3 * next), time: times[next], tags });
      }
      next -= times.length;
      done += times.length;
      yield done / total;
    }
  }
  const scanners = findScanners(samples.flat());
  return {
    samples,
    bounds: [bounds[0], bounds[1], bounds[2], bounds[3]],
    scanners,
    density: thinner.plan(BUDGET),
    *thin(clocks): Generator<number, Cloud> {
      let read = 0;
      for (const [file, source] of sources.entries()) {
        const { header } = source.las;
        for (const { positions, times, records } of batchesOf(source)) {
          for (let i = 0; i < times.length; i++) {
            const x = positions[3 * i];
            const y = positions[3 * i + 1];
            const z = positions[3 * i + 2];
            if (!isInside(wanted, x, y) || !thinner.draw(x, y, z)) continue;
            const time = clocks[file](times[i]);
            if (Number.isFinite(time))
              thinner.keep(x, y, z, time, scanners.of(records, i * header.recordLength, header, file));
          }
          read += times.length;
          yield read / total;
        }
      }
      return thinner.cloud;
    },
  };
}
