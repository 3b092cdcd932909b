// A free-running clock against arrival times. Transport only ever delays, so the clock's true offset is the lower
// envelope of (arrival − stamp), not its mean.

/** Seconds. Each bucket of this length keeps its fastest delivery. */
const BUCKET = 1;
const MAX_BUCKETS = 120;
/** No oscillator that keeps time is further off than this. */
const MAX_DRIFT = 2e-3;
/** Over fewer buckets a slope would be mostly jitter. */
const BUCKETS_FOR_DRIFT = 8;
/** Seconds. A delivery this much faster than the envelope means that the clock has jumped. */
const JUMP = 0.5;
/** The applied offset changes by at most this share of the time gone by, so stamps stay in order. */
const MAX_SLEW = 0.05;

export interface Delivery {
  readonly stamp: number;
  readonly lag: number;
}

export interface Envelope {
  minima: Delivery[];
  newestStamp: number;
  /** lag = through.lag + drift·(stamp − through.stamp) */
  through: Delivery;
  drift: number;
  applied: Delivery | null;
}

export function createEnvelope(): Envelope {
  return { minima: [], newestStamp: -Infinity, through: { stamp: 0, lag: 0 }, drift: 0, applied: null };
}

function slope(a: Delivery, b: Delivery): number {
  return (b.lag - a.lag) / (b.stamp - a.stamp);
}

/** Of all lines below the points, the closest to them is the edge of their lower hull that spans their middle. */
export function hullSlope(minima: readonly Delivery[]): number {
  const hull: Delivery[] = [];
  for (const point of minima) {
    while (
      hull.length > 1 &&
      slope(hull[hull.length - 2], hull[hull.length - 1]) >= slope(hull[hull.length - 1], point)
    )
      hull.pop();
    hull.push(point);
  }
  const middle = (minima[0].stamp + minima[minima.length - 1].stamp) / 2;
  const right = hull.findIndex((point) => point.stamp > middle);
  return slope(hull[right - 1], hull[right]);
}

function refit(envelope: Envelope): void {
  const { minima } = envelope;
  const drift = minima.length < BUCKETS_FOR_DRIFT ? 0 : Math.min(Math.max(hullSlope(minima), -MAX_DRIFT), MAX_DRIFT);
  envelope.drift = drift;
  envelope.through = minima.reduce((a, b) => (b.lag - drift * b.stamp < a.lag - drift * a.stamp ? b : a));
}

function lagAt({ through, drift }: Envelope, stamp: number): number {
  return through.lag + drift * (stamp - through.stamp);
}

/** Learns from one delivery. Returns whether the clock has jumped, which starts the fit anew. */
export function observeDelivery(envelope: Envelope, stamp: number, arrival: number): boolean {
  const delivery = { stamp, lag: arrival - stamp };
  const jumped =
    envelope.minima.length > 0 && (stamp < envelope.newestStamp - JUMP || delivery.lag < lagAt(envelope, stamp) - JUMP);
  if (jumped) Object.assign(envelope, createEnvelope());
  envelope.newestStamp = Math.max(envelope.newestStamp, stamp);
  const { minima } = envelope;
  const last = minima.at(-1);
  if (!last || Math.floor(stamp / BUCKET) > Math.floor(last.stamp / BUCKET)) minima.push(delivery);
  else if (delivery.lag < last.lag && stamp >= last.stamp) minima[minima.length - 1] = delivery;
  else return jumped;
  if (minima.length > MAX_BUCKETS) minima.shift();
  refit(envelope);
  return jumped;
}

/** A stamp on the clock of the arrival times. */
export function onArrivalClock(envelope: Envelope, stamp: number): number {
  const { applied } = envelope;
  let lag = lagAt(envelope, stamp);
  if (applied) {
    const reach = MAX_SLEW * Math.abs(stamp - applied.stamp);
    lag = Math.min(Math.max(lag, applied.lag - reach), applied.lag + reach);
  }
  envelope.applied = { stamp, lag };
  return stamp + lag;
}
