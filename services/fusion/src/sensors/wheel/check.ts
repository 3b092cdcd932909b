// The wheels' speed against the receiver's or the sweeps', and with neither against the IMU's accelerations.
import { vec3 } from "@fleetpose/geometry";
import type { SensorFault } from "@fleetpose/messages";
import type { Check, Inquiry } from "../../checks/check.ts";
import { accuse, covers, endFault, lastingFault } from "../../checks/fault.ts";
import { AS_GIVEN } from "../../checks/gyro-bias.ts";
import {
  CLOCK_DOUBT,
  changeAt,
  median,
  sweepSpeedOver,
  tickLegs,
  turnRateOver,
  wheelSpeedOver,
} from "../../checks/legs.ts";
import { meanOver } from "../../checks/readings.ts";
import { overlay, piecesOf, reckon, tiltDriftOf } from "../../checks/reckoning.ts";
import {
  createSpeedRecord,
  judgeSpeed,
  noteVerdict,
  type SpeedRecord,
  type SpeedVerdict,
} from "../../checks/speeds.ts";
import { Trend } from "../../checks/trend.ts";
import { LEAST_LEGS, LEG, WINDOW } from "../../checks/witnesses.ts";
import type { Frame } from "../../frame.ts";

/** Seconds for which one value must have lasted to count as stuck. */
const STUCK = 1.5;
/** So is one that has lasted this many times as long as any other, in so many seconds of a changing speed. */
const [REPEAT_FACTOR, LIVELY] = [15, 5];
/** m/s below which many sound wheels read zero. Fusion takes no speed from a zero. */
const DEAD_BAND = 1;
/** m/s, and metres from the IMU to the axle. */
const [SPEED_DOUBT, AXLE_DOUBT] = [0.03, 1.5];
/** Misfits against the IMU up to which the wheels agree, and from which they do not. */
const [FITS, MISFITS] = [1, 4];

/** The factor within which a steady scale is the wheels' own and no fault, the m/s that show it, and the seconds that settle it. */
const [LARGEST_SCALE, TELLING_SPEED, SCALES_TO_SETTLE] = [1.7, 2, 5];
const KEPT_SCALES = 30;

interface WheelRecord extends SpeedRecord {
  readonly scales: number[];
  /** While the wheels rolled: the seconds in which their value has changed, and the longest for which it then stayed. */
  lively: number;
  longestRepeat: number;
  since: number;
}

/** Gives true while a difference may still be the scale's. */
function learnScale(
  { given, passed }: Inquiry,
  { scales }: WheelRecord,
  { speed, witnessed, outcome }: SpeedVerdict,
): boolean {
  const scale = (given.wheelScale * speed) / witnessed;
  const isSettled = scales.length >= SCALES_TO_SETTLE;
  if (Math.max(scale, 1 / scale) > LARGEST_SCALE || (isSettled && outcome !== "agrees")) return false;
  if (witnessed > TELLING_SPEED) {
    if (scales.push(scale) > KEPT_SCALES) scales.shift();
    for (const readings of [given, passed]) readings.wheelScale = median(scales);
  }
  return !isSettled && outcome === "disagrees";
}

/** An IMU may be the wrong one of the two, so it accuses only wheels that are stuck, and acquits only those that are not. */
function judgeByImu({ given, passed }: Inquiry, isStuck: boolean): SpeedVerdict | null {
  const legs = tickLegs(given.ticks, ({ wheel }) => wheel, LEG, WINDOW);
  const pieces = legs.length >= LEAST_LEGS ? piecesOf(passed, legs) : null;
  if (!pieces) return null;
  const reckoned = reckon(pieces, passed.bias, AS_GIVEN, vec3.ZERO);
  const speeds = legs.map(
    (leg) => meanOver(given.ticks, leg, ({ wheel }) => wheel && wheel.speed / given.wheelScale) ?? 0,
  );
  const rolled = speeds.map((speed, i) => vec3.scale([Math.cos(reckoned.yaw[i]), Math.sin(reckoned.yaw[i]), 0], speed));
  const sigmas = legs.map((leg, i) =>
    Math.hypot(
      SPEED_DOUBT * (1 + Math.abs(speeds[i]) / 3),
      CLOCK_DOUBT * changeAt(legs, rolled, i),
      AXLE_DOUBT * turnRateOver(passed.ticks, leg),
    ),
  );
  const trend = new Trend(legs, sigmas, 2, tiltDriftOf(passed));
  const [x, y] = [0, 1].map((axis) => trend.remove(rolled.map((velocity) => velocity[axis])));
  const { misfit, sigma } = overlay(trend, reckoned, x, y);
  const outcome =
    isStuck && misfit > MISFITS ? "disagrees" : !isStuck && misfit < FITS && sigma < 0.3 ? "agrees" : "unclear";
  const { to } = legs[legs.length - 1];
  const speed = Math.abs(speeds[speeds.length - 1]);
  return { from: to - 1, to, outcome, speed, witness: "the IMU", witnessed: Number.NaN, isLone: false };
}

