/** Numbers above a hole that are remembered. With more, the hole is taken as lost for good. */
const MAX_AHEAD = 4096;

/** Which of a stream's sequence numbers have come. */
export interface SeenSequences {
  /** All numbers below this one have come, or are given up. */
  next: number;
  readonly ahead: Set<number>;
  count: number;
}

export function createSeenSequences(): SeenSequences {
  return { next: 0, ahead: new Set(), count: 0 };
}

/** Notes a number, and returns whether it is new. */
export function markSeen(seen: SeenSequences, sequence: number): boolean {
  if (sequence < seen.next || seen.ahead.has(sequence)) return false;
  seen.count++;
  seen.ahead.add(sequence);
  if (seen.ahead.size > MAX_AHEAD) seen.next = Math.min(...seen.ahead);
  while (seen.ahead.delete(seen.next)) seen.next++;
  return true;
}
