import { expect, test } from "vitest";
import { findScanners } from "./scanners.ts";
import { timeLinks } from "./time-bases.ts";

// 2025-06-03 09:00:00 UTC, a Tuesday of GPS week 2369.
const [UNIX, OF_WEEK] = [1_748_941_200, 2 * 86_400 + 9 * 3600 + 18];
const GPS = 2369 * 604_800 + OF_WEEK;
const FORMS = Object.entries({ unix: UNIX, week: OF_WEEK, adjusted: GPS - 1e9, gps: GPS, "UTC week": OF_WEEK - 18 });

test.each(FORMS)("a cloud in %s time is linked to a trajectory in any time base", (_, cloud) => {
  for (const [, trajectory] of FORMS) {
    expect(timeLinks(cloud + 300.25, trajectory).map(({ offset }) => offset)).toContain(trajectory - cloud);
  }
});

test("two scanners take turns, and two drive lines do not", () => {
  const samples = (id: (i: number) => number) =>
    Array.from({ length: 400 }, (_, time) => ({ time, tags: [0, 0, id(time), 0] }));
  expect(findScanners(samples((i) => 7 + (i % 2))).toldBy).toBe("point source id");
  expect(findScanners(samples((i) => (i < 190 ? 7 : 8))).toldBy).toBeNull();
  expect(findScanners(samples((i) => i % 16)).toldBy).toBeNull();
});
