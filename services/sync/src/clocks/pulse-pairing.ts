// Pairs host-stamped measurements with the pulses that mark their true instants. Pairing goes by time and never by
// count, so a lost pulse or a lost measurement shifts nothing.

/** Pulses that wait for a measurement. More than this means that the sensor is silent. */
const MAX_PULSES = 4096;
/** Share of a period by which a stamp may seem to come before its pulse. A stamp is mostly after it. */
const EARLY = 0.25;

export interface PulsePairing {
  pulses: number[];
  newestPulse: number;
  /** The shortest interval between pulses lately: lost ones only lengthen it. */
  intervals: number[];
  /** Mean of stamp − pulse, which stands in for a lost pulse. */
  delay: number;
  paired: number;
}

export function createPulsePairing(): PulsePairing {
  return { pulses: [], newestPulse: -Infinity, intervals: [], delay: 0, paired: 0 };
}

export function addPulse(pairing: PulsePairing, time: number): void {
  if (time <= pairing.newestPulse) return;
  pairing.newestPulse = time;
  if (pairing.pulses.push(time) > MAX_PULSES) pairing.pulses.shift();
}

/** Whether no pulse that is still to come can belong to this stamp. */
export function pulsesCover(pairing: PulsePairing, stamp: number): boolean {
  return pairing.newestPulse > stamp && pairing.pulses.length > 1;
}

/** Uses the pulses up to the first one after the stamp, and no later ones, so that it does not matter how many wait. */
function periodAround(pairing: PulsePairing, after: number): number {
  const { pulses, intervals } = pairing;
  const last = Math.min(Math.max(after, 1), pulses.length - 1);
  if (last >= 1 && intervals.push(pulses[last] - pulses[last - 1]) > 8) intervals.shift();
  return Math.min(...intervals);
}

/**
 * The true instant of a measurement. For a sweep, `stamp` is its start: its arrival less its duration. So the pulse that
 * it gets is the one before the pulse nearest to its arrival.
 */
export function pairWithPulse(pairing: PulsePairing, stamp: number): number {
  const { pulses } = pairing;
  const found = pulses.findIndex((pulse) => pulse > stamp);
  const after = found < 0 ? pulses.length : found;
  const period = periodAround(pairing, after);
  const expected = stamp - (pairing.paired > 0 ? pairing.delay : (0.5 - EARLY) * period);
  const pulse = [pulses[after - 1], pulses[after]].find((time) => Math.abs(time - expected) < period / 2);
  pulses.splice(0, Math.max(after - 2, 0));
  if (pulse === undefined) return stamp - pairing.delay;
  pairing.delay += (stamp - pulse - pairing.delay) / Math.min(++pairing.paired, 20);
  return pulse;
}
