const MIX = 0x5bd1e995;
const SEED = 0x9747b28c;

function murmur2(bytes: Buffer): number {
  const whole = bytes.length & ~3;
  let hash = SEED ^ bytes.length;
  for (let i = 0; i < whole; i += 4) {
    const word = Math.imul(bytes.readInt32LE(i), MIX);
    hash = Math.imul(hash, MIX) ^ Math.imul(word ^ (word >>> 24), MIX);
  }
  if (whole < bytes.length) hash = Math.imul(hash ^ bytes.readUIntLE(whole, bytes.length - whole), MIX);
  hash = Math.imul(hash ^ (hash >>> 13), MIX);
  return hash ^ (hash >>> 15);
}

/** Where Java's producer puts a key. It is checked for every record, and kafkajs's version works in bigints. */
export function partitionOf(vehicle: string, partitions: number): number {
  return (murmur2(Buffer.from(vehicle)) & 0x7fffffff) % partitions;
}
