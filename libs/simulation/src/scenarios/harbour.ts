import { bend, lengthOf, Road, straight } from "../motion/road.ts";
import { SpeedPlan } from "../motion/speed-plan.ts";
import type { Random } from "../random.ts";
import { landscape, type Relief } from "../world/relief.ts";
import { block, bush, lineRoad, pole, type Row } from "../world/scenery.ts";
import { moveTraffic, trafficFlow } from "../world/traffic.ts";
import type { World } from "../world/world.ts";
import { anyHeading, carScene, type Scenario, type Scene } from "./scenario.ts";

const LENGTH = 1000;

/** Metres right of the line on which the drive starts. */
const QUAY_EDGE = 11;

function quay(road: Road, plan: SpeedPlan, relief: Relief, random: Random): World {
  const start = road.at(0);
  const [cos, sin] = [Math.cos(start.heading), Math.sin(start.heading)];
  const edge = new Road([straight(LENGTH)], start.heading);
  const atTheEnds = (station: number): boolean => station < 20 || station > LENGTH - 10;
  // Rows follow the quay's edge, and all but the bollards stand inland of the road's swerve.
  const rows: Row[] = [
    { make: block([0.4, 0.4, 0.45]), every: [45, 55], left: [0.6 - QUAY_EDGE, 0.6 - QUAY_EDGE], clearance: 0 },
    { make: pole(25, 0.25), every: [220, 280], left: [45, 55], clearance: 0 },
    { make: bush, every: [180, 400], left: [50, 80], clearance: 0 },
    { make: block([12.2, 2.44, 5.2]), every: [25, 70], left: [35, 60], clearance: 0, where: atTheEnds },
  ];
  return {
    ground: { height: relief, steepest: 0.025, isWater: (x, y) => y * cos - x * sin < -QUAY_EDGE },
    fixed: lineRoad(edge, relief, rows, random),
    movingAt: moveTraffic(trafficFlow(road, { lane: 6, speed: -6, gap: 600 }, random), road, plan, relief),
  };
}

/** A kilometre of bare concrete beside the water. It starts at rest. */
export const harbour: Scenario = {
  gnss: "cheap",
  stage(random): Scene {
    const layout = random.fork("layout");
    const swerve = [
      straight(layout.between(200, 350)),
      bend(25, 80),
      bend(-25, 80),
      straight(layout.between(200, 300)),
      bend(-25, 80),
      bend(25, 80),
    ];
    const road = new Road([...swerve, straight(LENGTH - lengthOf(swerve))], anyHeading(random));
    const plan = new SpeedPlan(road, { cruise: 8, stops: [{ station: 0, seconds: 6 }] }, random.fork("driver"));
    const relief = landscape(random.fork("relief"), { shortest: 80, longest: 600, slope: 0.006 });
    return {
      ...carScene(road, plan, relief, random),
      buildWorld: () => quay(road, plan, relief, random.fork("world")),
    };
  },
};
