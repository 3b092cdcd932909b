import type { Cloud } from "../cloud/cloud.ts";

/** Points as they are decoded. Its arrays serve one sweep after another. */
export class PointBuffer {
  count = 0;
  positions = new Float32Array(0);
  intensities = new Float32Array(0);
  /** Seconds from the sweep's start. */
  times = new Float32Array(0);

  /** Makes room for so many more. */
  reserve(more: number): void {
    if (this.count + more <= this.times.length) return;
    const grown = (old: Float32Array, width: number): Float32Array<ArrayBuffer> => {
      const values = new Float32Array(2 * width * (this.count + more));
      values.set(old);
      return values;
    };
    [this.positions, this.intensities, this.times] = [
      grown(this.positions, 3),
      grown(this.intensities, 1),
      grown(this.times, 1),
    ];
  }

  /** Views of the points so far. */
  get cloud(): Omit<Cloud, "times"> {
    const { count } = this;
    return {
      count,
      stride: 3,
      positions: this.positions.subarray(0, 3 * count),
      intensities: this.intensities.subarray(0, count),
    };
  }
}
