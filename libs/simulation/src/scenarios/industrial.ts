import { bend, lengthOf, Road, straight } from "../motion/road.ts";
import { SpeedPlan } from "../motion/speed-plan.ts";
import { smoothStep } from "../motion/waves.ts";
import { landscape } from "../world/relief.ts";
import { type Mover, truck } from "../world/traffic.ts";
import { ESTATE_HILLS, estate } from "./estate.ts";
import { anyHeading, carScene, type Scenario, type Scene } from "./scenario.ts";

const LAP = 1100;
const CRUISE = 9;

/** It draws level in the first 10 s, keeps pace 2.4 m from the LiDAR for 40 s, and then pulls ahead. */
function truckAlongside(plan: SpeedPlan): Mover {
  const lead = (time: number): number =>
    -16 + 15 * smoothStep(time, -4, 14) + 5 * smoothStep(time, 5, 55) + 55 * smoothStep(time, 42, 85);
  return { bodywork: truck, lane: -3.7, oncoming: false, stationAt: (time) => plan.at(time)[0] + lead(time) };
}

/** A loop of 1.1 km that starts at speed. A longer drive goes round again. */
export const industrial: Scenario = {
  gnss: "cheap",
  stage(random, duration = 0): Scene {
    const layout = random.fork("layout");
    const corners = [
      straight(layout.between(70, 110)),
      bend(-25, 60),
      bend(25, 60),
      straight(layout.between(50, 80)),
      bend(90, 16),
      straight(layout.between(130, 180)),
      bend(90, 20),
    ];
    // A half that turns by 180°, driven twice, closes.
    const half = [...corners, straight(LAP / 2 - lengthOf(corners))];
    const road = new Road([...half, ...half], anyHeading(random), true);
    const planLaps = (laps: number): SpeedPlan => {
      const itinerary = { cruise: CRUISE, stops: [{ station: 720, seconds: 6 }], distance: laps * LAP };
      return new SpeedPlan(road, itinerary, random.fork("driver"));
    };
    const once = planLaps(1);
    const plan = duration > once.duration ? planLaps(Math.ceil((duration * CRUISE) / LAP)) : once;
    const relief = landscape(random.fork("relief"), ESTATE_HILLS);
    return {
      ...carScene(road, plan, relief, random),
      buildWorld: () => estate(road, plan, relief, [truckAlongside(plan)], random.fork("world")),
    };
  },
};
