// Tells a vehicle's two scanners apart, by whichever attribute their software used for it.
import type { LasHeader } from "@fleetpose/formats";

/** Of the point record at `at`, in the pass's file number `file`. */
type Attribute = (records: Buffer, at: number, header: LasHeader, file: number) => number;

const ATTRIBUTES = {
  "scanner channel": (records, at, { pointFormat }) => (pointFormat < 6 ? 0 : (records[at + 15] >> 4) & 3),
  file: (_records, _at, _header, file) => file,
  "point source id": (records, at, { pointFormat }) => records.readUInt16LE(at + (pointFormat < 6 ? 18 : 20)),
  "user data": (records, at) => records[at + 17],
} satisfies Record<string, Attribute>;

export interface Scanners {
  /** Null for a single scanner. */
  readonly toldBy: string | null;
  /** 0 or 1, or up to 3 by channel. */
  readonly of: Attribute;
}

export interface Tagged {
  readonly time: number;
  readonly tags: readonly number[];
}

/** Samples that are looked at together. Two scanners both show in most such runs; two drive lines in one. */
const RUN = 40;

export function tagsOf(records: Buffer, at: number, header: LasHeader, file: number): number[] {
  return Object.values<Attribute>(ATTRIBUTES).map((attribute) => attribute(records, at, header, file));
}

export function findScanners(samples: readonly Tagged[]): Scanners {
  const inOrder = samples.toSorted((a, b) => a.time - b.time);
  for (const [index, [toldBy, attribute]] of Object.entries<Attribute>(ATTRIBUTES).entries()) {
    const tags = inOrder.map((sample) => sample.tags[index]);
    const values = [...new Set(tags)].sort((a, b) => a - b);
    const runs = Array.from(
      { length: Math.floor(tags.length / RUN) },
      (_, i) => new Set(tags.slice(RUN * i, RUN * (i + 1))).size,
    );
    const isShared = runs.filter((count) => count > 1).length > runs.length / 2;
    if (!isShared || (index > 0 && values.length > 2)) continue;
    return {
      toldBy,
      of: (records, at, header, file) => Math.max(values.indexOf(attribute(records, at, header, file)), 0),
    };
  }
  return { toldBy: null, of: () => 0 };
}
