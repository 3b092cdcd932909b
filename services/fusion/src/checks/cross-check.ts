// Tests each sensor against the others, frame by frame, and passes on only what has stood the test.
import type { Rig, SensorFault } from "@fleetpose/messages";
import type { Frame } from "../frame.ts";
import { SENSORS } from "../sensors/index.ts";
import type { Predecessors } from "./check.ts";
import { beginFrame, type FaultLog, type Source } from "./fault.ts";
import { addFrame, createReadings, forget, type Readings } from "./readings.ts";
import { screen } from "./screen.ts";

/** Seconds between two comparisons. */
const PERIOD = 0.95;
/** Seconds before its first frame from which a drive may have records. */
const PREFACE = 2;

/** The others are found before they have turned the estimate. */
const SPOILING = ["imu-axis", "imu-disagrees", "gnss-velocity", "heading-turned", "lidar-turned", "lidar-disagrees"];

const CHECKS = SENSORS.flatMap(({ checks = [] }) => checks);

export interface CrossCheckState {
  start: number | null;
  lastComparison: number;
  isSpoilt: boolean;
  readonly given: Readings;
  readonly passed: Readings;
  readonly log: FaultLog;
  before: Predecessors;
  /** By the name of the check. */
  readonly memories: Record<string, unknown>;
}

export interface Checked {
  /** With the lasting faults mended or left out. */
  readonly frame: Frame;
  /** Whether the frame before has shown that an estimate of the attitude must be wrong. */
  readonly isSpoilt: boolean;
  /** The faults that this frame has opened, rewritten or ended, and those of them that it has opened or rewritten. */
  readonly changed: readonly SensorFault[];
  readonly found: readonly SensorFault[];
}

/** `faults` and `count` are those of a hand-over. */
export function createCrossCheck(rig: Rig, faults: readonly SensorFault[] = [], count: number = 0): CrossCheckState {
  return {
    start: null,
    lastComparison: -Infinity,
    isSpoilt: false,
    given: createReadings(),
    passed: createReadings(),
    log: { faults: [...faults], count, changed: [] },
    before: {},
    memories: Object.fromEntries(CHECKS.map(({ name, createMemory }) => [name, createMemory(rig)])),
  };
}

export function crossCheck(rig: Rig, state: CrossCheckState, frame: Frame): Checked {
  const { given, passed, log, memories } = state;
  state.start ??= frame.time - PREFACE;
  const inquiry = { rig, frame, start: state.start, given, passed, log };
  const changed = (): SensorFault[] => log.faults.filter(({ id }) => log.changed.includes(id));
  const forgetAccused = (): void => {
    for (const { source, from, until, antenna } of changed())
      if (until === null && antenna === 0) forget(passed, source as Source, from);
  };
  beginFrame(log, frame.time);
  if (log.faults.length === 0) state.before = {};
  for (const check of CHECKS) check.watch?.(inquiry, memories[check.name]);
  forgetAccused();
  const screened = screen(frame, log.faults, { rig, before: state.before });
  addFrame(given, frame);
  addFrame(passed, screened);
  if (frame.time - state.lastComparison >= PERIOD) {
    state.lastComparison = frame.time;
    for (const check of CHECKS) {
      check.compare?.(inquiry, memories[check.name]);
      forgetAccused();
    }
  }
  const found = changed().filter(({ until }) => until === null);
  const { isSpoilt } = state;
  state.isSpoilt =
    found.some(({ code }) => SPOILING.includes(code)) && (passed.fixes.length > 0 || rig.gnss.length === 0);
  return { isSpoilt, frame: screened, changed: changed(), found };
}
