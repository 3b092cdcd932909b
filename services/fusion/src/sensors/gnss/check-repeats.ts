// A receiver that gives one position under new stamps. Many hold their position while they stand, so it is a fault only if the
// vehicle has moved meanwhile.
import { WorldFrame } from "@fleetpose/geodesy";
import { vec3 } from "@fleetpose/geometry";
import type { Place, TimedSolution } from "@fleetpose/messages";
import type { Check, Inquiry } from "../../checks/check.ts";
import { accuse, endFault, lastingFault } from "../../checks/fault.ts";
import { horizontal, sweepSpeedOver, wheelSpeedOver } from "../../checks/legs.ts";
import { meanOver } from "../../checks/readings.ts";

/** Metres that the vehicle must have gone: a receiver that writes few digits repeats itself over less. */
const LEAST_WAY = 1;
/** m/s below which a speed may be noise, and m/s² at which a vehicle may have stopped. */
const LEAST_SPEED = 0.2;
const HARDEST_BRAKING = 8;
/** By the IMU: a change of the specific force in m/s², and one of the rate in rad/s, that no standing vehicle keeps up for a second. */
const [LEAST_PUSH, LEAST_RATE] = [0.3, 0.05];
/** Seconds without a repeat after which the fault has ended. */
const QUIET = 3;

interface Antenna {
  place: Place | null;
  /** When it first and last gave that place. */
  since: number;
  time: number;
  /** m/s on the way to that place, beyond the fixes' noise. */
  arrival: number;
  /** Metres that the other sensors have seen since. */
  way: number;
  /** The IMU's force and rate in the first second there. */
  rest: number[] | null;
  lastRepeat: number;
}

function isSame(a: Place | null, b: Place): boolean {
  return a !== null && a.latitude === b.latitude && a.longitude === b.longitude && a.height === b.height;
}

/** What shows that the vehicle has not stood since the position was first given, if anything does. */
function proofOfMotion({ passed, frame }: Inquiry, antenna: Antenna, { time, solution }: TimedSolution): string | null {
  const { ticks } = passed;
  const now = ticks.at(-1)?.to ?? frame.time;
  const span = { from: now - Math.min(time - antenna.time, 1), to: now };
  const own = solution.velocity ? horizontal(solution.velocity.value) : 0;
  const speed = Math.max(own, wheelSpeedOver(passed, span) ?? 0, sweepSpeedOver(ticks, span) ?? 0);
  if (speed > LEAST_SPEED) antenna.way += speed * (time - antenna.time);
  const braking = Math.min(time - antenna.since, antenna.arrival / HARDEST_BRAKING);
  if (antenna.way > LEAST_WAY) return `at ${speed.toFixed(1)} m/s`;
  if ((antenna.arrival * braking) / 2 > LEAST_WAY) return `at ${antenna.arrival.toFixed(1)} m/s`;
  if (time - antenna.since < 2) return null;
  const second = { from: now - 1, to: now };
  const means = (["force", "rate"] as const).flatMap((part) =>
    [0, 1, 2].map((axis) => meanOver(ticks, second, ({ imu }) => imu?.[part][axis]) ?? Number.NaN),
  );
  if (means.some(Number.isNaN)) return null;
  antenna.rest ??= means;
  const [push, turn] = [0, 3].map((at) => vec3.distance(vec3.at(means, at), vec3.at(antenna.rest as number[], at)));
  if (push > LEAST_PUSH && turn < LEAST_RATE) antenna.way += push * (time - antenna.time);
  return antenna.way > LEAST_WAY ? "as the IMU felt" : null;
}

function watchEpoch(inquiry: Inquiry, antenna: Antenna, epoch: TimedSolution): void {
  const { rig, log } = inquiry;
  const { time, solution } = epoch;
  const place = solution.position as Place;
  const lasting = lastingFault(log, "gnss-frozen", epoch.antenna);
  if (!isSame(antenna.place, place)) {
    const way = antenna.place ? horizontal(new WorldFrame(antenna.place).fromGeodetic(place)) : 0;
    const noise = 4 * Math.sqrt(solution.covariance?.[0] ?? 0);
    // A receiver that gives its velocity is taken at that word, since a fix may have jumped.
    const arrival = solution.velocity || time <= antenna.since ? 0 : Math.max(way - noise, 0) / (time - antenna.since);
    Object.assign(antenna, { place, since: time, time, arrival, way: 0, rest: null });
    if (lasting && time - antenna.lastRepeat > QUIET) endFault(log, lasting, antenna.lastRepeat);
    return;
  }
  const proof = lasting ? null : proofOfMotion(inquiry, antenna, epoch);
  antenna.time = time;
  if (lasting || proof) antenna.lastRepeat = time;
  if (!proof) return;
  const sensor = rig.gnss[epoch.antenna].name;
  const text =
    `${sensor} repeated one position under new stamps while the vehicle moved, ${proof}. The repeats were left out. ` +
    "Make its driver send nothing, or no fix, when it has no new solution.";
  accuse(
    log,
    { code: "gnss-frozen", source: "position", sensor, antenna: epoch.antenna, from: antenna.since, text },
    true,
  );
}

export const gnssRepeatsCheck: Check<Antenna[]> = {
  name: "gnss-repeats",
  createMemory: ({ gnss }) =>
    gnss.map(() => ({ place: null, since: 0, time: 0, arrival: 0, way: 0, rest: null, lastRepeat: -Infinity })),
  watch(inquiry, antennas): void {
    for (const epoch of inquiry.frame.gnss)
      if (epoch.solution.position) watchEpoch(inquiry, antennas[epoch.antenna], epoch);
  },
};
