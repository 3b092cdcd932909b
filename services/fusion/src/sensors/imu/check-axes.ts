// Sets the IMU against the receiver and the sweeps. Each story of a wrong axis gathers evidence for as long as it explains their
// motion better than the readings as given do (a CUSUM test), and the likeliest one is taken.
import { DEGREE, mat3, vec3 } from "@fleetpose/geometry";
import type { SensorFault } from "@fleetpose/messages";
import type { Check, Inquiry } from "../../checks/check.ts";
import { accuse, endFault, lastingFault, withdraw } from "../../checks/fault.ts";
import { AS_GIVEN } from "../../checks/gyro-bias.ts";
import {
  costOf,
  FITS,
  GROSS,
  receiverWitness,
  sweepWitness,
  type Testimony,
  WINDOW,
  type Witness,
  worstOf,
} from "../../checks/witnesses.ts";
import { isWorthCorrecting } from "../lidar/mend.ts";
import { checkMisfit, createMisfitRecord, type MisfitRecord } from "./check-misfit.ts";
import { type Story, storiesOf } from "./stories.ts";

/** The misfit from which the readings as given are suspect. */
const SUSPECT = 0.8;
/**
 * Positions alone wobble by more than they state. Below this misfit their evidence counts by this share, and in a city they are
 * suspect so often that all stories are tried only this many seconds apart.
 */
const LONE = { misfit: 4, share: 0.35, spacing: 3.5 };
/** What is taken off each gain, since there are many stories to choose from, and what evidence fades by in a second. */
const [TOLL, FADING] = [0.3, 0.03];
/** Evidence that convicts, that refutes in one second, and by which a story must lead the one that was taken. */
const [CONVICTING, REFUTING, LEAD] = [2.5, 1, 1.5];
/** Against a fault that would have begun in mid-drive, against one whose cure is not certain, and for one that puts x forward or z up. */
const [LATE_ONSET, UNCERTAIN, USUAL_MOUNT] = [2, 2.5, 1.5];
/** Seconds between tests of a story while nothing is suspect. They find when a later fault had not begun yet. */
const ROUND = 20;
/** Radians of turn that make such a test worth its time. */
const TELLING_TURN = 12 * DEGREE;

interface Score {
  evidence: number;
  /** The same without the toll or a floor, since the first suspicion. It ranks the stories. */
  total: number;
  /** When the readings as given last fitted clearly better, and the end of the last window that the story could not explain either. */
  refutedAt: number | null;
  failedAt: number | null;
  /** When its present evidence began, and when it last grew. */
  since: number;
  grewAt: number;
  isForward: boolean;
}

interface AxesMemory {
  readonly scores: Score[];
  /** The place of the story that was taken. */
  taken: number | null;
  lastRound: number;
  readonly misfit: MisfitRecord;
}

interface Heard {
  readonly witness: Witness;
  readonly asGiven: Testimony;
  readonly isReceiver: boolean;
  /** Whether it is believed against the IMU on its own. */
  readonly isSure: boolean;
}

function isLone({ isReceiver, isSure }: Heard): boolean {
  return isReceiver && !isSure;
}

function isSuspect({ asGiven }: Heard): boolean {
  return worstOf(asGiven) > SUSPECT;
}

function weigh(story: Story, score: Score, heard: readonly Heard[], time: number): void {
  const before = score.evidence;
  if (before === 0) score.since = time;
  score.evidence -= FADING;
  for (const one of heard) {
    const { witness, asGiven, isReceiver, isSure } = one;
    if (isReceiver && story.source === "sweeps") continue;
    const testimony = witness.test(story.axes);
    const fits = worstOf(testimony) < FITS;
    const own = costOf(asGiven) - costOf(testimony);
    const share = isLone(one) && worstOf(asGiven) < LONE.misfit ? LONE.share : 1;
    score.evidence += fits && isSuspect(one) && own > TOLL ? share * (own - TOLL) : Math.min(own, 0);
    score.total += fits ? own : Math.min(own, 0);
    if (own < -REFUTING && !fits && worstOf(asGiven) < FITS) score.refutedAt = time;
    if (isSure && Math.min(worstOf(testimony), worstOf(asGiven)) > GROSS) score.failedAt = time;
    const { forward } = testimony;
    const inBody =
      forward && story.source === "sweeps" ? mat3.apply(mat3.transpose(story.axes.accel), forward) : forward;
    if (inBody && fits) score.isForward = inBody[0] > 0.7;
  }
  score.evidence = Math.max(score.evidence, 0);
  if (score.evidence > before) score.grewAt = time;
}

function handicapOf({ correction }: Story, { refutedAt }: Score): number {
  return (refutedAt === null ? 0 : LATE_ONSET) + (correction ? 0 : UNCERTAIN);
}

