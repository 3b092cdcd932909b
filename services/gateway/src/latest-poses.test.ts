import { expect, test } from "vitest";
import { LatestPoses } from "./latest-poses.ts";

const MINUTE = 60_000;

/** One partition in memory. A pose's index is its offset. */
function partition() {
  const log: { key: string; offset: number; appended: number }[] = [];
  const source = {
    windows: 0,
    partitionOf: () => 0,
    offsetOf: async (_topic, _partition, where) =>
      (where === "end" ? undefined : log.find(({ appended }) => appended >= where)?.offset) ?? log.length,
    async *records(_topic, _partition, from: number, to: number) {
      source.windows++;
      await new Promise(setImmediate);
      yield* log.slice(from, to);
    },
    decode: async ({ key, offset }) => ({ type: "PoseEstimate", value: { vehicle: key, index: offset } }),
  };
  const poses = new LatestPoses(source);
  return {
    log,
    source,
    indexOf: async (vehicle: string) => (await poses.of(vehicle))?.index,
    add(key: string, count: number, minutesAgo = 0) {
      const appended = Date.now() - minutesAgo * MINUTE;
      for (let i = 0; i < count; i++) log.push({ key, offset: log.length, appended });
    },
  };
}

test("a pose of the last ten minutes is found behind any number of a neighbour's, and an older one behind 100,000", async () => {
  const { add, indexOf } = partition();
  add("old", 1, 11);
  add("quiet", 2, 9);
  add("loud", 99_000);
  expect(await indexOf("old")).toBe(0);
  add("loud", 50_000);
  expect([await indexOf("quiet"), await indexOf("old")]).toEqual([2, undefined]);
});

test("a search for a vehicle that has no pose holds no other up, and is not made again", async () => {
  const { add, indexOf, source } = partition();
  add("van", 100_000);
  const search = indexOf("none");
  expect([await indexOf("van"), source.windows < 5]).toEqual([99_999, true]);
  expect(await search).toBeUndefined();
  const { windows } = source;
  expect([await indexOf("none"), source.windows]).toEqual([undefined, windows]);
});

test("the newest pose is given as the log grows, and after it was made anew", async () => {
  const { add, indexOf, log } = partition();
  for (const count of [10, 5, 5000]) {
    add("van", count);
    add("bus", 1);
    expect(await indexOf("van")).toBe(log.length - 2);
  }
  log.length = 0;
  add("van", 3);
  expect([await indexOf("van"), await indexOf("bus")]).toEqual([2, undefined]);
});
