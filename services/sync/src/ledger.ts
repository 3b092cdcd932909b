// What the frames have shown of each sensor: its timing, its clock, its silences, and what was left out.
import type { ClockEstimate, Notice, RejectedCount, SensorTiming, SyncStatus } from "@fleetpose/messages";
import type { Incident, Measurement } from "./measurement.ts";
import { createTiming, observeStamp, summarizeTiming, type TimingStatistics } from "./timing.ts";

/** A sensor is silent after this many of its intervals with no measurement, but not within a second. */
const SILENT_INTERVALS = 3;
/** Notices of one code about one sensor. More would bury the others. */
const MAX_REPEATS = 20;
const TOLD_ONCE = new Set(["out-of-order", "late", "bad-sweep", "foreign-clock", "no-arrival-time"]);
/** Seconds over which the drift of sync's correction is taken. */
const DRIFT_SPAN = 30;

interface SensorAccount {
  readonly name: string;
  readonly timing: TimingStatistics;
  lastTime: number | null;
  interval: number;
  silentSince: number | null;
  /** Drive's clock minus stamp, for the least delayed measurement since the last report, and at each of the last reports. */
  correction: number;
  readonly corrections: { time: number; correction: number }[];
}

export interface Ledger {
  readonly accounts: SensorAccount[];
  readonly rejected: Map<string, RejectedCount>;
  readonly told: Map<string, number>;
  /** Those that no frame has carried yet. Their time is that of the frame that does. */
  notices: Omit<Notice, "time">[];
  start: number | null;
  lastReport: number;
}

export function createLedger(names: readonly string[]): Ledger {
  const accounts = names.map((name) => ({
    name,
    timing: createTiming(),
    lastTime: null,
    interval: 1,
    silentSince: null,
    correction: 0,
    corrections: [],
  }));
  return { accounts, rejected: new Map(), told: new Map(), notices: [], start: null, lastReport: -Infinity };
}

export function recordIncident(ledger: Ledger, sensor: string, { rejected: reason, notice }: Incident): void {
  if (reason) {
    const key = `${sensor} ${reason}`;
    ledger.rejected.set(key, { sensor, reason, count: (ledger.rejected.get(key)?.count ?? 0) + 1 });
  }
  if (!notice) return;
  const key = `${sensor} ${notice.code}`;
  const times = ledger.told.get(key) ?? 0;
  ledger.told.set(key, times + 1);
  if (times < (TOLD_ONCE.has(notice.code) ? 1 : MAX_REPEATS)) ledger.notices.push({ sensor, ...notice });
}

export function recordMeasurement(ledger: Ledger, position: number, { time, stamp }: Measurement): void {
  const account = ledger.accounts[position];
  observeStamp(account.timing, stamp);
  if (account.silentSince !== null) {
    const text = `${account.name} is back after ${(time - account.silentSince).toFixed(1)} s of silence.`;
    recordIncident(ledger, account.name, { notice: { code: "sensor-back", text } });
    account.silentSince = null;
  }
  const isFirstSinceReport = (account.lastTime ?? -Infinity) <= (account.corrections.at(-1)?.time ?? -Infinity);
  if (account.lastTime !== null) account.interval = account.timing.period ?? Math.min(time - account.lastTime, 30);
  account.lastTime = time;
  account.correction = isFirstSinceReport ? time - stamp : Math.max(account.correction, time - stamp);
}

function noteSilences(ledger: Ledger, time: number): void {
  ledger.start ??= time;
  for (const account of ledger.accounts) {
    const since = account.lastTime ?? ledger.start;
    if (account.silentSince !== null || time - since <= Math.max(SILENT_INTERVALS * account.interval, 1)) continue;
    account.silentSince = since;
    const what = account.lastTime === null ? "has not started" : "fell silent";
    recordIncident(ledger, account.name, {
      notice: { code: "sensor-silent", text: `${account.name} ${what}. The other sensors go on.` },
    });
  }
}

function clockOf(account: SensorAccount, time: number): ClockEstimate {
  const { corrections, correction } = account;
  // A step is no drift.
  if (Math.abs(correction - (corrections.at(-1)?.correction ?? correction)) > 0.1) corrections.length = 0;
  if (corrections.push({ time, correction }) > DRIFT_SPAN) corrections.shift();
  const span = time - corrections[0].time;
  const drift = span >= DRIFT_SPAN / 3 ? (correction - corrections[0].correction) / span : 0;
  return { sensor: account.name, offset: correction, drift, sigma: null };
}

export function timingOf(ledger: Ledger): SensorTiming[] {
  return ledger.accounts.map(({ name, timing }) => summarizeTiming(name, timing));
}

export function rejectedOf(ledger: Ledger): RejectedCount[] {
  return [...ledger.rejected.keys()].sort().map((key) => ledger.rejected.get(key) as RejectedCount);
}

/** The status of the frame that ends at `time`. Its figures come once a second. */
export function statusAt(ledger: Ledger, time: number, coverage: () => number | null): SyncStatus {
  noteSilences(ledger, time);
  const silent = ledger.accounts.filter(({ silentSince }) => silentSince !== null).map(({ name }) => name);
  if (Math.floor(time) === ledger.lastReport)
    return { silent, clocks: [], timing: [], rejected: [], lidarCoverage: null };
  ledger.lastReport = Math.floor(time);
  const clocks = ledger.accounts.filter(({ lastTime }) => lastTime !== null).map((account) => clockOf(account, time));
  return { silent, clocks, timing: timingOf(ledger), rejected: rejectedOf(ledger), lidarCoverage: coverage() };
}

export function takeNotices(ledger: Ledger, time: bigint): Notice[] {
  return ledger.notices.splice(0).map(({ code, sensor, text }) => ({ code, sensor, time, text }));
}