function describe(sensor: string, { speed, witness, witnessed }: SpeedVerdict, isStuck: boolean): string {
  const seen = Number.isNaN(witnessed) ? "felt the speed change" : `gave ${witnessed.toFixed(1)} m/s`;
  const cure = isStuck
    ? "Check its driver and its cable, unless the vehicle was being carried."
    : "Check that it is in m/s, unless the wheels slipped.";
  return `${sensor} ${isStuck ? "stayed at" : "gave"} ${speed.toFixed(1)} m/s while ${witness} ${seen}, and was left out. ${cure}`;
}

/** A signal that has always had noise, and then has none. */
function watch({ rig, given, log }: Inquiry, record: WheelRecord): void {
  const tick = given.ticks.at(-1);
  if (!rig.wheel || !tick?.wheel || Math.abs(tick.wheel.last) < DEAD_BAND) return;
  const { since, time, last } = tick.wheel;
  const lasting = lastingFault(log, "wheel-disagrees");
  if (since !== record.since && !lasting) {
    const before = given.ticks.at(-2)?.wheel;
    if (before && Math.abs(before.last) >= DEAD_BAND)
      record.longestRepeat = Math.max(record.longestRepeat, since - before.since);
    record.lively += tick.to - tick.from;
  }
  record.since = since;
  if (lasting || record.lively < LIVELY || time - since < Math.max(STUCK, REPEAT_FACTOR * record.longestRepeat)) return;
  const sensor = rig.wheel.name;
  const text = `${sensor} repeated ${last.toFixed(2)} m/s under new stamps, and was left out. Check its driver and its cable.`;
  accuse(log, { code: "wheel-disagrees", source: "wheel", sensor, from: since, text }, true);
}

function compare(inquiry: Inquiry, record: WheelRecord): void {
  const { rig, given, passed, log, start } = inquiry;
  const { wheel, to: now } = given.ticks[given.ticks.length - 1];
  if (!rig.wheel || !wheel) return;
  const isStuck = now - wheel.since > STUCK;
  const witnessed = judgeSpeed(
    passed,
    (span) => wheelSpeedOver(given, span),
    (span) => sweepSpeedOver(passed.ticks, span),
    "the sweeps",
  );
  // Sweeps that stand while the wheels roll on have lost the scene.
  if (witnessed?.witness === "the sweeps" && witnessed.witnessed < witnessed.speed / 4 && !isStuck) return;
  if (witnessed && !isStuck && learnScale(inquiry, record, witnessed)) return;
  const verdict = witnessed ?? judgeByImu(inquiry, isStuck);
  const isCreep = verdict?.speed === 0 && verdict.witnessed < DEAD_BAND;
  const lasting = lastingFault(log, "wheel-disagrees");
  // A value that is stuck is right whenever the vehicle happens to go that fast.
  if (!verdict || (lasting && isStuck && verdict.outcome === "agrees")) return;
  const settled = noteVerdict(record, isCreep ? { ...verdict, outcome: "unclear" } : verdict, start);
  if (lasting && settled?.isWrong === false) endFault(log, lasting, settled.since);
  if (lasting || !settled?.isWrong) return;
  const sensor = rig.wheel.name;
  const from = isStuck ? wheel.since - LEG : settled.since;
  accuse(
    log,
    { code: "wheel-disagrees", source: "wheel", sensor, from, text: describe(sensor, verdict, isStuck) },
    true,
  );
}

export const wheelCheck: Check<WheelRecord> = {
  name: "wheel",
  createMemory: () => ({ ...createSpeedRecord(), scales: [], lively: 0, longestRepeat: 0, since: 0 }),
  watch,
  compare,
};

export function withoutSpeeds(frame: Frame, fault: SensorFault): Frame {
  return { ...frame, wheel: frame.wheel.filter((_, i) => !covers(fault, frame.wheel[i - (i % 2)])) };
}
