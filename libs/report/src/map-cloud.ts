import { type PointBlock, pointColumns } from "@fleetpose/messages";

/** 18 MB, and about two points for each pixel of the plan. */
const MOST_POINTS = 3_000_000;
const MOST_POINTS_A_KEYFRAME = 12_000;
const MOST_KEYFRAMES = 1500;

/** Metres. Farther returns are too sparse to draw. */
export const MAP_RANGE = 60;

/** Metres per unit. */
export const MAP_RESOLUTION = 0.01;

export interface MapKeyframe {
  /** The frame's time, Unix UTC nanoseconds. */
  readonly time: bigint;
  /** x, y, z a point, in the body frame. */
  readonly points: Int16Array;
}

function thin(block: PointBlock): Int16Array {
  const { count, resolution, x, y, z } = pointColumns(block);
  const points = new Int16Array(3 * Math.min(count, MOST_POINTS_A_KEYFRAME));
  const step = Math.max(1, count / MOST_POINTS_A_KEYFRAME);
  const [factor, limit] = [resolution / MAP_RESOLUTION, (MAP_RANGE / resolution) ** 2];
  let length = 0;
  for (let kept = 0; kept < points.length / 3; kept++) {
    const i = Math.floor(kept * step);
    if (x[i] * x[i] + y[i] * y[i] + z[i] * z[i] > limit) continue;
    points[length++] = x[i] * factor;
    points[length++] = y[i] * factor;
    points[length++] = z[i] * factor;
  }
  return points.slice(0, length);
}

/** Keyframes from all along a drive, in bounded memory: when it is full, every other one goes. */
export class MapCloud {
  #keyframes: MapKeyframe[] = [];
  #points = 0;
  #offered = 0;
  #stride = 1;

  get keyframes(): readonly MapKeyframe[] {
    return this.#keyframes;
  }

  add(time: bigint, block: PointBlock): void {
    if (this.#offered++ % this.#stride !== 0) return;
    const points = thin(block);
    this.#keyframes.push({ time, points });
    this.#points += points.length / 3;
    while (this.#points > MOST_POINTS || this.#keyframes.length > MOST_KEYFRAMES) {
      this.#keyframes = this.#keyframes.filter((_, i) => i % 2 === 0);
      this.#points = this.#keyframes.reduce((sum, keyframe) => sum + keyframe.points.length / 3, 0);
      this.#stride *= 2;
    }
  }
}
