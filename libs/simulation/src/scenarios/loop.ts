import { bend, lengthOf, Road, straight } from "../motion/road.ts";
import { SpeedPlan } from "../motion/speed-plan.ts";
import { landscape } from "../world/relief.ts";
import { ESTATE_HILLS, estate } from "./estate.ts";
import { anyHeading, carScene, type Scenario, type Scene } from "./scenario.ts";

const OUTAGE_SECONDS = 113;
const CORNER_RADIUS = 16;

/** Round a block and across the first street, in the middle of an outage. It starts at rest. */
export const loop: Scenario = {
  gnss: "rtk",
  stage(random): Scene {
    const layout = random.fork("layout");
    const [depth, width] = [layout.between(140, 160), layout.between(140, 160)];
    const left = bend(90, CORNER_RADIUS);
    const toCrossing = [
      straight(width + 110),
      left,
      straight(depth),
      left,
      straight(width),
      left,
      straight(depth + CORNER_RADIUS),
    ];
    const onwards = [straight(170), bend(-90, CORNER_RADIUS), straight(190), left, straight(220)];
    const road = new Road([...toCrossing, ...onwards], anyHeading(random));
    const plan = new SpeedPlan(road, { cruise: 8, stops: [{ station: 0, seconds: 6 }] }, random.fork("driver"));
    const relief = landscape(random.fork("relief"), ESTATE_HILLS);
    const lost = Math.round(plan.timeAt(lengthOf(toCrossing)) - OUTAGE_SECONDS / 2);
    return {
      ...carScene(road, plan, relief, random),
      buildWorld: () => estate(road, plan, relief, [], random.fork("world")),
      outages: [[lost, lost + OUTAGE_SECONDS]],
    };
  },
};