/** Among stories that the data cannot tell apart, the earlier in the list. */
function likeliest({ rig, given }: Inquiry, { scores, taken }: AxesMemory): number | null {
  const stories = storiesOf(rig);
  // An antenna is above the IMU, and without one z is usually up.
  const up = Math.sign(rig.gnss[0]?.leverArm[2] || 1);
  let [best, bestRank]: [number | null, number] = [null, -Infinity];
  for (const [i, score] of scores.entries()) {
    const handicap = handicapOf(stories[i], score);
    // A smaller scale also shrinks a glitch, so it must explain more than one window.
    const isBrief = !stories[i].correction && score.grewAt - score.since < WINDOW;
    if (i !== taken && (isBrief || score.evidence < CONVICTING + handicap)) continue;
    const { source, axes } = stories[i];
    const force = source === "imu" ? mat3.apply(axes.accel, given.bias.force) : given.bias.force;
    const isUpright = up * force[2] > 0.7 * vec3.norm(force);
    const rank =
      score.total - handicap + USUAL_MOUNT * (Number(score.isForward) + Number(isUpright)) + (i === taken ? LEAD : 0);
    if (rank > bestRank + TOLL) [best, bestRank] = [i, rank];
  }
  return best;
}

function lastingAxisFault({ log }: Inquiry): SensorFault | undefined {
  return lastingFault(log, "imu-axis") ?? lastingFault(log, "lidar-turned");
}

function convict(
  inquiry: Inquiry,
  { source, fault, cure, correction }: Story,
  score: Score,
  heard: readonly Heard[],
): void {
  const { rig, log, start, frame } = inquiry;
  const isImu = source === "imu";
  const sensor = (isImu ? rig.imu : rig.lidar[0])?.name as string;
  const others = isImu
    ? heard.map(({ isReceiver }) => (isReceiver ? "the fixes" : "the sweeps")).join(" and ")
    : "the IMU";
  const lasting = lastingAxisFault(inquiry);
  if (lasting?.source !== source) withdraw(log, lasting);
  // These rested on the readings as they were given.
  const hasRested = ({ code, until }: SensorFault): boolean =>
    until === null && ["imu-disagrees", "heading-turned"].includes(code);
  if (isImu) for (const other of log.faults.filter(hasRested)) withdraw(log, other);
  const text =
    `The turns and accelerations of ${sensor} fit ${others} only if ${fault}. ` +
    `${correction && (isImu || isWorthCorrecting(rig)) ? "That was corrected" : "It was left out"}. ${cure}`;
  const from = score.refutedAt === null ? start : score.refutedAt - WINDOW / 2;
  // Between the last sign that it was sound and the first that it is not, nothing tells which it was.
  const sure = score.refutedAt === null ? (score.failedAt ?? start) : frame.time - 1;
  const correctedFrom = lasting?.source === source && score.refutedAt !== null ? lasting.correctedFrom : sure;
  accuse(log, { code: isImu ? "imu-axis" : "lidar-turned", source, sensor, from, correctedFrom, correction, text });
}

function weighStories(inquiry: Inquiry, memory: AxesMemory, heard: readonly Heard[]): void {
  const { rig, log, frame } = inquiry;
  const { scores } = memory;
  const stories = storiesOf(rig);
  const lasting = lastingAxisFault(inquiry);
  // A hand-over brings the fault without the evidence.
  if (lasting) memory.taken ??= stories.findIndex(({ fault }) => lasting.text.includes(fault));
  const isDue = frame.time - memory.lastRound >= LONE.spacing;
  const suspects = heard.some((one) => isSuspect(one) && (isDue || !isLone(one)));
  const isOpen = lasting !== undefined || scores.some(({ evidence }) => evidence > 0);
  const isRound = frame.time - memory.lastRound >= ROUND && heard.some(({ witness }) => witness.turned > TELLING_TURN);
  if (!suspects && !isOpen && !isRound) return;
  if (suspects || isRound) memory.lastRound = frame.time;
  for (const [i, score] of scores.entries()) {
    if (!isOpen) score.total = 0;
    if (suspects || isRound || score.evidence > 0 || i === memory.taken) weigh(stories[i], score, heard, frame.time);
  }
  if (lasting && scores[memory.taken as number]?.refutedAt === frame.time) {
    endFault(log, lasting, frame.time - WINDOW);
    memory.taken = null;
    for (const score of scores) score.evidence = 0;
    return;
  }
  const best = likeliest(inquiry, memory);
  if (best === null || best === memory.taken) return;
  memory.taken = best;
  convict(inquiry, stories[best], scores[best], heard);
}

function compare(inquiry: Inquiry, memory: AxesMemory): void {
  const { rig, given, passed, log } = inquiry;
  if (!rig.imu || lastingFault(log, "imu-frozen")) return;
  const receiver = receiverWitness(rig, given, passed);
  const sweeps = rig.lidar.length === 0 || lastingFault(log, "lidar-disagrees") ? null : sweepWitness(given);
  const heard = [receiver, sweeps].flatMap((witness) =>
    witness
      ? [
          {
            witness,
            asGiven: witness.test(AS_GIVEN),
            isReceiver: witness === receiver,
            isSure: witness === receiver && receiver.isSeconded,
          },
        ]
      : [],
  );
  if (heard.length > 0) weighStories(inquiry, memory, heard);
  if (receiver) checkMisfit(inquiry, memory.misfit, receiver, heard[0].asGiven);
}

export const axesCheck: Check<AxesMemory> = {
  name: "axes",
  createMemory: (rig) => ({
    scores: storiesOf(rig).map(() => ({
      evidence: 0,
      total: 0,
      refutedAt: null,
      failedAt: null,
      since: 0,
      grewAt: 0,
      isForward: false,
    })),
    taken: null,
    lastRound: -Infinity,
    misfit: createMisfitRecord(),
  }),
  compare,
};
