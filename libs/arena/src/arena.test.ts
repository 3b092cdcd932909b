import fc from "fast-check";
import { expect, test } from "vitest";
import { Arena } from "./index.ts";

const create = () => new Arena({ memory: new WebAssembly.Memory({ initial: 0 }), HEAP: { value: 1030 } });

test("blocks keep their values while the memory grows and kernels spill a vector past each", () => {
  fc.assert(
    fc.property(fc.array(fc.nat(40_000), { maxLength: 6 }), (lengths) => {
      const arena = create();
      const blocks = lengths.map((length, i) => arena.put(Int32Array, new Int32Array(length).fill(i + 1)));
      for (const [i, at] of blocks.entries()) arena.view(Int32Array, at + 4 * lengths[i], 4).fill(-1);
      for (const [i, at] of blocks.entries()) {
        expect(at).toBeGreaterThanOrEqual(1030);
        expect(arena.copy(Int32Array, at, lengths[i]).every((value) => value === i + 1)).toBe(true);
      }
    }),
    { seed: 1, numRuns: 30 },
  );
});

test("clearing reuses the room, but for that which is kept", () => {
  const arena = create();
  const kept = arena.put(Float64Array, [1.5]);
  arena.keep();
  for (let round = 0; round < 100; round++) arena.clear().put(Float64Array, new Float64Array(10_000));
  expect(arena.bytes).toBe(2 << 16);
  expect([...arena.view(Float64Array, kept, 1)]).toEqual([1.5]);
  arena.restart();
  expect(arena.reserve(8)).toBe(kept);
});
