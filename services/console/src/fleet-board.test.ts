import { expect, test } from "vitest";
import { quality, summary, trouble } from "../../../test/monitoring/quality.testing.ts";
import { FleetBoard } from "./index.ts";

const codesOf = (board: FleetBoard) =>
  board.standingOf("van").story.events.map(({ code, level }) => `${code} ${level}`);

test("the worst come first, a vehicle that stopped sending among them, and those of an hour ago not at all", () => {
  const board = new FleetBoard(() => 4_000_000);
  const severe = [trouble("uncertain", true)];
  board.take(quality("gone", 0), 0);
  board.take(quality("quiet", 0), 3_980_000);
  const messages = [
    ...[quality("parked", 0, { troubles: severe }), summary("parked"), quality("van-10", 0), quality("van-9", 0)],
    quality("warned", 0, { troubles: [trouble("gnss-jump")] }),
    ...[
      quality("bad", 0, { troubles: severe, errorBound: 2 }),
      quality("worse", 0, { troubles: severe, errorBound: 9 }),
    ],
  ];
  for (const message of messages) board.take(message, 4_000_000);
  expect(board.standings().map(({ story, condition }) => `${story.latest.vehicle} ${condition}`)).toEqual([
    ...[
      "worse degraded",
      "bad degraded",
      "quiet no-data",
      "warned warning",
      "van-9 good",
      "van-10 good",
      "parked ended",
    ],
  ]);
});

test("a trouble is told when it begins and when it is over, and a failed drive says why", () => {
  const board = new FleetBoard(() => 0);
  for (let second = 0; second < 9; second++)
    board.take(quality("van", second, { troubles: second % 6 > 3 ? [trouble("uncertain", true)] : [] }), 0);
  board.take(summary("van", { notices: [{ code: "drive-failed", text: "Replay it." }] }), 0);
  expect(codesOf(board)).toEqual(["uncertain 2", "uncertain 0", "drive-failed 0", "ended 0"]);
});

test("a new drive starts afresh, and the upload of an old one leaves it alone", () => {
  const board = new FleetBoard(() => 0);
  for (const [drive, second] of [
    ["d1", 1],
    ["d1", 2],
    ["d2", 50],
    ["d0", 0],
  ])
    board.take(quality("van", second, { drive }), 0);
  expect(board.standingOf("van").story).toMatchObject({ latest: { drive: "d2" }, samples: [{ north: 500 }] });
});

test("the track starts anew at the first fix, in metres", () => {
  const board = new FleetBoard(() => 0);
  board.take(quality("van", 0), 0);
  for (const second of [1, 2])
    board.take(quality("van", second, { place: { latitude: 0, longitude: 1e-5 * second, height: 0 } }), 0);
  expect(board.standingOf("van").story.samples.map(({ east }) => east.toFixed(2))).toEqual(["0.00", "63.78"]);
});

test("a long drive takes bounded memory, and keeps its start, its worst moment and its latest seconds", () => {
  const board = new FleetBoard(() => 0);
  const notices = [{ code: "chatter", text: "x".repeat(5000) }];
  const { value } = quality("van", 0, { notices });
  for (let second = 0; second < 3000; second++) {
    const changes = { time: BigInt(second) * 1_000_000_000n, errorBound: second === 777 ? 50 : 0.1 };
    board.take({ type: "Quality", value: { ...value, ...changes } }, 0);
  }
  const { samples, events } = board.standingOf("van").story;
  expect([samples.length, events.length, events[0].text.length]).toEqual([600, 100, 401]);
  expect(samples.map(({ time }) => time)).toEqual(expect.arrayContaining([0, 777, 2800, 2801, 2999]));
  expect(Math.max(...samples.slice(1).map(({ time }, i) => time - samples[i].time))).toBeLessThan(20);
});

test("past 5,000 vehicles, the one that was heard longest ago makes room", () => {
  const board = new FleetBoard(() => 0);
  const { value } = quality("van", 0);
  for (let i = 0; i <= 5000; i++) board.take({ type: "Quality", value: { ...value, vehicle: `van-${i}` } }, 0);
  expect([board.standings().length, board.standingOf("van-0")]).toEqual([5000, null]);
});
