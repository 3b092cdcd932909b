import type { Road } from "../motion/road.ts";
import type { SpeedPlan } from "../motion/speed-plan.ts";
import { randomWaves } from "../motion/waves.ts";
import type { Random } from "../random.ts";
import type { Hills, Relief } from "../world/relief.ts";
import { bothSides, building, bush, lineRoad, parkedVehicle, pole, sign, tree } from "../world/scenery.ts";
import { type Mover, moveTraffic, trafficFlow } from "../world/traffic.ts";
import { verges } from "../world/verges.ts";
import type { World } from "../world/world.ts";

export const ESTATE_HILLS: Hills = { shortest: 90, longest: 700, slope: 0.035 };

/** Streets of halls, trees and parked cars, with oncoming traffic. In stretches there are only trees and bushes. */
export function estate(road: Road, plan: SpeedPlan, relief: Relief, others: readonly Mover[], random: Random): World {
  const rough = verges(road, 8, random);
  const height: Relief = (x, y) => relief(x, y) + rough(x, y);
  const density = randomWaves(random, { shortest: 250, longest: 600, count: 2, rms: 1 });
  const isBuiltUp = (station: number): boolean => density(station) > -0.6;
  const isWooded = (station: number): boolean => !isBuiltUp(station);
  const rows = [
    ...bothSides({ make: building, every: [38, 70], left: [25, 38], clearance: 12, where: isBuiltUp }),
    ...bothSides({ make: parkedVehicle, every: [6, 45], left: [6.6, 6.9], clearance: 5.2, where: isBuiltUp }),
    ...bothSides({ make: tree, every: [8, 30], left: [9.5, 15], clearance: 8.3 }),
    ...bothSides({ make: tree, every: [4, 12], left: [14, 55], clearance: 9, where: isWooded }),
    ...bothSides({ make: bush, every: [5, 25], left: [9.5, 20], clearance: 8.2 }),
    { make: pole(8, 0.09), every: [32, 38], left: [8.5, 8.7], clearance: 8 } as const,
    { make: sign, every: [60, 160], left: [-9.4, -9], clearance: 7.5 } as const,
  ];
  const movers = [...trafficFlow(road, { lane: 3.5, speed: -9, gap: 170 }, random), ...others];
  return {
    ground: { height, steepest: 0.16 },
    fixed: lineRoad(road, height, rows, random),
    movingAt: moveTraffic(movers, road, plan, relief),
  };
}
