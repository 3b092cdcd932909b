/**
 * Shares out partition numbers, each of which stands for that partition of every input topic. The shares differ by at
 * most one, and a member keeps what it can, since moving a partition costs a restore. A partition that must move is
 * given to nobody in this round: its owner writes a checkpoint, lets go, and asks for another round.
 */
export function assignPartitions(
  owned: ReadonlyMap<string, readonly number[]>,
  partitions: number,
): Map<string, number[]> {
  const members = [...owned].sort(([a, ofA], [b, ofB]) => ofB.length - ofA.length || (a < b ? -1 : 1));
  const quota = (rank: number): number => Math.ceil((partitions - rank) / members.length);
  const free = new Set(Array.from({ length: partitions }, (_, partition) => partition));
  const shares = members.map(([, held], rank) => {
    const kept = held.filter((partition) => free.has(partition)).slice(0, quota(rank));
    for (const partition of kept) free.delete(partition);
    return kept;
  });
  const stillHeld = new Set([...owned.values()].flat());
  const available = [...free].filter((partition) => !stillHeld.has(partition));
  return new Map(
    members.map(([id], rank) => [id, [...shares[rank], ...available.splice(0, quota(rank) - shares[rank].length)]]),
  );
}
