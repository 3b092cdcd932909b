import type { Road } from "../motion/road.ts";
import { smoothStep } from "../motion/waves.ts";
import { type Random, scramble } from "../random.ts";
import { type Relief, rollingHills } from "./relief.ts";

const KERB_HEIGHT = 0.12;

/** Metres from the lowest tuft of grass to the highest. */
const TUFT_HEIGHT = 0.1;

/** What unpaved ground adds to the relief: a kerb at `pavedWidth` from the road's line, then mounds and tufts. */
export function verges(road: Road, pavedWidth: number, random: Random): Relief {
  const mounds = rollingHills(random, { shortest: 7, longest: 40, slope: 0.05 });
  const salt = Math.floor(random.next() * 2 ** 31);
  return (x, y) => {
    const beyond = road.distanceTo(x, y) - pavedWidth;
    if (beyond <= 0) return 0;
    const tuft = scramble(scramble(salt + Math.round(x)) + Math.round(y)) / 2 ** 32;
    return Math.min(beyond, 1) * (KERB_HEIGHT + TUFT_HEIGHT * tuft) + smoothStep(beyond, 0, 7) * mounds(x, y);
  };
}
