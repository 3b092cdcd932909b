/** A back reference of 3 bytes gives at most 264. */
const LARGEST_RATIO = 88;

/** Expands LZF data to exactly `size` bytes. Null if it is corrupt. */
export function expandLzf(packed: Uint8Array, size: number): Uint8Array | null {
  if (size > packed.length * LARGEST_RATIO) return null;
  const output = new Uint8Array(size);
  let [from, to] = [0, 0];
  while (from < packed.length) {
    const control = packed[from++];
    if (control < 32) {
      if (from + control >= packed.length || to + control >= size) return null;
      for (let i = 0; i <= control; i++) output[to++] = packed[from++];
      continue;
    }
    const length = 2 + (control >> 5 === 7 ? 7 + packed[from++] : control >> 5);
    let source = to - ((control & 31) << 8) - packed[from++] - 1;
    if (from > packed.length || source < 0 || to + length > size) return null;
    for (let i = 0; i < length; i++) output[to++] = output[source++];
  }
  return to === size ? output : null;
}
