import { bend, type Leg, lengthOf, Road, straight } from "../motion/road.ts";
import { SpeedPlan } from "../motion/speed-plan.ts";
import type { Random } from "../random.ts";
import { landscape, type Relief } from "../world/relief.ts";
import { lineRoad } from "../world/scenery.ts";
import { moveTraffic, trafficFlow } from "../world/traffic.ts";
import { verges } from "../world/verges.ts";
import type { World } from "../world/world.ts";
import { countryside, MAIN_ROAD_WIDTH } from "./countryside.ts";
import { anyHeading, carScene, type Scenario, type Scene } from "./scenario.ts";

const LENGTH = 5000;

/** In to the right, round to the left and out to the right, leaving `degrees` left of the way in. */
function roundabout(degrees: number): Leg[] {
  return [bend(-50, 22), bend(100 + degrees, 19), bend(-50, 22)];
}

function sweepingStretch(random: Random): Leg[] {
  const degrees = random.sign() * random.between(12, 22);
  return [
    straight(random.between(200, 300)),
    bend(degrees, random.between(500, 800)),
    straight(random.between(100, 200)),
    bend(-degrees, random.between(500, 800)),
    straight(100),
  ];
}

function roadside(road: Road, plan: SpeedPlan, relief: Relief, random: Random): World {
  const rough = verges(road, MAIN_ROAD_WIDTH, random);
  const height: Relief = (x, y) => relief(x, y) + rough(x, y);
  const movers = [
    ...trafficFlow(road, { lane: 3.7, speed: -21, gap: 220 }, random),
    ...trafficFlow(road, { lane: -3.6, speed: 18, gap: 260 }, random),
  ];
  return {
    ground: { height, steepest: 0.16 },
    fixed: lineRoad(road, height, countryside(random), random),
    movingAt: moveTraffic(movers, road, plan, relief),
  };
}

/** 5 km at 80 km/h, through three roundabouts. It starts at speed. */
export const highway: Scenario = {
  gnss: "cheap",
  baselines: true,
  hostStamps: true,
  stage(random): Scene {
    const layout = random.fork("layout");
    const legs = [90, 0, 45].flatMap((exit) => [...sweepingStretch(layout), ...roundabout(exit)]);
    legs.push(straight(200), bend(-40, 700));
    const road = new Road([...legs, straight(LENGTH - lengthOf(legs))], anyHeading(random));
    const plan = new SpeedPlan(road, { cruise: 80 / 3.6 }, random.fork("driver"));
    const relief = landscape(random.fork("relief"), { shortest: 300, longest: 3000, slope: 0.03 });
    return {
      ...carScene(road, plan, relief, random),
      buildWorld: () => roadside(road, plan, relief, random.fork("world")),
    };
  },
};
