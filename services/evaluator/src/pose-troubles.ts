// What is wrong with the pose and with the sensors that hold it. The limits follow the drive, so that one set of them
// serves an RTK van and a car with a cheap receiver.
import type { PoseEstimate, Quality, Rig, Trouble } from "@fleetpose/messages";
import { degradation, fault } from "./trouble-log.ts";

/** The error bound may grow to this many times the drive's best, but always to the first and never past the second, in metres. */
const BOUND_GROWTH = 4;
const [ALWAYS_GOOD, NEVER_GOOD] = [1, 30];
const OUTAGE_SECONDS = 10;
/** Metres. RTK fixes are now and then rejected for less, in sharp turns. */
const SMALLEST_JUMP = 0.5;
/** A cheap receiver has an outlier every half minute or so, which the gate deals with. A run of them is a jump. */
const REJECTIONS_IN_A_ROW = 3;
/** So is one fix that misses by this many times the usual, which is the mean of this many fixes that were used. */
const WILD_MISS = 50;
const USUAL_FIXES = 20;
/** And one from well outside the bound that passes the gate, at this many times its expected miss. */
const ODD_INNOVATION = 3;
/** More than a LiDAR that has stopped loses before sync calls it silent. */
const LOST_FRAMES_IN_A_ROW = 15;
/** A view below this share of the drive's widest, in so many of sync's looks in a row, is blocked. */
const BLOCKED_SHARE = 0.7;
const NARROW_LOOKS_IN_A_ROW = 3;

export interface PoseWatch {
  readonly antennas: readonly string[];
  readonly lidar: string | null;
  readonly reference: string | null;
  /** The rig leaves fixes out on purpose while the pose is good without them. */
  readonly skipsFixes: boolean;
  /** Of the last record, and the least of all, in metres. */
  bound: number;
  bestBound: number;
  /** Metres from each of the latest used fixes to its prediction. */
  misses: readonly number[];
  rejections: number;
  lostFrames: number;
  /** The most of the turn that the LiDARs have covered: many never see all round. */
  widestView: number;
  narrowLooks: number;
}

export function startPoseWatch(rig: Rig): PoseWatch {
  return {
    antennas: rig.gnss.map(({ name }) => name),
    lidar: rig.lidar[0]?.name ?? null,
    reference: rig.reference?.name ?? null,
    skipsFixes: rig.gnssThreshold !== null,
    bound: Infinity,
    bestBound: Infinity,
    misses: [],
    rejections: 0,
    lostFrames: 0,
    widestView: 0,
    narrowLooks: 0,
  };
}

function gnssTroubles(watch: PoseWatch, { health }: PoseEstimate, elapsed: number, isDark: boolean): Trouble[] {
  watch.rejections = (health.fixesUsed > 0 ? 0 : watch.rejections) + health.fixesRejected;
  const troubles: Trouble[] = [];
  const miss = health.innovation ?? 0;
  const { misses } = watch;
  const isWild = misses.length === USUAL_FIXES && miss > (WILD_MISS * misses.reduce((a, b) => a + b)) / USUAL_FIXES;
  if (health.fixesRejected === 0 && health.innovation !== null) watch.misses = [...misses, miss].slice(-USUAL_FIXES);
  if (health.fixesRejected > 0 && miss > SMALLEST_JUMP && (isWild || watch.rejections >= REJECTIONS_IN_A_ROW)) {
    troubles.push(fault("gnss-jump", null, `GNSS is ${miss.toFixed(1)} m from the pose, and was rejected.`));
  }
  const isLeap = miss > Math.max(ALWAYS_GOOD, 2 * watch.bound) && (health.innovationRatio ?? 0) > ODD_INNOVATION;
  if (health.fixesRejected === 0 && isLeap) {
    troubles.push(fault("gnss-jump", null, `GNSS is ${miss.toFixed(1)} m from the pose, and was followed.`));
  }
  const age = health.secondsSinceFix ?? elapsed;
  if (watch.antennas.length > 0 && age > OUTAGE_SECONDS && (isDark || !watch.skipsFixes)) {
    troubles.push(fault("gnss-outage", null, `No fix was used for ${age.toFixed(0)} s.`));
  }
  return troubles;
}

function lidarTroubles(watch: PoseWatch, { health }: PoseEstimate): Trouble[] {
  if (watch.lidar === null) return [];
  const isLost = health.odometryDistance === null && !health.sync.silent.includes(watch.lidar);
  watch.lostFrames = isLost ? watch.lostFrames + 1 : 0;
  if (watch.lostFrames < LOST_FRAMES_IN_A_ROW) return [];
  return [fault("lidar-lost", watch.lidar, `The sweeps of ${watch.lidar} cannot be registered. It may be covered.`)];
}

function viewTroubles(watch: PoseWatch, coverage: number | null): Trouble[] {
  if (coverage === null) return [];
  watch.widestView = Math.max(watch.widestView, coverage);
  watch.narrowLooks = coverage < BLOCKED_SHARE * watch.widestView ? watch.narrowLooks + 1 : 0;
  if (watch.narrowLooks < NARROW_LOOKS_IN_A_ROW) return [];
  const lost = Math.round(100 * (1 - coverage / watch.widestView));
  return [fault("lidar-blocked", null, `The LiDAR has lost ${lost} % of its view. It may be covered.`)];
}

/** What one pose shows. `elapsed` is in seconds since the drive's first. */
export function poseTroubles(watch: PoseWatch, pose: PoseEstimate, elapsed: number): Trouble[] {
  const { silent } = pose.health.sync;
  // Under a bridge all antennas fall silent, and none is at fault.
  const isDark = watch.antennas.every((name) => silent.includes(name));
  const missing = silent.filter((name) => name !== watch.reference && !(isDark && watch.antennas.includes(name)));
  const isRecovering = pose.status === "recovering" || pose.notices.some(({ code }) => code === "diverged");
  return [
    ...(isRecovering ? [degradation("recovering", "The pose disagreed with the fixes, and jumped to them.")] : []),
    ...gnssTroubles(watch, pose, elapsed, isDark),
    ...lidarTroubles(watch, pose),
    ...viewTroubles(watch, pose.health.sync.lidarCoverage),
    ...pose.health.faults.map(({ sensor, text }) => fault("sensor-disagrees", sensor, text)),
    ...missing.map((name) => fault("sensor-silent", name, `${name} is silent.`)),
  ];
}

/** What a record's figures show. */
export function accuracyTroubles(
  watch: PoseWatch,
  { status, errorBound, score }: Omit<Quality, "troubles">,
): Trouble[] {
  const troubles: Trouble[] = [];
  // With no fix ever, the bound counts from the start and grows by nature.
  if (status !== "local") {
    watch.bound = errorBound;
    watch.bestBound = Math.min(watch.bestBound, errorBound);
    if (errorBound > Math.max(ALWAYS_GOOD, Math.min(BOUND_GROWTH * watch.bestBound, NEVER_GOOD))) {
      const text = `The position may be ${errorBound.toFixed(1)} m off. At best it was within ${watch.bestBound.toFixed(2)} m.`;
      troubles.push(degradation("uncertain", text));
    }
  }
  const error = score?.recentAte ?? 0;
  if (error > Math.max(ALWAYS_GOOD, errorBound)) {
    troubles.push(
      degradation(
        "off-reference",
        `The track is ${error.toFixed(1)} m from its reference, which is more than its bound.`,
      ),
    );
  }
  return troubles;
}
