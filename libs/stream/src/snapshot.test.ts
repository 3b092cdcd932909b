import { setFlagsFromString } from "node:v8";
import { expect, test } from "vitest";
import { decodeSnapshot, encodeSnapshot } from "./snapshot.ts";

const FORMAT = { stage: "toy", version: 1 };
const state = {
  time: 2n ** 62n,
  numbers: [-0, Number.NaN, -Infinity, 0.1],
  cells: Float32Array.of(1.5, 2.5),
  seen: new Set([3]),
};

test("a snapshot keeps every bit, and a restored state does not write into it", () => {
  const snapshot = encodeSnapshot(FORMAT, state);
  decodeSnapshot(FORMAT, snapshot).cells.fill(9);
  expect(decodeSnapshot(FORMAT, snapshot)).toEqual(state);
});

test("a damaged snapshot, and one of another stage or a later version, is refused by name", () => {
  const snapshot = encodeSnapshot(FORMAT, state);
  expect(() => decodeSnapshot(FORMAT, snapshot.subarray(0, -1))).toThrow(/toy snapshot is damaged/);
  expect(() => decodeSnapshot({ stage: "other", version: 1 }, snapshot)).toThrow(/of the toy state/);
  expect(() => decodeSnapshot(FORMAT, encodeSnapshot({ ...FORMAT, version: 2 }, state))).toThrow(/version 2/);
});

test("restored arrays hold unboxed numbers, and those that were one array still are", () => {
  setFlagsFromString("--allow-natives-syntax");
  const isUnboxed = new Function("array", "return %HasDoubleElements(array)");
  const shared = [0.5, 1.5];
  const { list, byName } = decodeSnapshot(
    FORMAT,
    encodeSnapshot(FORMAT, { list: [{ shared }], byName: new Map([["a", shared]]) }),
  );
  expect([list[0].shared, isUnboxed(list[0].shared)]).toEqual([shared, true]);
  expect(byName.get("a")).toBe(list[0].shared);
});
