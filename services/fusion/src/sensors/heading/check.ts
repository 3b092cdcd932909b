// A receiver's heading against the one that turns the IMU's accelerations onto the receiver's. That shows antennas which are
// swapped or across the vehicle. A few degrees are for the estimate of the baseline to find.
import { DEGREE, type Mat3, mat3, so3, type Vec3 } from "@fleetpose/geometry";
import type { GnssSolution, Rig, SensorFault, TimedSolution } from "@fleetpose/messages";
import type { Check, Inquiry } from "../../checks/check.ts";
import { accuse, correctionAt, endFault, lastingFault } from "../../checks/fault.ts";
import { AS_GIVEN } from "../../checks/gyro-bias.ts";
import { turnRateOver } from "../../checks/legs.ts";
import { receiverWitness, WINDOW, worstOf } from "../../checks/witnesses.ts";
import type { Frame } from "../../frame.ts";
import { mendEpochs } from "../gnss/mend.ts";
import { baselineOf } from "./attitude-sensors.ts";

/** Radians: the least angle that is a fault, the largest sigma that can tell, and the distance within which it is a right angle. */
const [LEAST_ANGLE, TELLING_SIGMA, RIGHT_ANGLE_DOUBT] = [15 * DEGREE, 12 * DEGREE, 12 * DEGREE];
const SIGMAS = 3;
/** Seconds by which a heading may be older than the attitude that it is set against. */
const OLDEST = 1.1;
/** Seconds in a row that must say the same. */
const PATIENCE = 2;

interface Antenna {
  epoch: TimedSolution | null;
  agreedAt: number | null;
  /** The angles of the last seconds in a row that were alike. */
  angles: number[];
}

/** The vector of the body that a solution gives a direction of, and that direction in radians from east. */
function directionOf(rig: Rig, { antenna, solution }: TimedSolution): { inBody: Vec3; angle: number } | null {
  const { baseline, heading, attitude } = solution;
  const inBody = baselineOf(rig, antenna);
  if (inBody && baseline) return { inBody, angle: Math.atan2(baseline.value[1], baseline.value[0]) };
  if (inBody && heading) return { inBody, angle: Math.PI / 2 - heading.angle };
  if (!attitude) return null;
  const nose = so3.rotate(attitude.localFromBody, [1, 0, 0]);
  return Math.abs(nose[2]) < 0.7 ? { inBody: [1, 0, 0], angle: Math.atan2(nose[1], nose[0]) } : null;
}

function accuseAntenna(
  { rig, log, start, frame }: Inquiry,
  { agreedAt }: Antenna,
  antenna: number,
  angle: number,
): void {
  const quarters = Math.round(angle / (Math.PI / 2));
  const isCertain = quarters !== 0 && Math.abs(angle - (quarters * Math.PI) / 2) < RIGHT_ANGLE_DOUBT;
  const correction = isCertain ? [(quarters * Math.PI) / 2] : null;
  const lasting = lastingFault(log, "heading-turned", antenna);
  if (lasting && Math.abs(so3.wrapAngle((lasting.correction?.[0] ?? 0) - (correction?.[0] ?? 0))) < 1) return;
  const sensor = rig.gnss[antenna].name;
  const degrees = Math.abs((correction?.[0] ?? angle) / DEGREE).toFixed(0);
  const how =
    Math.abs(quarters) === 2 && isCertain
      ? "as if its antennas were swapped"
      : `to the ${angle > 0 ? "right" : "left"}`;
  const text =
    `The heading of ${sensor} is ${degrees}° off the motion that the IMU and the fixes show, ${how}. ` +
    `${isCertain ? "That was corrected" : "It was left out"}. Check its baseline in the rig, and its cables.`;
  const correctedFrom = agreedAt === null && !lasting ? start : frame.time - PATIENCE;
  const span = { from: agreedAt ?? start, correctedFrom };
  accuse(log, { code: "heading-turned", source: "heading", sensor, antenna, ...span, correction, text });
}

function compareAntenna(inquiry: Inquiry, memory: Antenna, localFromBody: Mat3, sigma: number, time: number): void {
  const { rig, log, passed } = inquiry;
  const { epoch } = memory;
  const direction = epoch && Math.abs(time - epoch.time) < OLDEST ? directionOf(rig, epoch) : null;
  if (!epoch || !direction) return;
  const [east, north] = mat3.apply(localFromBody, direction.inBody);
  const angle = so3.wrapAngle(Math.atan2(north, east) - direction.angle);
  const turned = Math.abs(time - epoch.time) * turnRateOver(passed.ticks, { from: time - 1, to: time });
  const allowed = Math.max(LEAST_ANGLE, SIGMAS * sigma) + turned;
  const isAlike = memory.angles.every((other) => Math.abs(so3.wrapAngle(other - angle)) < LEAST_ANGLE);
  memory.angles = isAlike ? [...memory.angles.slice(1 - PATIENCE), angle] : [angle];
  if (memory.angles.length < PATIENCE) return;
  if (Math.abs(angle) > allowed) accuseAntenna(inquiry, memory, epoch.antenna, angle);
  if (Math.abs(angle) > LEAST_ANGLE / 2) return;
  const lasting = lastingFault(log, "heading-turned", epoch.antenna);
  if (lasting) endFault(log, lasting, time - PATIENCE);
  memory.agreedAt = time - WINDOW / 2;
}

export const headingCheck: Check<Antenna[]> = {
  name: "heading",
  createMemory: ({ gnss }) => gnss.map(() => ({ epoch: null, agreedAt: null, angles: [] })),
  watch({ frame }, antennas): void {
    for (const epoch of frame.gnss) {
      const { baseline, heading, attitude } = epoch.solution;
      if (baseline ?? heading ?? attitude) antennas[epoch.antenna].epoch = epoch;
    }
  },
  compare(inquiry, antennas): void {
    const { rig, passed } = inquiry;
    const receiver = antennas.some(({ epoch }) => epoch) ? receiverWitness(rig, passed, passed) : null;
    const testimony = receiver?.test(AS_GIVEN);
    if (!receiver || !testimony || worstOf(testimony) > 1 || !(testimony.headingSigma < TELLING_SIGMA)) return;
    for (const antenna of antennas)
      compareAntenna(inquiry, antenna, testimony.localFromBody, testimony.headingSigma, receiver.to);
  },
};

/** To the left, about the vertical. */
function turnedBy(solution: GnssSolution, angle: number): GnssSolution {
  const { baseline, heading, attitude } = solution;
  const turn = so3.exp([0, 0, angle]);
  const covariance = baseline?.covariance ? mat3.sandwich(so3.toMatrix(turn), baseline.covariance) : null;
  return {
    ...solution,
    baseline: baseline && { value: so3.rotate(turn, baseline.value), covariance },
    heading: heading && { ...heading, angle: heading.angle - angle },
    attitude: attitude && { ...attitude, localFromBody: so3.multiply(turn, attitude.localFromBody) },
  };
}

export function mendHeadings(frame: Frame, fault: SensorFault): Frame {
  return mendEpochs(frame, fault, (solution, time) => {
    const correction = correctionAt(fault, time);
    return correction
      ? turnedBy(solution, correction[0])
      : { ...solution, baseline: null, heading: null, attitude: null };
  });
}
