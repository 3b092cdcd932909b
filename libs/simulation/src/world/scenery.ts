import { type Pose, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { standOn } from "../motion/car.ts";
import { type Road, type Spot, shifted } from "../motion/road.ts";
import type { Random } from "../random.ts";
import type { Relief } from "./relief.ts";
import { car, van } from "./traffic.ts";
import { box, foliage, type Solid, tube } from "./world.ts";

/** Something that stands beside a road. */
export interface Prop {
  readonly solids: readonly Solid[];
  /** Half the length and width of what it covers at a vehicle's height. */
  readonly footprint: readonly [number, number];
}

export type PropMaker = (spot: Spot, relief: Relief, random: Random) => Prop;

/** Metres that walls and posts reach below their foot, so that none floats on a slope. */
const FOUNDATION = 3;

/** A level frame on the ground. */
export function upright({ x, y, heading }: Spot, relief: Relief): Pose {
  return { rotation: so3.exp([0, 0, heading]), translation: [x, y, relief(x, y)] };
}

function post(foot: Vec3, top: Vec3, radius: number): Solid {
  return tube(vec3.addScaled(foot, vec3.normalize(vec3.sub(foot, top)), FOUNDATION), top, radius);
}

/** A leaning trunk under a crown of four clumps. */
export const tree: PropMaker = (spot, relief, random) => {
  const foot = upright(spot, relief).translation;
  const radius = random.between(1.5, 3.2);
  const heart = vec3.add(foot, [0.25 * random.normal(), 0.25 * random.normal(), random.between(2, 3.5) + radius]);
  const clump = (centre: Vec3, size: number): Solid =>
    foliage(centre, [size, size, size * random.between(0.8, 1.25)], random.between(0.7, 1.6));
  const boughs = [0, 1, 2].map(() =>
    clump(vec3.add(heart, random.normal3(0.5 * radius, 0.3 * radius)), radius * random.between(0.4, 0.65)),
  );
  return { solids: [post(foot, heart, random.between(0.1, 0.3)), clump(heart, radius), ...boughs], footprint: [1, 1] };
};

export const bush: PropMaker = (spot, relief, random) => {
  const { rotation, translation } = upright(spot, relief);
  const radii: Vec3 = [random.between(0.7, 2.5), random.between(0.6, 1.2), random.between(0.5, 1.3)];
  const centre = vec3.add(translation, [0, 0, 0.5 * radii[2]]);
  return { solids: [foliage(centre, radii, random.between(0.2, 0.5), rotation)], footprint: [radii[0], radii[1]] };
};

export function pole(height: number, radius: number): PropMaker {
  return (spot, relief) => {
    const foot = upright(spot, relief).translation;
    return { solids: [post(foot, vec3.add(foot, [0, 0, height]), radius)], footprint: [radius, radius] };
  };
}

/** A plate on a post, facing the traffic. */
export const sign: PropMaker = (spot, relief, random) => {
  const width = random.between(0.3, 1.2);
  const plate = box(upright(spot, relief), [-0.06, -width, 2.2], [-0.04, width, 2.2 + 1.5 * width]);
  return { solids: [plate, ...pole(2.4, 0.04)(spot, relief, random).solids], footprint: [0.1, width] };
};

/** A plain box of the given length, width and height. */
export function block([length, width, height]: Vec3): PropMaker {
  return (spot, relief) => ({
    solids: [box(upright(spot, relief), [-length / 2, -width / 2, -FOUNDATION], [length / 2, width / 2, height])],
    footprint: [length / 2, width / 2],
  });
}

/** A hall with a lower annex, not quite square to the road. */
export const building: PropMaker = (spot, relief, random) => {
  const base = upright({ ...spot, heading: spot.heading + 0.06 * random.normal() }, relief);
  const [x, y, height] = [random.between(7, 22), random.between(5, 11), random.between(5, 13)];
  const annex = random.between(-x, x - 6);
  const solids = [
    box(base, [-x, -y, -FOUNDATION], [x, y, height]),
    box(base, [annex, -y - 2, -FOUNDATION], [annex + 6, y + 2, random.between(2.8, 4.5)]),
  ];
  return { solids, footprint: [x, y + 2] };
};

export const parkedVehicle: PropMaker = (spot, relief, random) => {
  const base = standOn(relief, { ...spot, heading: spot.heading + 0.03 * random.normal() });
  return { solids: (random.chance(0.8) ? car : van)(base), footprint: [2.5, 1] };
};

/** 8 m of crash barrier on two posts. */
export const guardRail: PropMaker = (spot, relief) => {
  const base = standOn(relief, spot);
  const posts = [-2, 2].map((x) => box(base, [x - 0.05, -0.05, -0.5], [x + 0.05, 0.05, 0.6]));
  return { solids: [box(base, [-4, -0.08, 0.55], [4, 0.08, 0.87]), ...posts], footprint: [4, 0.1] };
};

/** Props of one kind along a road. */
export interface Row {
  readonly make: PropMaker;
  /** Least and most metres from one to the next. */
  readonly every: readonly [number, number];
  /** Least and most metres left of the road's line; negative is right. */
  readonly left: readonly [number, number];
  /** Metres that it keeps from every part of the road's line, below ROAD_SEARCH_RADIUS. */
  readonly clearance: number;
  /** Where the row has props: everywhere unless given. */
  readonly where?: (station: number) => boolean;
}

/** A row and its mirror image. */
export function bothSides(row: Row): Row[] {
  return [row, { ...row, left: [-row.left[0], -row.left[1]] }];
}

function isClear(road: Road, spot: Spot, [halfLength, halfWidth]: Prop["footprint"], clearance: number): boolean {
  const [columns, rows] = [Math.ceil(halfLength), Math.ceil(halfWidth)];
  for (let i = 0; i <= columns; i++) {
    for (let j = 0; j <= rows; j++) {
      const { x, y } = shifted(spot, ((2 * i) / columns - 1) * halfLength, ((2 * j) / rows - 1) * halfWidth);
      if (road.distanceTo(x, y) < clearance) return false;
    }
  }
  return true;
}

/** Plants the rows, leaving out whatever would stand on the road where it bends or crosses itself. */
export function lineRoad(road: Road, relief: Relief, rows: readonly Row[], random: Random): Solid[] {
  const solids: Solid[] = [];
  const [first, last] = road.extent;
  for (const { make, every, left, clearance, where } of rows) {
    for (let station = first + random.between(0, every[0]); station < last; station += random.between(...every)) {
      if (where && !where(station)) continue;
      const spot = road.beside(station, random.between(...left));
      const prop = make(spot, relief, random);
      if (isClear(road, spot, prop.footprint, clearance)) solids.push(...prop.solids);
    }
  }
  return solids;
}
