import type { FetchedBatch } from "./record-batch.ts";

export interface AbortedTransaction {
  readonly producerId: number;
  readonly firstOffset: number;
}

/**
 * Drops transaction markers and the batches of aborted transactions. The broker lists those in the order in which they
 * ended. kafkajs's own filter takes that for the order in which they began, and lets records through when two overlap.
 */
export function committedBatches(
  batches: readonly FetchedBatch[],
  aborted: readonly AbortedTransaction[],
): FetchedBatch[] {
  const upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<number>();
  return batches.filter(({ nextOffset, producerId, inTransaction, isControl }) => {
    for (let next = upcoming.at(-1); next && next.firstOffset < nextOffset; next = upcoming.at(-1)) {
      aborting.add(next.producerId);
      upcoming.pop();
    }
    if (isControl) aborting.delete(producerId);
    return !isControl && !(inTransaction && aborting.has(producerId));
  });
}
