// One sensor's speed against the others', a second at a time.
import { vec3 } from "@fleetpose/geometry";
import { CLOCK_DOUBT, isSeconded, receiverLegs, type Span, turnRateOver } from "./legs.ts";
import type { Readings } from "./readings.ts";

/** m/s, a share of the speed, and metres between the sensors, by which two sound speeds may differ. */
const [LEAST_DIFFERENCE, SPEED_SHARE, DISTANCE] = [0.25, 0.08, 2];
/** Seconds in a row of disagreement that convict, of that with a lone witness, and of agreement that acquit. */
const [PATIENCE, LONE_PATIENCE, AGREEMENT] = [2, 4, 3];
/** Seconds before its first disagreement to which a fault is dated back, if no agreement was seen in them. */
const LONGEST_UNSEEN = 10;

/** Reflections do not put a receiver's velocities and positions off by this factor together. */
const GROSS_FACTOR = 2;
/** Seconds with no verdict that end a run. */
const LONGEST_BREAK = 2.5;

export type SpeedOver = (span: Span) => number | null;

export interface SpeedVerdict extends Span {
  /** `unclear` if it agrees at a speed at which a dead sensor would too. */
  readonly outcome: "agrees" | "unclear" | "disagrees";
  readonly speed: number;
  readonly witness: string;
  readonly witnessed: number;
  /** Whether only a receiver speaks against it that reflections may have misled. */
  readonly isLone: boolean;
}

/**
 * By the receiver, and without one by `other`. Without fixed carrier phases it does not outvote two sensors that agree. Null if there
 * is no witness.
 */
export function judgeSpeed(
  passed: Readings,
  suspect: SpeedOver,
  other: SpeedOver,
  otherName: string,
): SpeedVerdict | null {
  const legs = receiverLegs(passed, passed.velocities, 1, 3);
  const now = passed.ticks[passed.ticks.length - 1].to;
  const leg = legs.at(-1);
  const span = leg ? { from: leg.from, to: leg.to } : { from: now - 1, to: now };
  const [speed, second] = [suspect(span), other(span)];
  if (speed === null) return null;
  const change = Math.abs(speed - (suspect({ from: span.from - 1, to: span.from }) ?? speed));
  const slack = LEAST_DIFFERENCE + 2 * CLOCK_DOUBT * change + DISTANCE * turnRateOver(passed.ticks, span);
  const verdict = (witness: string, witnessed: number, sigma: number, isLone: boolean): SpeedVerdict => {
    const allowed = slack + SPEED_SHARE * Math.max(speed, witnessed) + 3 * sigma;
    const outcome =
      Math.abs(speed - witnessed) > allowed ? "disagrees" : witnessed > 2 * allowed ? "agrees" : "unclear";
    return { ...span, outcome, speed, witness, witnessed, isLone };
  };
  const byOther = second === null ? null : verdict(otherName, second, 0, false);
  if (!leg) return byOther;
  const isDouble = isSeconded(legs, legs.length - 1);
  if (!isDouble && !leg.isFixed && leg.told) return byOther;
  if (!leg.isFixed && byOther?.outcome === "agrees") return byOther;
  const { value, sigma } = isDouble && leg.told && leg.told.sigma < leg.moved.sigma ? leg.told : leg.moved;
  const up = leg.moved.upSigma < 1 ? value[2] : 0;
  const witnessed = vec3.norm([value[0], value[1], up]);
  const isGross = Math.max(speed, witnessed) > GROSS_FACTOR * Math.min(speed, witnessed);
  return verdict("the receiver", witnessed, sigma, !leg.isFixed && !(isDouble && isGross));
}

export interface SpeedRecord {
  /** The start of the last second that agreed. */
  agreedAt: number | null;
  /** The verdicts in a row with the same outcome. */
  run: { readonly outcome: SpeedVerdict["outcome"]; readonly from: number; to: number; count: number } | null;
}

export function createSpeedRecord(): SpeedRecord {
  return { agreedAt: null, run: null };
}

/** Notes a verdict. It gives the time from which the sensor has been wrong, or right again, once that is settled. */
export function noteVerdict(
  record: SpeedRecord,
  { outcome, from, to, isLone }: Omit<SpeedVerdict, "speed" | "witness" | "witnessed">,
  start: number,
): { readonly isWrong: boolean; readonly since: number } | null {
  if (to <= (record.run?.to ?? -Infinity)) return null;
  if (record.run?.outcome !== outcome || from - record.run.to > LONGEST_BREAK)
    record.run = { outcome, from, to, count: 0 };
  const { run, agreedAt } = record;
  Object.assign(run, { to, count: run.count + 1 });
  if (outcome === "agrees") record.agreedAt = from;
  if (outcome === "agrees" && run.count >= AGREEMENT) return { isWrong: false, since: run.from + 1 };
  if (outcome !== "disagrees" || run.count < (isLone ? LONE_PATIENCE : PATIENCE)) return null;
  return { isWrong: true, since: agreedAt === null ? start : Math.max(agreedAt - 1, run.from - LONGEST_UNSEEN) };
}
