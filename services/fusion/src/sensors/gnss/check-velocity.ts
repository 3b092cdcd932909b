// A receiver's velocities against the change of its own positions. The positions' errors are bounded, so a difference that lasts
// is the velocities'.
import { type Vec3, vec3 } from "@fleetpose/geometry";
import type { Check, Inquiry } from "../../checks/check.ts";
import { accuse, endFault, lastingFault } from "../../checks/fault.ts";
import {
  CLOCK_DOUBT,
  horizontal,
  median,
  type ReceiverLeg,
  receiverLegs,
  sweepSpeedOver,
  wheelSpeedOver,
} from "../../checks/legs.ts";

/** How many legs of a second are looked at together: few for a gross fault, and many for a small bias. */
const COUNTS = [3, 8, 24];
/** m/s, and a share of the speed, by which a sound velocity may be off for long. */
const [LEAST_BIAS, SPEED_SHARE] = [0.08, 0.002];
/** Metres by which reflections may carry positions off, unless their carrier phases are fixed. A long slide is the rarer. */
const REFLECTION = 10;
/** The sigma of an axis, over the median length of a vector of three. */
const SIGMAS_PER_MEDIAN = 0.65;
/** m/s. A slower vehicle does not show that the axes are right. */
const TELLING_SPEED = 2;
/** A difference is steady if this share of the legs have this share of its size. */
const STEADY = { legs: 0.7, size: 0.35 };
/** Seconds of agreement that end the fault. Swapped axes agree while the vehicle goes north-east. */
const AGREEMENT = 12;

type Leg = ReceiverLeg & { readonly told: NonNullable<ReceiverLeg["told"]> };

interface VelocityMemory {
  readonly legs: Leg[];
  /** For each count: the start of the last stretch that agreed. */
  readonly agreedAt: (number | null)[];
  /** The place of the count that found the lasting fault, and when one last found it. */
  finder: number;
  lastFound: number;
}

/** The typical difference, and that over what is allowed. */
function differenceOf(legs: readonly Leg[], read: (told: Vec3) => Vec3): { difference: Vec3; ratio: number } {
  const typical = (numberOf: (leg: Leg) => number): number => median(legs.map(numberOf));
  const differences = legs.map(({ told, moved }) => vec3.sub(read(told.value), moved.value));
  const difference = vec3.at(
    [0, 1, 2].map((axis) => median(differences.map((one) => one[axis]))),
    0,
  );
  const change = vec3.distance(legs[legs.length - 1].told.value, legs[0].told.value) / (legs.length - 1);
  const shared =
    LEAST_BIAS +
    SPEED_SHARE * typical(({ moved }) => vec3.norm(moved.value)) +
    2 * CLOCK_DOUBT * change +
    (legs.every(({ isFixed }) => isFixed) ? 0 : REFLECTION / legs.length ** 1.25);
  // Most of a fix's stated error is slow, and cancels in a leg. Many legs show what is left.
  const scatter = SIGMAS_PER_MEDIAN * median(differences.map((one) => vec3.distance(one, difference)));
  const allowed = (sigma: "sigma" | "upSigma"): number => {
    const stated = typical(({ moved, told }) => Math.hypot(moved[sigma], told[sigma]));
    return shared + (3 * (legs.length > COUNTS[1] ? Math.min(stated, scatter) : stated)) / Math.sqrt(legs.length);
  };
  return {
    difference,
    ratio: Math.max(horizontal(difference) / allowed("sigma"), Math.abs(difference[2]) / allowed("upSigma")),
  };
}

/** Fixes that jump give differences of both signs, in some of the legs. */
function isSteady(legs: readonly Leg[], difference: Vec3): boolean {
  const least = STEADY.size * vec3.dot(difference, difference);
  const along = legs.filter(({ told, moved }) => vec3.dot(vec3.sub(told.value, moved.value), difference) > least);
  return along.length > STEADY.legs * legs.length;
}

/** Whether the wheels or the sweeps side with the velocity, so that it is the positions that have slid. */
function hasSlid({ passed }: Inquiry, leg: Leg): boolean {
  const speed = wheelSpeedOver(passed, leg) ?? sweepSpeedOver(passed.ticks, leg);
  if (speed === null || leg.isFixed) return false;
  return Math.abs(vec3.norm(leg.moved.value) - speed) > 3 * Math.abs(vec3.norm(leg.told.value) - speed) + 0.5;
}

function describe(sensor: string, legs: readonly Leg[], difference: Vec3): string {
  const isSwapped = differenceOf(legs, ([north, east, down]) => [east, north, -down]).ratio < 0.5;
  const cause = isSwapped
    ? "They fit as north, east, down: give them as east, north, up."
    : "Check their axes and unit.";
  const size = vec3.norm(difference).toFixed(2);
  return `The velocities of ${sensor} differ from the change of its own positions by ${size} m/s, and were left out. ${cause}`;
}

function compare(inquiry: Inquiry, memory: VelocityMemory): void {
  const { rig, given, passed, log, start } = inquiry;
  const { legs, agreedAt } = memory;
  const leg = receiverLegs(passed, given.velocities, 1, 2).at(-1);
  if (!leg?.told || leg.to <= (legs.at(-1)?.to ?? -Infinity) || hasSlid(inquiry, leg as Leg)) return;
  if (legs.push(leg as Leg) > COUNTS[COUNTS.length - 1]) legs.shift();
  for (const [place, count] of COUNTS.entries()) {
    if (legs.length < count) break;
    const some = legs.slice(-count);
    const { difference, ratio } = differenceOf(some, (told) => told);
    const lasting = lastingFault(log, "gnss-velocity");
    if (ratio < 0.5 && some.every(({ moved }) => horizontal(moved.value) > TELLING_SPEED)) {
      agreedAt[place] = some[0].from;
      if (lasting && place >= memory.finder && some[0].from - memory.lastFound > AGREEMENT)
        endFault(log, lasting, some[0].from);
    }
    if (ratio < 1 || !isSteady(some, difference)) continue;
    // A longer stretch still holds what a shorter one has found.
    if (lasting && place > memory.finder) continue;
    Object.assign(memory, { finder: place, lastFound: leg.to });
    if (lasting) continue;
    const sensor = rig.gnss[0].name;
    const from = agreedAt[place] ?? start;
    accuse(
      log,
      { code: "gnss-velocity", source: "velocity", sensor, from, text: describe(sensor, some, difference) },
      true,
    );
  }
}

export const velocityCheck: Check<VelocityMemory> = {
  name: "gnss-velocity",
  createMemory: () => ({ legs: [], agreedAt: COUNTS.map(() => null), finder: 0, lastFound: -Infinity }),
  compare,
};
