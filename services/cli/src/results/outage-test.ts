import {
  atLeverArm,
  Column,
  changeOfOrigin,
  errorStatistics,
  LONGEST_SPAN,
  poseAt,
  poseOf,
  type Trajectory,
  transformPose,
} from "@fleetpose/evaluation";
import { seconds } from "@fleetpose/geodesy";
import { type Vec3, vec3 } from "@fleetpose/geometry";
import type { Notice, Rig } from "@fleetpose/messages";
import type { OutageErrors, Series } from "@fleetpose/report";

/** The first antenna's fixes in a run that withheld some of them. */
export interface OutageTest {
  /** Seconds from the first fix. */
  readonly spans: readonly (readonly [number, number])[];
  readonly leverArm: Vec3;
  /** All of them, on UTC. */
  readonly fixes: Trajectory;
  readonly isWithheld: readonly boolean[];
}

/** Seconds after an outage by which a receiver of at least 1 Hz is heard again. */
const RETURN_TIME = 1.2;

/** Whether a notice only says that a receiver fell silent or came back, for one of the outages. */
export function isOutageNotice({ spans, fixes }: OutageTest, rig: Rig, { code, sensor, time }: Notice): boolean {
  if (time === null || !rig.gnss.some(({ name }) => name === sensor)) return false;
  const since = seconds(time - fixes.epoch);
  if (code === "sensor-silent") return spans.some(([from, to]) => since > from && since <= to);
  return code === "sensor-back" && spans.some(([, to]) => Math.abs(since - to) <= RETURN_TIME);
}

export interface OutageScore {
  readonly figures: OutageErrors;
  readonly series: Series;
  /** The fixes that lie within the track's time. */
  readonly withheld: number;
  readonly other: number;
}

/** The distance from each fix to the antenna, as a track puts it at the fix's time. */
export function scoreOutages({ fixes, isWithheld, leverArm }: OutageTest, track: Trajectory): OutageScore {
  const [times, all, withheld, other] = Array.from({ length: 4 }, () => new Column());
  const trackFromFixes = changeOfOrigin(track.origin, fixes.origin);
  const shift = seconds(fixes.epoch - track.epoch);
  for (let i = 0; track.origin && i < fixes.times.length; i++) {
    const fix = transformPose(trackFromFixes, poseOf(fixes, i));
    const pose = poseAt(track, fix.time + shift, LONGEST_SPAN);
    if (!pose) continue;
    const error = vec3.distance(atLeverArm(pose, leverArm).translation, fix.translation);
    times.push(pose.time);
    all.push(error);
    (isWithheld[i] ? withheld : other).push(error);
  }
  return {
    figures: { withheld: errorStatistics(withheld.values), other: errorStatistics(other.values) },
    series: { times: times.values, values: all.values },
    withheld: withheld.length,
    other: other.length,
  };
}
