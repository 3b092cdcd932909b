// A PNG of palette indices. The libraries deflate in JavaScript, which is slow until it is compiled.
import { crc32, deflateSync } from "node:zlib";

const SIGNATURE = Buffer.from("89504e470d0a1a0a", "hex");
/** 8 bits a pixel, with a palette, and the usual compression and filters, not interlaced. */
const FORMAT = Buffer.of(8, 3, 0, 0, 0);

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function chunk(type: string, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat([Buffer.from(type), ...parts]);
  return Buffer.concat([uint32(body.length - type.length), body, uint32(crc32(body))]);
}

/** `pixels` go row by row, and each colour is red, green, blue and opacity. */
export function encodePng(pixels: Uint8Array, columns: number, palette: readonly (readonly number[])[]): Buffer {
  const rows = pixels.length / columns;
  // Each row starts with its filter, and 0 is none.
  const lines = new Uint8Array(rows * (columns + 1));
  for (let row = 0; row < rows; row++)
    lines.set(pixels.subarray(row * columns, (row + 1) * columns), row * (columns + 1) + 1);
  return Buffer.concat([
    SIGNATURE,
    chunk("IHDR", uint32(columns), uint32(rows), FORMAT),
    chunk("PLTE", Buffer.from(palette.flatMap((colour) => colour.slice(0, 3)))),
    chunk("tRNS", Buffer.from(palette.map((colour) => colour[3]))),
    chunk("IDAT", deflateSync(lines, { level: 2 })),
    chunk("IEND"),
  ]);
}
