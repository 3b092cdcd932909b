import { expect, test } from "vitest";
import { takeTurn } from "./turns.ts";

test("however many tasks are busy, the event loop turns after each long record", async () => {
  const events: string[] = [];
  const tick = () => {
    events.push("loop");
    if (events.length < 200) setImmediate(tick).unref();
  };
  setImmediate(tick);
  const task = async () => {
    for (let i = 0; i < 3; i++) {
      await takeTurn();
      events.push("work");
      for (const end = performance.now() + 12; performance.now() < end; );
    }
  };
  await Promise.all(Array.from({ length: 6 }, task));
  expect(events.filter((event) => event === "work")).toHaveLength(18);
  expect(events.join()).not.toContain("work,work");
});
