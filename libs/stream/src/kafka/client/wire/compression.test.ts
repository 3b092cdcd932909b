import { expect, test } from "vitest";
import { unsnappy } from "./compression.ts";

test("snappy is read both raw and in the blocks that Java's producer sends", () => {
  // By the format's description: the length, then the tag of a literal of that many bytes.
  const literal = (text: string) => Buffer.from([text.length, (text.length - 1) << 2, ...Buffer.from(text)]);
  const block = (text: string) => Buffer.from([0, 0, 0, literal(text).length, ...literal(text)]);
  const header = Buffer.from("82534e41505059000000000100000001", "hex");
  expect(String(unsnappy(literal("raw")))).toBe("raw");
  expect(String(unsnappy(Buffer.concat([header, block("two "), block("blocks")])))).toBe("two blocks");
});
