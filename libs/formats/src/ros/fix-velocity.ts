// Receivers' drivers publish the velocity on a topic of its own, as a twist in east, north, up.
import { WorldFrame } from "@fleetpose/geodesy";
import { vec3 } from "@fleetpose/geometry";
import { type EnuVector, makeGnssSolution } from "@fleetpose/messages";
import { type GnssReading, median, type Stamped, type Stream, take } from "../drive/stream.ts";
import { type Findings, QUIET } from "../io/findings.ts";

type Velocities = Stream<Stamped & { velocity: EnuVector }>;

/** Nanoseconds within which a velocity is of a fix's epoch. */
const SAME_EPOCH = 20_000_000n;
const SAMPLES = 600;

/** Gives each fix the velocity of its epoch, or else the latest since the fix before, as an epoch of its own. */
export function withVelocities(fixes: Stream<GnssReading>, velocities: Velocities): Stream<GnssReading> {
  return {
    ...fixes,
    *read(findings: Findings): Generator<GnssReading> {
      const twists = velocities.read(findings)[Symbol.iterator]();
      let next = twists.next();
      for (const fix of fixes.read(findings)) {
        let between: (Stamped & { velocity: EnuVector }) | undefined;
        for (; !next.done && next.value.time < fix.time - SAME_EPOCH; next = twists.next()) between = next.value;
        const { quality } = fix.solution;
        if (!next.done && next.value.time <= fix.time + SAME_EPOCH) {
          yield { ...fix, solution: { ...fix.solution, velocity: next.value.velocity } };
          next = twists.next();
          continue;
        }
        if (between && quality !== "none")
          yield {
            time: between.time,
            arrival: between.arrival,
            solution: makeGnssSolution({ quality, velocity: between.velocity }),
          };
        yield fix;
      }
    },
  };
}

/** Whether a twist follows the fixes' own motion. One in the vehicle's frame, whose y stays near zero, does not count. */
export function isVelocityOf(fixes: Stream<GnssReading>, velocities: Velocities): boolean {
  const epochs = take(withVelocities(fixes, velocities).read(QUIET), SAMPLES);
  const [misfits, sideways]: number[][] = [[], []];
  let [from, sum, count]: [GnssReading | undefined, typeof vec3.ZERO, number] = [undefined, vec3.ZERO, 0];
  for (const epoch of epochs) {
    const { position, velocity } = epoch.solution;
    if (velocity) [sum, count] = [vec3.add(sum, velocity.value), count + 1];
    const span = from ? Number(epoch.time - from.time) / 1e9 : Infinity;
    if (!position || span < 0.95) continue;
    if (from?.solution.position && count > 0) {
      const [east, north] = vec3.scale(new WorldFrame(from.solution.position).fromGeodetic(position), 1 / span);
      const speed = Math.hypot(east, north);
      if (speed > 1) misfits.push(Math.hypot(sum[0] / count - east, sum[1] / count - north) / speed);
      if (speed > 1) sideways.push(Math.abs(sum[1] / count) / speed);
    }
    [from, sum, count] = [epoch, vec3.ZERO, 0];
  }
  return misfits.length >= 3 && median(misfits) < 0.2 && Math.max(...sideways) > 0.2;
}
