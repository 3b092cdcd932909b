import fc from "fast-check";
import { expect, test } from "vitest";
import { committedBatches } from "./committed-batches.ts";

test("of any log of interleaved transactions, read from any offset, just the committed records remain", () => {
  const actions = fc.array(fc.tuple(fc.constantFrom(1, 2, 3), fc.constantFrom("write", "write", "commit", "abort")), {
    maxLength: 40,
  });
  const property = fc.property(actions, fc.nat(20), (steps, from) => {
    const [log, aborted, expected] = [[], [], []];
    const open = new Map<number, number[]>();
    for (const [producerId, action] of [...steps, [1, "abort"], [2, "commit"], [3, "abort"]]) {
      const offsets = open.get(producerId) ?? [];
      if (action !== "write" && offsets.length === 0) continue;
      open.set(producerId, action === "write" ? [...offsets, log.length] : []);
      if (action === "commit") expected.push(...offsets);
      if (action === "abort" && log.length >= from) aborted.push({ producerId, firstOffset: offsets[0] });
      log.push({
        firstOffset: log.length,
        nextOffset: log.length + 1,
        isControl: action !== "write",
        producerId,
        inTransaction: true,
      });
    }
    const kept = committedBatches(log.slice(from), aborted).map(({ firstOffset }) => firstOffset);
    expect(kept).toEqual(expected.filter((offset) => offset >= from).sort((a, b) => a - b));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
