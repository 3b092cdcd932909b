import type { Vec3 } from "@fleetpose/geometry";
import { bend, lengthOf, offsetFrom, Road, type Spot, straight } from "../motion/road.ts";
import { SpeedPlan } from "../motion/speed-plan.ts";
import { smoothStep } from "../motion/waves.ts";
import type { Random } from "../random.ts";
import { landscape, type Relief } from "../world/relief.ts";
import { lineRoad, upright } from "../world/scenery.ts";
import { moveTraffic, trafficFlow } from "../world/traffic.ts";
import { verges } from "../world/verges.ts";
import { box, type Solid, tube, type World } from "../world/world.ts";
import { countryside, MAIN_ROAD_WIDTH } from "./countryside.ts";
import { anyHeading, carScene, type Scenario, type Scene } from "./scenario.ts";

const TUBE_LENGTH = 600;
const TUBE_RADIUS = 5.5;

/** The tube's axis is over the middle of the two lanes: metres left of the vehicle's, and above the road. */
const AXIS_LEFT = 1.75;
const AXIS_HEIGHT = 1.8;

/** Seconds that the receiver needs to fix again under an open sky. */
const REACQUISITION = 2;

/** 0 in and near the tube, rising to 1 over `fade` metres beyond its ends. */
function outdoors(middle: Spot, x: number, y: number, fade: number): number {
  return smoothStep(Math.abs(offsetFrom(middle, x, y)[0]) - TUBE_LENGTH / 2, 2, fade);
}

/** A wall around one mouth of the tube. */
function portal(mouth: Spot, relief: Relief): Solid[] {
  const base = upright(mouth, relief);
  return [
    box(base, [-0.5, TUBE_RADIUS, -5], [0.5, 30, 14]),
    box(base, [-0.5, -30, -5], [0.5, -TUBE_RADIUS, 14]),
    box(base, [-0.5, -TUBE_RADIUS, AXIS_HEIGHT + TUBE_RADIUS], [0.5, TUBE_RADIUS, 14]),
  ];
}

function bore(road: Road, plan: SpeedPlan, relief: Relief, entrance: number, random: Random): World {
  const middle = road.at(entrance + TUBE_LENGTH / 2);
  const rough = verges(road, MAIN_ROAD_WIDTH, random);
  const height: Relief = (x, y) => relief(x, y) + outdoors(middle, x, y, 10) * rough(x, y);
  const isOutside = (station: number): boolean => station < entrance - 8 || station > entrance + TUBE_LENGTH + 8;
  const rows = countryside(random).map((row) => ({
    ...row,
    where: (station: number) => isOutside(station) && (row.where?.(station) ?? true),
  }));
  const mouths = [entrance, entrance + TUBE_LENGTH].map((station) => road.beside(station, AXIS_LEFT));
  const [from, to] = mouths.map(({ x, y }): Vec3 => [x, y, relief(x, y) + AXIS_HEIGHT]);
  const structure = [tube(from, to, TUBE_RADIUS), ...mouths.flatMap((mouth) => portal(mouth, relief))];
  return {
    ground: { height, steepest: 0.16 },
    fixed: [...structure, ...lineRoad(road, height, rows, random)],
    movingAt: moveTraffic(trafficFlow(road, { lane: 3.5, speed: -16, gap: 350 }, random), road, plan, relief),
  };
}

/** A winding approach, then a straight tube on an even grade, where nothing shows how far one has come. */
export const tunnel: Scenario = {
  gnss: "rtk",
  wheel: true,
  stage(random): Scene {
    const layout = random.fork("layout");
    const side = layout.sign();
    const approach = [
      straight(layout.between(80, 120)),
      bend(45 * side, 70),
      straight(80),
      bend(-35 * side, 120),
      straight(150),
    ];
    const entrance = lengthOf(approach);
    const road = new Road([...approach, straight(TUBE_LENGTH + 100), bend(30, 150), straight(120)], anyHeading(random));
    const plan = new SpeedPlan(road, { cruise: 60 / 3.6 }, random.fork("driver"));
    const middle = road.at(entrance + TUBE_LENGTH / 2);
    const hills = landscape(random.fork("relief"), { shortest: 150, longest: 600, slope: 0.02 });
    const grade = layout.sign() * layout.between(0.01, 0.025);
    const level = hills(middle.x, middle.y);
    const relief: Relief = (x, y) =>
      grade * offsetFrom(middle, x, y)[0] + outdoors(middle, x, y, 300) * (hills(x, y) - level);
    return {
      ...carScene(road, plan, relief, random),
      buildWorld: () => bore(road, plan, relief, entrance, random.fork("world")),
      outages: [[plan.timeAt(entrance), plan.timeAt(entrance + TUBE_LENGTH) + REACQUISITION]],
    };
  },
};
