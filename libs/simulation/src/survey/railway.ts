import { type Pose, se3, so3, type Vec3 } from "@fleetpose/geometry";
import type { Road } from "../motion/road.ts";
import { smoothStep } from "../motion/waves.ts";
import type { Random } from "../random.ts";
import type { Relief } from "../world/relief.ts";
import { block, bothSides, bush, lineRoad, pole, sign, tree } from "../world/scenery.ts";
import { verges } from "../world/verges.ts";
import { box, type Solid, tube, type World } from "../world/world.ts";

/** Metres from the line's middle to each track's, and from a track's middle to each rail. */
export const TRACK_OFFSET = 2.25;
const HALF_GAUGE = 0.75;

const [SLEEPER_SPACING, PIECE, BALLAST_DEPTH] = [0.6, 4, 0.6];

/** Metres of line that are built beyond each end. */
const OVERRUN = 40;

/** A railway's level is that of its middle, with no cant. */
export class Railway {
  readonly road: Road;
  readonly relief: Relief;

  constructor(road: Road, relief: Relief) {
    this.road = road;
    this.relief = relief;
  }

  /** On top of the ballast, with x along the line. */
  frameAt(station: number, left: number = 0): Pose {
    const level = (at: number): number => {
      const { x, y } = this.road.at(at);
      return this.relief(x, y);
    };
    const { x, y, heading } = this.road.beside(station, left);
    const climb = (level(station + 1) - level(station - 1)) / 2;
    return { rotation: so3.fromRollPitchYaw(0, -Math.atan(climb), heading), translation: [x, y, level(station)] };
  }

  /** Something at every `spacing` metres. */
  along(from: number, to: number, spacing: number, make: (frame: Pose) => Solid[]): Solid[] {
    return Array.from({ length: Math.ceil((to - from) / spacing) }, (_, i) =>
      make(this.frameAt(from + (i + 0.5) * spacing)),
    ).flat();
  }
}

/** A piece of something that runs along the line, between two corners of its cross-section. */
function run(frame: Pose, [left, bottom]: readonly number[], [right, top]: readonly number[]): Solid {
  return box(frame, [-PIECE / 2 - 0.02, Math.min(left, right), bottom], [PIECE / 2 + 0.02, Math.max(left, right), top]);
}

function rod(frame: Pose, from: Vec3, to: Vec3, radius: number): Solid {
  return tube(se3.apply(frame, from), se3.apply(frame, to), radius);
}

function permanentWay(line: Railway, from: number, to: number): Solid[] {
  const sides = [-TRACK_OFFSET, TRACK_OFFSET];
  const sleepers = line.along(from, to, SLEEPER_SPACING, (frame) =>
    sides.map((y) => box(frame, [-0.13, y - 1.3, -0.2], [0.13, y + 1.3, 0.04])),
  );
  const lengthwise = line.along(from, to, PIECE, (frame) => [
    ...sides.flatMap((y) =>
      [y - HALF_GAUGE, y + HALF_GAUGE].map((rail) => run(frame, [rail - 0.035, 0], [rail + 0.035, 0.21])),
    ),
    ...sides.map((y) => rod(frame, [-PIECE / 2, y, 5.7], [PIECE / 2, y, 5.7], 0.007)),
  ]);
  return [...sleepers, ...lengthwise];
}

function masts(line: Railway, from: number, to: number, random: Random): Solid[] {
  const solids: Solid[] = [];
  for (let station = from + random.between(0, 50); station < to; station += random.between(50, 65)) {
    const frame = line.frameAt(station);
    for (const side of [-1, 1]) {
      solids.push(rod(frame, [0, 5.6 * side, -2], [0, 5.6 * side, 8], 0.16));
      for (const height of [5.6, 7.4])
        solids.push(rod(frame, [0, 5.6 * side, height], [0, TRACK_OFFSET * side, 7], 0.03));
    }
  }
  return solids;
}

/** 140 m of platform on each side, with a roof on columns over the middle 100 m. */
function station(line: Railway, start: number): Solid[] {
  return [-1, 1].flatMap((side) => [
    ...line.along(start, start + 140, PIECE, (frame) => [run(frame, [3.95 * side, -2], [9 * side, 0.95])]),
    ...line.along(start + 20, start + 120, PIECE, (frame) => [run(frame, [4.2 * side, 4.8], [9 * side, 5])]),
    ...line.along(start + 20, start + 120, 12.5, (frame) => [
      box(frame, [-0.15, 7 * side - 0.15, 0], [0.15, 7 * side + 0.15, 4.8]),
    ]),
  ]);
}

/** Coaches of 25 m from a station on, on the track that is `left` of the middle. */
export function train(line: Railway, start: number, coaches: number, left: number): Solid[] {
  return line.along(start, start + 26 * coaches, 26, (frame) => [
    box(frame, [-12.5, left - 1.45, 1], [12.5, left + 1.45, 4.1]),
    ...[-9, 9].map((x) => box(frame, [x - 1.8, left - 1.1, 0.25], [x + 1.8, left + 1.1, 1])),
  ]);
}

/** Two electrified tracks through a station, past a smooth noise barrier, trees and lineside equipment. */
export function railwayWorld(line: Railway, random: Random): World {
  const { road, relief } = line;
  const [from, to] = [-OVERRUN, road.length + OVERRUN];
  const rough = verges(road, 6, random);
  const height: Relief = (x, y) =>
    relief(x, y) + rough(x, y) - BALLAST_DEPTH * smoothStep(road.distanceTo(x, y), 3.5, 6.5);
  const [platforms, barrier] = [random.between(60, 140), random.between(330, 420)];
  const isOpen = (at: number): boolean => at < platforms - 5 || at > platforms + 145;
  const rows = [
    ...bothSides({ make: tree, every: [8, 35], left: [11, 22], clearance: 10 }),
    ...bothSides({ make: bush, every: [5, 25], left: [8.5, 16], clearance: 7.2, where: isOpen }),
    ...bothSides({ make: block([1.2, 0.6, 1.6]), every: [60, 160], left: [6, 6.4], clearance: 5, where: isOpen }),
    ...bothSides({ make: sign, every: [120, 300], left: [5.6, 6], clearance: 4.2, where: isOpen }),
    { make: pole(1, 0.06), every: [100, 100], left: [-5.2, -5.2], clearance: 4, where: isOpen } as const,
  ];
  const fixed = [
    ...permanentWay(line, from, to),
    ...masts(line, from, to, random),
    ...station(line, platforms),
    ...line.along(barrier, barrier + 120, PIECE, (frame) => [run(frame, [7, -2], [7.15, 3])]),
    ...lineRoad(road, height, rows, random),
  ];
  return { ground: { height, steepest: 0.6 }, fixed, movingAt: () => [] };
}
