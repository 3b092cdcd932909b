// CRC-32C, which guards each batch of records. Node has only the other polynomial.
const POLYNOMIAL = 0x82f63b78;

/** Table k, at 256 k, gives the effect of a byte that k more bytes follow. */
const TABLES = new Int32Array(16 * 256);
for (let byte = 0; byte < 256; byte++) {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? POLYNOMIAL : 0);
  TABLES[byte] = crc;
}
for (let i = 256; i < TABLES.length; i++) TABLES[i] = (TABLES[i - 256] >>> 8) ^ TABLES[TABLES[i - 256] & 0xff];

/** The effect of four bytes, of which the last is in the table at `base`. */
function effectOf(word: number, base: number): number {
  return (
    TABLES[base + 768 + (word & 0xff)] ^
    TABLES[base + 512 + ((word >>> 8) & 0xff)] ^
    TABLES[base + 256 + ((word >>> 16) & 0xff)] ^
    TABLES[base + (word >>> 24)]
  );
}

/** As a signed 32-bit number. Sixteen bytes a step, since only the first four of them must wait for the step before. */
export function crc32c(bytes: Uint8Array): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const whole = bytes.length & ~15;
  let crc = -1;
  for (let at = 0; at < whole; at += 16) {
    crc =
      effectOf(view.getInt32(at + 12, true), 0) ^
      effectOf(view.getInt32(at + 8, true), 1024) ^
      effectOf(view.getInt32(at + 4, true), 2048) ^
      effectOf(view.getInt32(at, true) ^ crc, 3072);
  }
  for (let at = whole; at < bytes.length; at++) crc = (crc >>> 8) ^ TABLES[(crc ^ bytes[at]) & 0xff];
  return ~crc;
}
