import { DEGREE, se3, vec3 } from "@fleetpose/geometry";
import { driveCar } from "../motion/car.ts";
import { bend, Road, straight } from "../motion/road.ts";
import { SpeedPlan } from "../motion/speed-plan.ts";
import { mountedOn } from "../motion/trajectory.ts";
import type { Random } from "../random.ts";
import { ESTATE_HILLS, estate } from "../scenarios/estate.ts";
import { anyHeading } from "../scenarios/scenario.ts";
import { landscape } from "../world/relief.ts";
import { sampled, waves3 } from "./pose-errors.ts";
import { profilerAt } from "./profiler.ts";
import type { Run, SurveyOptions } from "./survey-scene.ts";

/** Seconds: of the outage, and of RTK before and after it. */
const [OUTAGE, HELD] = [175, 30];

/** Metres: the largest errors in the outage, horizontal and vertical. */
const [SIDEWAYS_DRIFT, HEIGHT_DRIFT] = [0.2, 0.15];

/** One pass along streets that it never sees again. A shorter survey has a shorter outage, with the same drift. */
export function twinScanner(layout: Random, noise: Random, options: SurveyOptions): Run[] {
  const whole = OUTAGE + 2 * HELD;
  const duration = Math.min(options.duration ?? whole, whole);
  const turns = layout.fork("route");
  const legs = Array.from({ length: 8 }, (_, i) => [
    straight(turns.between(200, 280)),
    bend((-1) ** i * turns.between(25, 60), 60),
  ]);
  const road = new Road(legs.flat(), anyHeading(layout));
  const plan = new SpeedPlan(road, { cruise: 8 }, layout.fork("driver"));
  const relief = landscape(layout.fork("relief"), ESTATE_HILLS);

  const errors = noise.fork("error");
  const bridge = (time: number): number =>
    Math.sin(Math.PI * Math.min(Math.max(((time * whole) / duration - HELD) / OUTAGE, 0), 1)) ** 2;
  const drift = waves3(errors, { shortest: 50, longest: 500, count: 4 }, [1, 1, 1]);
  const largest = (size: (drifted: vec3.Vec3) => number): number =>
    Math.max(...sampled((time) => bridge(time) * size(drift(time)), duration));
  const [sideways, height] = [
    SIDEWAYS_DRIFT / largest(([x, y]) => Math.hypot(x, y)),
    HEIGHT_DRIFT / largest(([, , z]) => Math.abs(z)),
  ];
  const rtk = waves3(errors, { shortest: 8, longest: 40, count: 4 }, [0.004, 0.004, 0.005]);
  const turn = waves3(errors, { shortest: 10, longest: 60, count: 4 }, vec3.scale([0.002, 0.002, 0.01], DEGREE));
  const [sign, constant, slope] = [errors.sign(), errors.between(0.001, 0.003), errors.between(0.0003, 0.0008)];
  return [
    {
      worldFromVehicle: mountedOn(driveCar(road, plan, relief, layout.fork("suspension")), {
        ...se3.IDENTITY,
        translation: [0, 0, 1.7],
      }),
      duration,
      world: estate(road, plan, relief, [], layout.fork("world")),
      profilers: [
        profilerAt([-0.3, 0.3, 0.3], 35 * DEGREE, -15 * DEGREE, 50),
        {
          ...profilerAt([-0.6, -0.3, 0.3], -35 * DEGREE, 20 * DEGREE, 50),
          bias: (range) => sign * (constant + slope * range),
        },
      ],
      error: (time) => {
        const [x, y, z] = vec3.scale(drift(time), bridge(time));
        return { shift: vec3.add(rtk(time), [sideways * x, sideways * y, height * z]), turn: turn(time) };
      },
      stated: (time) => [0.008 + 0.1 * bridge(time), 0.01 + 0.1 * bridge(time)],
    },
  ];
}
