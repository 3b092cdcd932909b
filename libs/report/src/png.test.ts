import { decode } from "fast-png";
import { expect, test } from "vitest";
import { encodePng } from "./png.ts";

test("fast-png reads back the pixels and the palette", () => {
  const pixels = Uint8Array.from({ length: 35 }, (_, i) => (i * i) % 2);
  const palette = [
    [255, 255, 255, 0],
    [1, 2, 3, 200],
  ];
  expect(decode(encodePng(pixels, 7, palette), { checkCrc: true })).toMatchObject({
    width: 7,
    height: 5,
    data: pixels,
    palette,
  });
});
