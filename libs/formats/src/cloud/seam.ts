// Tells a LiDAR that turns slowly from one whose sweeps were partly left out. A sweep's first and last points look the
// same way from two places, so in a moving vehicle they differ. If no sweep is missing, the last points of one sweep
// and the first of the next are seen from one place, and agree.
import { DEGREE } from "@fleetpose/geometry";
import type { Cloud } from "./cloud.ts";

/** Points within one band of elevation are taken for one beam's. */
const BAND = 0.2 * DEGREE;
/** The share of a turn, on each side of the seam, in which a beam's nearest point is sought. */
const MARGIN = 0.005;
/** Metres. A range that changes less may be noise. */
const CHANGE = 0.3;
/** Two ranges agree if they differ by less than this share of the jump within the sweep. */
const AGREEMENT = 0.25;
/** Enough to decide by: beams that jumped, and sweeps that had some. */
const ENOUGH = { beams: 150, sweeps: 10 };
/** A vehicle that stands for longer leaves the question open. */
const MOST_SWEEPS = 900;

/** For each band, the range of the point nearest to the seam, on either side of it. */
type Sides = readonly [Map<number, number>, Map<number, number>];

/** `turnsOf` is a point's signed distance from the seam. */
function sidesOf({ count, positions, stride }: Cloud, turnsOf: (x: number, y: number, index: number) => number): Sides {
  const near: { turns: number; band: number; range: number }[] = [];
  for (let i = 0, at = 0; i < count; i++, at += stride) {
    const turns = turnsOf(positions[at], positions[at + 1], i);
    if (!(Math.abs(turns) < MARGIN)) continue;
    const range = Math.hypot(positions[at], positions[at + 1], positions[at + 2]);
    if (range > 0) near.push({ turns, band: Math.round(Math.asin(positions[at + 2] / range) / BAND), range });
  }
  const sides: Sides = [new Map(), new Map()];
  near.sort((a, b) => Math.abs(b.turns) - Math.abs(a.turns));
  for (const { turns, band, range } of near) sides[turns < 0 ? 0 : 1].set(band, range);
  return sides;
}

/** The evidence at one place where the seam may be. Either side of it may be the sweep's end. */
class Tally {
  #previous: Sides | undefined;
  #beams = 0;
  #sweeps = 0;
  readonly #agreed = [0, 0];

  add(sides: Sides): void {
    const [previous, before] = [this.#previous, this.#beams];
    this.#previous = sides;
    for (const band of previous?.[0].keys() ?? []) {
      const [left, right, nextLeft, nextRight] = [...(previous ?? []), ...sides].map(
        (side) => side.get(band) ?? Number.NaN,
      );
      const jump = Math.abs(left - right);
      // The edge of a wall makes a jump too, but with no motion it is the same in the next sweep.
      if (!(Math.min(jump, Math.abs(nextLeft - left), Math.abs(nextRight - right)) > CHANGE)) continue;
      this.#beams++;
      if (Math.abs(nextRight - left) < AGREEMENT * jump) this.#agreed[0]++;
      if (Math.abs(nextLeft - right) < AGREEMENT * jump) this.#agreed[1]++;
    }
    if (this.#beams > before) this.#sweeps++;
  }

  get isDecided(): boolean {
    return this.#beams >= ENOUGH.beams && this.#sweeps >= ENOUGH.sweeps;
  }

  get share(): number {
    return Math.max(...this.#agreed) / this.#beams;
  }
}

/**
 * Whether each sweep starts when the one before ends. The seam is sought where the stored points start, and at
 * `startAzimuth`, in radians. False where the sweeps do not tell.
 */
export function followOn(sweeps: Iterable<{ readonly cloud: Cloud }>, startAzimuth: number): boolean {
  const [cos, sin] = [Math.cos(startAzimuth), Math.sin(startAzimuth)];
  const byAzimuth = (x: number, y: number): number =>
    (y * cos - x * sin) / Math.max(2 * Math.PI * (x * cos + y * sin), 0);
  const tallies = [new Tally(), new Tally()];
  let seen = 0;
  for (const { cloud } of sweeps) {
    tallies[0].add(sidesOf(cloud, (_x, _y, i) => i / cloud.count - Math.round(i / cloud.count)));
    tallies[1].add(sidesOf(cloud, byAzimuth));
    if (tallies.some(({ isDecided }) => isDecided) || ++seen === MOST_SWEEPS) break;
  }
  return tallies.some(({ isDecided, share }) => isDecided && share > 0.5);
}
