const EMPTY = 0xc15d213aa4d7a795n;

const TABLE = BigUint64Array.from({ length: 256 }, (_, byte) => {
  let value = BigInt(byte);
  for (let bit = 0; bit < 8; bit++) value = (value >> 1n) ^ (value & 1n ? EMPTY : 0n);
  return value;
});

/** CRC-64-AVRO of a schema's Parsing Canonical Form: how the single-object encoding names its schema. */
export function fingerprint(canonicalForm: string): bigint {
  let value = EMPTY;
  for (const byte of new TextEncoder().encode(canonicalForm))
    value = (value >> 8n) ^ TABLE[Number(value & 0xffn) ^ byte];
  return value;
}
