// How the vehicles of a partition share its room for drives, so that none can crowd out another.

/** Any vehicle may start a drive while fewer are running. */
const UNRATIONED_DRIVES = 2000;
export const MAX_RUNNING_DRIVES = 3000;
/** So many ended drives are remembered, so that a drive that is sent again gives no second result. */
export const MAX_ENDED_DRIVES = 2000;
/** A vehicle's first so many drives, running or ended, go before any vehicle's further ones. */
export const DRIVES_OF_EVERY_VEHICLE = 8;
/** Of the running drives: room that only such first drives may take. */
const RESERVED_DRIVES = 500;

interface Owned {
  readonly vehicle: string;
  readonly lastAppended: number;
}

/**
 * Why a vehicle may not start another drive, or null if it may. In a crowded partition it may hold as much as it leaves
 * free, so there is always some room for the next one that does.
 */
export function refusalToStart(vehicle: string, running: readonly Owned[]): string | null {
  if (running.length < UNRATIONED_DRIVES) return null;
  const free = MAX_RUNNING_DRIVES - running.length;
  if (free <= 0)
    return `${MAX_RUNNING_DRIVES} drives are running in this partition. End each drive, or use more partitions.`;
  let own = 0;
  for (const drive of running) if (drive.vehicle === vehicle) own++;
  if (own < Math.max(DRIVES_OF_EVERY_VEHICLE, free - RESERVED_DRIVES)) return null;
  return `${vehicle} has ${own} drives running, which is its share of the partition. End each drive, and replay this one.`;
}

/** The ended drives that are beyond the limit: first the older ones of the vehicles that have most, then the longest quiet. */
export function drivesToForget<Drive extends Owned>(ended: readonly Drive[]): Drive[] {
  const counts = new Map<string, number>();
  const ranked = ended
    .toSorted((a, b) => b.lastAppended - a.lastAppended)
    .map((drive) => {
      const newer = counts.get(drive.vehicle) ?? 0;
      counts.set(drive.vehicle, newer + 1);
      return { drive, rank: Math.floor(newer / DRIVES_OF_EVERY_VEHICLE) };
    });
  return ranked
    .sort((a, b) => a.rank - b.rank)
    .slice(MAX_ENDED_DRIVES)
    .map(({ drive }) => drive);
}
