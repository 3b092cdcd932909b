import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { CheckpointSchedule } from "./checkpoint-schedule.ts";

beforeEach(() => void vi.useFakeTimers({ toFake: ["performance"] }));
afterEach(() => void vi.useRealTimers());

/** The seconds at which checkpoints are written, by a partition that is busy for a share of its time. */
function checkpointsOf(phase: number, busy: number, snapshotTime: number, seconds: number) {
  const schedule = new CheckpointSchedule(10_000, phase);
  const times = [];
  for (let tick = 1; tick <= 10 * seconds; tick++) {
    vi.advanceTimersByTime(100);
    schedule.noteWork(100 * busy);
    if (!schedule.isDue) continue;
    times.push(tick / 10);
    schedule.noteSaved(snapshotTime);
  }
  return times;
}

test("a partition with little to do writes a checkpoint once an interval, at a moment of its own", () => {
  expect(checkpointsOf(0.25, 0.04, 5, 30)).toEqual([7.6, 17.6, 27.6]);
});

test("one that works off a backlog leaves a restore about half a second of work", () => {
  expect(checkpointsOf(0, 1, 5, 2)).toEqual([0.6, 1.2, 1.8]);
});

test("dear snapshots are taken less often, but still once an interval", () => {
  expect(checkpointsOf(0, 1, 100, 5)).toEqual([0.6, 2.7, 4.8]);
  vi.advanceTimersByTime(5000);
  expect(checkpointsOf(0, 1, 5000, 25)).toEqual([0.6, 10.1, 20.1]);
});
