import { bend, type Leg, Road, straight } from "../motion/road.ts";
import { SpeedPlan } from "../motion/speed-plan.ts";
import type { Random } from "../random.ts";
import { landscape } from "../world/relief.ts";
import { anyHeading, carScene, type Scenario, type Scene } from "./scenario.ts";

const LENGTH = 200_000;
const CRUISE = 25;

/** Seconds, unless a duration is asked for. */
const USUAL_DURATION = 600;

/** Bends that never stray more than 40° from the first heading, so that the road leaves its origin far behind. */
function windingLegs(length: number, random: Random): Leg[] {
  const legs: Leg[] = [];
  for (let [laid, course] = [0, 0]; laid < length; ) {
    const next = random.between(-40, 40);
    const pair = [straight(random.between(100, 700)), bend(next - course, random.between(80, 600))];
    legs.push(...pair);
    laid += pair[0].length + pair[1].length;
    course = next;
  }
  return legs;
}

/** Up to 200 km of hilly road over the curve of the Earth, with no LiDAR. It starts at rest. */
export const country: Scenario = {
  gnss: "rtk",
  stage(random, duration = USUAL_DURATION): Scene {
    // Laying more road than the drive can reach changes nothing of what it does reach.
    const distance = Math.min(LENGTH, 1.1 * CRUISE * duration + 1000);
    const road = new Road(windingLegs(distance, random.fork("layout")), anyHeading(random));
    const stops = [{ station: 0, seconds: 10 }];
    const plan = new SpeedPlan(road, { cruise: CRUISE, stops, distance }, random.fork("driver"));
    const relief = landscape(random.fork("relief"), { shortest: 400, longest: 12_000, slope: 0.04 });
    return { ...carScene(road, plan, relief, random), duration };
  },
};
