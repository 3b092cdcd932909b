// The figures of quality that need no reference.
import { localView } from "@fleetpose/evaluation";
import { seconds } from "@fleetpose/geodesy";
import { vec3 } from "@fleetpose/geometry";
import type { ClockEstimate, Notice, PoseEstimate, Quality, SyncStatus } from "@fleetpose/messages";

const MOST_NOTICES = 100;

/** Metres. A pose that is held by fixes and is this certain horizontally is a yardstick for the LiDAR. */
const RTK_SIGMA = 0.1;
const RTK_SECONDS_SINCE_FIX = 1.5;

/** m/s. At a crawl the noise of the fixes adds to the length of the path. */
const SLOWEST_COMPARED = 2;

/** Metres of path: the least that gives a figure, and that over which older steps fade by 1/e. */
const [LEAST_COMPARED, COMPARISON_MEMORY] = [20, 200];

/** The worst of each since the last record. */
interface Interval {
  innovation: number | null;
  innovationRatio: number | null;
  weakDirections: number | null;
  inlierShare: number | null;
  silent: string[];
  notices: Notice[];
}

export interface Vitals {
  readonly hasLidar: boolean;
  latest: PoseEstimate | null;
  readonly totals: {
    frames: number;
    distance: number;
    fixesUsed: number;
    fixesRejected: number;
    framesWithoutOdometry: number;
  };
  /** Metres under RTK, fading with distance. */
  compared: { readonly byPose: number; readonly byLidar: number };
  clocks: readonly ClockEstimate[];
  sync: Omit<SyncStatus, "silent">;
  interval: Interval;
}

function startInterval(): Interval {
  return { innovation: null, innovationRatio: null, weakDirections: null, inlierShare: null, silent: [], notices: [] };
}

export function startVitals(hasLidar: boolean): Vitals {
  return {
    hasLidar,
    latest: null,
    totals: { frames: 0, distance: 0, fixesUsed: 0, fixesRejected: 0, framesWithoutOdometry: 0 },
    compared: { byPose: 0, byLidar: 0 },
    clocks: [],
    sync: { clocks: [], timing: [], rejected: [], lidarCoverage: null },
    interval: startInterval(),
  };
}

function worse(pick: (a: number, b: number) => number, a: number | null, b: number | null): number | null {
  return a === null || b === null ? (a ?? b) : pick(a, b);
}

function isYardstick({ status, covariance, velocity, health }: PoseEstimate): boolean {
  const isHeld = status === "tracking" && (health.secondsSinceFix ?? Infinity) <= RTK_SECONDS_SINCE_FIX;
  return isHeld && covariance[21] + covariance[28] <= RTK_SIGMA ** 2 && vec3.norm(velocity) >= SLOWEST_COMPARED;
}

function compareOdometry(vitals: Vitals, before: PoseEstimate, pose: PoseEstimate): void {
  const measured = pose.health.odometryDistance;
  // After a frame with no odometry, the LiDAR's step is a longer one.
  if (measured === null || before.health.odometryDistance === null || pose.health.weakDirections) return;
  if (!isYardstick(before) || !isYardstick(pose)) return;
  const step = vec3.distance(before.worldFromBody.translation, pose.worldFromBody.translation);
  const kept = Math.exp(-step / COMPARISON_MEMORY);
  vitals.compared = {
    byPose: kept * vitals.compared.byPose + step,
    byLidar: kept * vitals.compared.byLidar + measured,
  };
}

/** The parts that come once a second are empty in between. */
function latestOf<T>(known: readonly T[], given: readonly T[]): readonly T[] {
  return given.length > 0 ? given : known;
}

export function noteSync(vitals: Vitals, status: SyncStatus, notices: readonly Notice[]): void {
  const { sync, interval } = vitals;
  vitals.sync = {
    clocks: latestOf(sync.clocks, status.clocks),
    timing: latestOf(sync.timing, status.timing),
    rejected: latestOf(sync.rejected, status.rejected),
    lidarCoverage: status.lidarCoverage ?? sync.lidarCoverage,
  };
  interval.silent = [...new Set([...interval.silent, ...status.silent])];
  interval.notices = [...interval.notices, ...notices].slice(0, MOST_NOTICES);
}

export function notePose(vitals: Vitals, pose: PoseEstimate): void {
  const { health } = pose;
  const { totals, interval, latest } = vitals;
  totals.frames++;
  totals.fixesUsed += health.fixesUsed;
  totals.fixesRejected += health.fixesRejected;
  if (latest) {
    // From the speed, since the position jumps at a fix.
    totals.distance += ((vec3.norm(latest.velocity) + vec3.norm(pose.velocity)) / 2) * seconds(pose.time - latest.time);
    if (vitals.hasLidar && health.odometryDistance === null) totals.framesWithoutOdometry++;
    compareOdometry(vitals, latest, pose);
  }
  interval.innovation = worse(Math.max, interval.innovation, health.innovation);
  interval.innovationRatio = worse(Math.max, interval.innovationRatio, health.innovationRatio);
  interval.weakDirections = worse(Math.max, interval.weakDirections, health.weakDirections);
  interval.inlierShare = worse(Math.min, interval.inlierShare, health.inlierShare);
  vitals.clocks = latestOf(vitals.clocks, health.clocks);
  noteSync(vitals, health.sync, pose.notices);
  vitals.latest = { ...pose, references: [], notices: [], links: [] };
}

/** The figures at the latest pose. A new interval starts. */
export function readVitals(vitals: Vitals, latest: PoseEstimate): Omit<Quality, "last" | "score" | "troubles"> {
  const { silent, ...worst } = vitals.interval;
  const { byPose, byLidar } = vitals.compared;
  const view = localView(latest);
  vitals.interval = startInterval();
  return {
    vehicle: latest.vehicle,
    drive: latest.drive,
    time: latest.time,
    status: latest.status,
    position: latest.worldFromBody.translation,
    ...view,
    errorBound: 3 * vec3.norm(view.sigma),
    ...vitals.totals,
    secondsSinceFix: latest.health.secondsSinceFix,
    ...worst,
    odometryDriftPercent: byPose >= LEAST_COMPARED ? 100 * (byLidar / byPose - 1) : null,
    clocks: vitals.clocks,
    sync: { silent, ...vitals.sync },
  };
}
