import { se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { RayCaster } from "../casting/ray-caster.ts";
import { Rays } from "../casting/rays.ts";
import { mountedOn } from "../motion/trajectory.ts";
import type { Random } from "../random.ts";
import type { Solid } from "../world/world.ts";
import { withError } from "./pose-errors.ts";
import type { Profiler, Run } from "./survey-scene.ts";

/** Metres. */
const [RANGE_NOISE, MIN_RANGE, MAX_RANGE] = [0.005, 0.5, 40];

/** Metres that the scan plane may move during one line. */
const SWEPT = 0.5;

/** A profiler whose plane, square to the vehicle's x axis at first, is pitched and then yawed. */
export function profilerAt(translation: Vec3, yaw: number, pitch: number, linesASecond: number): Profiler {
  const rotation = so3.fromRollPitchYaw(0, pitch - Math.PI / 2, yaw);
  return { vehicleFromScanner: { rotation, translation }, linesASecond, bias: () => 0 };
}

/** Points as a survey delivers them: placed in the world by the recorded trajectory, errors and all. */
export interface ScanLine {
  readonly scanner: number;
  readonly positions: Float64Array;
  /** Seconds from the run's start. */
  readonly times: Float64Array;
}

/** Gives the scan line that starts at a time. Lines are best asked for in order. */
export function profile(run: Run, scanner: number, columns: number, random: Random): (start: number) => ScanLine {
  const { vehicleFromScanner, linesASecond, bias } = run.profilers[scanner];
  const truth = mountedOn(run.worldFromVehicle, vehicleFromScanner);
  const recorded = mountedOn((time) => withError(run.worldFromVehicle(time), run.error(time)), vehicleFromScanner);
  const bounded = run.world.fixed.map((solid) => ({
    solid,
    centre: solid.pose.translation,
    radius: vec3.norm(solid.halfSize),
  }));
  let [nearby, gatheredAt] = [bounded, Number.NaN];
  // Of the thousands of sleepers, a line needs only those that its plane cuts.
  const cutAt = (time: number): Solid[] => {
    const { rotation, translation } = truth(time);
    if (Math.floor(time) !== gatheredAt)
      nearby = bounded.filter(({ centre, radius }) => vec3.distance(centre, translation) < 2 * MAX_RANGE + radius);
    gatheredAt = Math.floor(time);
    const normal = so3.rotate(rotation, [0, 0, 1]);
    const level = vec3.dot(normal, translation);
    const cut = nearby.filter(({ centre, radius }) => Math.abs(vec3.dot(normal, centre) - level) < radius + SWEPT);
    return [...cut.map(({ solid }) => solid), ...run.world.movingAt(time)];
  };
  const pattern = { columns, elevations: [0], maxRange: MAX_RANGE };
  const caster = new RayCaster({ ground: run.world.ground, fixed: [], movingAt: cutAt }, pattern);
  const believed = new Rays(pattern);
  return (start) => {
    const period = 1 / linesASecond;
    // A mirror's turn is no whole number of pulses, so each line samples other angles.
    const phase = { ...se3.IDENTITY, rotation: so3.exp([0, 0, (2 * Math.PI * random.next()) / columns]) };
    const ranges = caster.cast(mountedOn(truth, phase), start, period, random);
    believed.aim(mountedOn(recorded, phase), start, period);
    const [positions, times] = [new Float64Array(3 * columns), new Float64Array(columns)];
    let count = 0;
    for (let ray = 0; ray < columns; ray++) {
      if (ranges[ray] >= MAX_RANGE || ranges[ray] < MIN_RANGE) continue;
      const range = ranges[ray] + bias(ranges[ray]) + RANGE_NOISE * random.normal();
      for (let axis = 0; axis < 3; axis++) {
        positions[3 * count + axis] = believed.origins[3 * ray + axis] + range * believed.directions[3 * ray + axis];
      }
      times[count++] = start + (period * ray) / columns;
    }
    return { scanner, positions: positions.subarray(0, 3 * count), times: times.subarray(0, count) };
  };
}
