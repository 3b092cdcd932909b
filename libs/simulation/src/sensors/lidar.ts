import { DEGREE, type Pose, se3 } from "@fleetpose/geometry";
import { type PointArrays, packPoints } from "@fleetpose/messages";
import { RayCaster } from "../casting/ray-caster.ts";
import type { Rays, ScanPattern } from "../casting/rays.ts";
import { faultsOf } from "../faults.ts";
import { mountedOn, type Trajectory } from "../motion/trajectory.ts";
import { Random } from "../random.ts";
import { box, tube, type World } from "../world/world.ts";
import type { Channel, Emission } from "./channel.ts";

export const SWEEP_PERIOD = 0.1;
export const FULL_COLUMNS = 1800;

/** Metres. */
const RANGE_NOISE = 0.02;
const MIN_RANGE = 0.4;

/** 16 beams, 2° apart. */
export function sixteenBeams(columns: number): ScanPattern {
  return { columns, elevations: Array.from({ length: 16 }, (_, beam) => (2 * beam - 15) * DEGREE), maxRange: 100 };
}

/** The roof, a roof box and a mast, in the vehicle's frame. */
const OWN_BODY: World = {
  ground: null,
  fixed: [
    box(se3.IDENTITY, [-1, -0.9, 0], [2.6, 0.9, 1.35]),
    box(se3.IDENTITY, [-0.4, -0.85, 1.35], [0.6, -0.25, 1.7]),
    tube([2.3, 0.6, 1.35], [2.3, 0.6, 2.3], 0.03),
  ],
  movingAt: () => [],
};

/** Turns true ranges into noisy points. It reuses its arrays from sweep to sweep. */
class Detector {
  readonly #rays: Rays;
  readonly #positions: Float32Array;
  readonly #phases: Float32Array;

  constructor(rays: Rays) {
    this.#rays = rays;
    this.#positions = new Float32Array(rays.local.length);
    this.#phases = new Float32Array(rays.ranges.length);
  }

  /** A cover is centred on the scanner's x axis, and hides `coveredAt(phase)` of the turn. */
  detect(coveredAt: ((phase: number) => number) | null, random: Random): PointArrays {
    const { local, ranges, beams, pattern } = this.#rays;
    const positions = this.#positions;
    const phases = this.#phases;
    let count = 0;
    for (let column = 0; column < pattern.columns; column++) {
      const phase = column / pattern.columns;
      if (coveredAt && Math.abs((column + 0.5) / pattern.columns - 0.5) < coveredAt(phase) / 2) continue;
      for (let ray = column * beams; ray < (column + 1) * beams; ray++) {
        if (ranges[ray] >= pattern.maxRange || ranges[ray] < MIN_RANGE) continue;
        const range = ranges[ray] + RANGE_NOISE * random.normal();
        positions[3 * count] = range * local[3 * ray];
        positions[3 * count + 1] = range * local[3 * ray + 1];
        positions[3 * count + 2] = range * local[3 * ray + 2];
        phases[count++] = phase;
      }
    }
    return { count, positions, phases };
  }
}

export interface LidarSetup {
  readonly world: World;
  readonly pattern: ScanPattern;
  readonly worldFromVehicle: Trajectory;
  readonly vehicleFromLidar: Pose;
}

function rangesToOwnBody({ pattern, vehicleFromLidar }: LidarSetup): Float64Array {
  return new RayCaster(OWN_BODY, pattern).cast(() => vehicleFromLidar, 0, SWEEP_PERIOD, new Random(0));
}

export function* lidarRecords(channel: Channel, setup: LidarSetup): Generator<Emission> {
  const { period, recording } = channel;
  const caster = new RayCaster(setup.world, setup.pattern);
  const detector = new Detector(caster.rays);
  const worldFromLidar = mountedOn(setup.worldFromVehicle, setup.vehicleFromLidar);
  const covers = faultsOf(recording.faults, ["cover"], channel.name);
  const ownBody = faultsOf(recording.faults, ["self-returns"]).length > 0 ? rangesToOwnBody(setup) : null;
  const coveredAt = (time: number): number =>
    covers.reduce((most, { from, to, share }) => (time >= from && time < to ? Math.max(most, share) : most), 0);
  let sequence = 0;
  for (const { index, time, stamp } of channel.ticks()) {
    if (!stamp) continue;
    const random = channel.random(`sweep ${index}`);
    const ranges = caster.cast(worldFromLidar, time, period, random);
    if (ownBody) for (let ray = 0; ray < ranges.length; ray++) ranges[ray] = Math.min(ranges[ray], ownBody[ray]);
    const points = detector.detect(covers.length > 0 ? (phase) => coveredAt(time + phase * period) : null, random);
    const timing = { time: stamp.time, arrival: stamp.arrival, duration: SWEEP_PERIOD };
    const value = { ...channel.header(sequence++), ...timing, points: packPoints(points) };
    yield { due: stamp.due, message: { type: "LidarSweep", value } };
  }
}
