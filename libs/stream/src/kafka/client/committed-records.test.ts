import fc from "fast-check";
import { expect, test } from "vitest";
import { committedRecords } from "./committed-records.ts";

test("of any log of interleaved transactions, read from any offset, just the committed records remain", () => {
  const actions = fc.array(
    fc.tuple(fc.constantFrom("1", "2", "3"), fc.constantFrom("write", "write", "commit", "abort")),
    { maxLength: 40 },
  );
  const property = fc.property(actions, fc.nat(20), (steps, from) => {
    const [log, aborted, expected] = [[], [], []];
    const open = new Map<string, number[]>();
    for (const [producerId, action] of [...steps, ["1", "abort"], ["2", "commit"], ["3", "abort"]]) {
      const offsets = open.get(producerId) ?? [];
      if (action !== "write" && offsets.length === 0) continue;
      open.set(producerId, action === "write" ? [...offsets, log.length] : []);
      if (action === "commit") expected.push(...offsets);
      if (action === "abort" && log.length >= from) aborted.push({ producerId, firstOffset: `${offsets[0]}` });
      log.push({
        offset: `${log.length}`,
        isControlRecord: action !== "write",
        batchContext: { producerId, inTransaction: true },
      });
    }
    const kept = committedRecords(log.slice(from), aborted).map(({ offset }) => Number(offset));
    expect(kept).toEqual(expected.filter((offset) => offset >= from).sort((a, b) => a - b));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
