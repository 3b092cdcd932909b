import { bend, lengthOf, Road, straight } from "../motion/road.ts";
import { SpeedPlan } from "../motion/speed-plan.ts";
import type { Random } from "../random.ts";
import { landscape, type Relief } from "../world/relief.ts";
import { block, bothSides, building, lineRoad, parkedVehicle, pole, tree } from "../world/scenery.ts";
import type { Solid } from "../world/world.ts";
import { anyHeading, carScene, type Scenario, type Scene } from "./scenario.ts";

const STREET = 130;
const CORNER_RADIUS = 6;
/** Metres of the first street that are driven a second time. */
const OVERLAP = 40;

/** Houses, lamps and trees on both sides, from `start` on. The same `random` gives the same street. */
function street(road: Road, relief: Relief, start: number, random: Random): Solid[] {
  const solids: Solid[] = [];
  for (const side of [-1, 1]) {
    for (let station = 12; station < STREET - 12; station += random.between(13, 19)) {
      const house = block([random.between(8, 12), 9, random.between(6, 10)]);
      const furniture = random.chance(0.5) ? tree : pole(6, 0.09);
      solids.push(
        ...house(road.beside(start + station, side * random.between(14, 17)), relief, random).solids,
        ...furniture(road.beside(start + station + random.between(-5, 5), side * 7), relief, random).solids,
      );
    }
  }
  return solids;
}

/** Round a block whose two long streets are built exactly alike, through four tight corners, and into the first again. */
export const terraces: Scenario = {
  gnss: "cheap",
  stage(random): Scene {
    const corner = bend(90, CORNER_RADIUS);
    const half = [straight(STREET), corner, straight(random.fork("layout").between(55, 65)), corner];
    const road = new Road([...half, ...half], anyHeading(random), true);
    const plan = new SpeedPlan(road, { cruise: 10, distance: 2 * lengthOf(half) + OVERLAP }, random.fork("driver"));
    const relief = landscape(random.fork("relief"), { shortest: 200, longest: 700, slope: 0.01 });
    const where = (station: number): boolean =>
      station % lengthOf(half) > STREET + 12 && station % lengthOf(half) < lengthOf(half) - 12;
    const crossStreets = [
      { make: building, every: [30, 40], left: [-30, -24], clearance: 9, where } as const,
      ...bothSides({ make: parkedVehicle, every: [6, 25], left: [5.6, 5.9], clearance: 4.2, where }),
      ...bothSides({ make: tree, every: [6, 18], left: [8, 11], clearance: 6, where }),
    ];
    const fixed = (): Solid[] => [
      ...[0, lengthOf(half)].flatMap((start) => street(road, relief, start, random.fork("street"))),
      ...lineRoad(road, relief, crossStreets, random.fork("world")),
    ];
    return {
      ...carScene(road, plan, relief, random),
      buildWorld: () => ({ ground: { height: relief, steepest: 0.08 }, fixed: fixed(), movingAt: () => [] }),
    };
  },
};
