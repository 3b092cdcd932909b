// A place descriptor, after Scan Context: how much stands upright in each ring and sector around the sensor. It counts
// cells of the plan, not heights, so that LiDARs with different beams describe a place alike. Maps store it.

const RINGS = 12;
const SECTORS = 60;
/** Voxels. */
const RING_WIDTH = 4;
/** Harmonics of each ring in a key. Their sizes do not change as the vehicle turns. */
const HARMONICS = 4;

const DESCRIPTOR_BYTES = RINGS * SECTORS;
export const DESCRIPTOR_RANGE = RINGS * RING_WIDTH;

const SECTOR_ANGLE = (2 * Math.PI) / SECTORS;
const COSINES = Float64Array.from({ length: SECTORS }, (_, i) => Math.cos(i * SECTOR_ANGLE));
const SINES = Float64Array.from({ length: SECTORS }, (_, i) => Math.sin(i * SECTOR_ANGLE));

/** Each point is shared among its nearest bins, so that a step aside changes the descriptor gently. */
export function describePlan(plan: Float32Array): Uint8Array {
  const bins = new Float32Array(DESCRIPTOR_BYTES);
  for (let i = 0; i < plan.length; i += 2) {
    const ring = Math.hypot(plan[i], plan[i + 1]) / RING_WIDTH - 0.5;
    const sector = Math.atan2(plan[i + 1], plan[i]) / SECTOR_ANGLE + SECTORS;
    for (let r = Math.max(Math.floor(ring), 0); r < Math.min(ring + 1, RINGS); r++) {
      for (let s = Math.floor(sector) - 1; s < sector + 2; s++)
        bins[r * SECTORS + (s % SECTORS)] += (1 - Math.abs(r - ring)) * (1 - Math.abs(s - sector) / 2);
    }
  }
  return Uint8Array.from(bins, (count) => Math.min(Math.round(40 * Math.sqrt(count)), 255));
}

/** A short vector that is near for places that are alike, whichever way they were seen. */
export function keyOf(descriptor: Uint8Array): Float32Array {
  const key = new Float32Array(RINGS * HARMONICS);
  for (let i = 0; i < key.length; i++) {
    const [start, harmonic] = [SECTORS * Math.floor(i / HARMONICS), i % HARMONICS];
    let real = 0;
    let imaginary = 0;
    for (let s = 0; s < SECTORS; s++) {
      real += descriptor[start + s] * COSINES[(harmonic * s) % SECTORS];
      imaginary += descriptor[start + s] * SINES[(harmonic * s) % SECTORS];
    }
    key[i] = Math.sqrt(real * real + imaginary * imaginary);
  }
  const length = Math.hypot(...key) || 1;
  return key.map((entry) => entry / length);
}

export interface Likeness {
  /** The cosine between the two descriptors, from 0 to 1. */
  readonly similarity: number;
  /** The turn that takes the first one's plan to the second's. */
  readonly angle: number;
}

export function compareDescriptors(first: Uint8Array, second: Uint8Array): Likeness {
  const products = new Float64Array(SECTORS);
  let firstSquares = 0;
  let secondSquares = 0;
  for (let i = 0; i < DESCRIPTOR_BYTES; i++) {
    firstSquares += first[i] * first[i];
    secondSquares += second[i] * second[i];
    if (first[i] === 0) continue;
    const sector = i % SECTORS;
    for (let shift = 0; shift < SECTORS; shift++)
      products[shift] += first[i] * second[sector + shift < SECTORS ? i + shift : i + shift - SECTORS];
  }
  const best = Math.max(...products);
  return {
    similarity: best / (Math.sqrt(firstSquares * secondSquares) || 1),
    angle: products.indexOf(best) * SECTOR_ANGLE,
  };
}
