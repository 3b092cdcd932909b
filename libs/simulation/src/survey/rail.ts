import { DEGREE, se3, so3, vec3 } from "@fleetpose/geometry";
import { bend, Road, straight } from "../motion/road.ts";
import { randomWaves } from "../motion/waves.ts";
import type { Random } from "../random.ts";
import { anyHeading } from "../scenarios/scenario.ts";
import { landscape } from "../world/relief.ts";
import type { Solid } from "../world/world.ts";
import { wanderingError, waves3 } from "./pose-errors.ts";
import { profilerAt } from "./profiler.ts";
import { Railway, railwayWorld, TRACK_OFFSET, train } from "./railway.ts";
import type { Run, SurveyOptions } from "./survey-scene.ts";

const [LENGTH, SPEED] = [600, 10];

/** Metres above the ballast. */
const IMU_HEIGHT = 2.6;

/** m/s of the train that the first pass meets. */
const ONCOMING = 25;

/** 600 m of railway, out on one track and back on the other. A shorter survey covers the start of the line. */
export function rail(layout: Random, noise: Random, options: SurveyOptions): Run[] {
  const { errors = [0, 0.41], parkedTrain, squareOn } = options;
  const duration = Math.min(options.duration ?? Infinity, LENGTH / SPEED);
  const route = layout.fork("route");
  const road = new Road(
    [straight(300), bend((route.sign() * 200) / 900 / DEGREE, 900), straight(100)],
    anyHeading(layout),
  );
  const line = new Railway(road, landscape(layout.fork("relief"), { shortest: 500, longest: 2000, slope: 0.006 }));
  const world = railwayWorld(line, layout.fork("world"));
  const skew = squareOn ? 0 : 15 * DEGREE;
  const profilers = [profilerAt([-0.5, 0, 0.5], skew, skew, 100)];
  const meeting = route.between(0.5, 0.9) * LENGTH;
  const oncoming = (time: number): Solid[] => {
    const station = meeting - ONCOMING * (time - meeting / SPEED);
    const velocity = so3.rotate(line.frameAt(meeting).rotation, [-ONCOMING, 0, 0]);
    return Math.abs(station - meeting) > 150
      ? []
      : train(line, station, 3, TRACK_OFFSET).map((part) => ({ ...part, velocity }));
  };
  return errors.map((rms, index): Run => {
    const way = index % 2 === 0 ? 1 : -1;
    const ride = layout.fork(`ride ${index}`);
    const lag = randomWaves(ride, { shortest: 20, longest: 60, count: 2, rms: 1.5 });
    const sway = waves3(ride, { shortest: 0.6, longest: 2.5, count: 4 }, vec3.scale([0.15, 0.05, 0.03], DEGREE));
    const standing =
      parkedTrain && index === errors.length - 1
        ? train(line, 0.25 * SPEED * duration, Math.ceil(duration / 8), way * TRACK_OFFSET)
        : [];
    return {
      worldFromVehicle: (time) => {
        const station =
          SPEED * (way > 0 ? time : duration - time) +
          lag(time) * Math.sin((Math.PI * time) / duration) * (duration / 60);
        const facing = so3.multiply(so3.exp([0, 0, way > 0 ? 0 : Math.PI]), so3.exp(sway(time)));
        return se3.compose(line.frameAt(station, -way * TRACK_OFFSET), {
          rotation: facing,
          translation: [0, 0, IMU_HEIGHT],
        });
      },
      duration,
      world: { ...world, fixed: [...world.fixed, ...standing], movingAt: index === 0 ? oncoming : world.movingAt },
      profilers,
      error: wanderingError(rms, duration, noise.fork(`error ${index}`)),
    };
  });
}
