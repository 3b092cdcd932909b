import { randomWaves } from "../motion/waves.ts";
import type { Random } from "../random.ts";
import { bothSides, building, bush, guardRail, pole, type Row, sign, tree } from "../world/scenery.ts";

/** Metres from the line of a main road to its kerbs. */
export const MAIN_ROAD_WIDTH = 6;

/** What lines a main road: woods and open fields by turns, barriers, marker posts, signs and the odd farm. */
export function countryside(random: Random): Row[] {
  const stretches = (threshold: number): ((station: number) => boolean) => {
    const level = randomWaves(random, { shortest: 300, longest: 1100, count: 3, rms: 1 });
    return (station) => level(station) > threshold;
  };
  return [
    { make: tree, every: [4, 12], left: [12, 50], clearance: 9, where: stretches(0.2) },
    { make: tree, every: [4, 12], left: [-50, -12], clearance: 9, where: stretches(0.2) },
    ...bothSides({ make: tree, every: [30, 140], left: [10, 60], clearance: 8 }),
    ...bothSides({ make: bush, every: [10, 50], left: [9, 25], clearance: 7 }),
    ...bothSides({ make: guardRail, every: [8, 8], left: [6.3, 6.3], clearance: 5.5, where: stretches(0.3) }),
    ...bothSides({ make: pole(1.1, 0.06), every: [50, 50], left: [7, 7], clearance: 6 }),
    ...bothSides({ make: building, every: [300, 900], left: [35, 70], clearance: 15 }),
    { make: sign, every: [150, 400], left: [-9, -8], clearance: 6 },
  ];
}
