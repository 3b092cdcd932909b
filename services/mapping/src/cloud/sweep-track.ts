import { type Pose, PoseSpline, vec3 } from "@fleetpose/geometry";

/** Time, position, rotation, and the LiDAR's clock offset. */
const WIDTH = 9;
const POSES_A_BLOCK = 4096;
/** Frames that one spline serves, and those beyond each end that shape it. A pose's pull falls to a quarter a frame. */
const SPAN = 64;
const MARGIN = 10;
/** Seconds beyond the first and the last frame for which the motion is carried on. */
const REACH = 0.25;
/** Two poses further apart than this speed explains, in m/s, are a jump of the estimate. No curve is drawn across one. */
const TOP_SPEED = 150;

/** A drive as a continuous trajectory. Times are seconds on the clock of the frames. */
export class SweepTrack {
  readonly #blocks: Float64Array[] = [];
  #count = 0;
  #window: { readonly from: number; readonly to: number; readonly spline: PoseSpline } | null = null;

  /** Every frame must be set, in any order. `offset` is what fusion adds to the LiDAR's times. */
  set(frame: number, time: number, { translation, rotation }: Pose, offset: number): void {
    this.#cells(frame).set([time, ...translation, ...rotation, offset]);
    this.#count = Math.max(this.#count, frame + 1);
  }

  poseOf(frame: number): Pose {
    const cells = this.#cells(frame);
    return { translation: vec3.at(cells, 1), rotation: [cells[4], cells[5], cells[6], cells[7]] };
  }

  /** Replaces each frame's pose. */
  correct(corrected: (frame: number, pose: Pose) => Pose): void {
    for (let frame = 0; frame < this.#count; frame++)
      this.set(frame, this.#timeOf(frame), corrected(frame, this.poseOf(frame)), this.#cells(frame)[8]);
  }

  offsetAt(time: number): number {
    return this.#cells(this.#frameAt(time))[8];
  }

  /** Poses at even steps from `start` to `end`. Null if the drive does not reach that time. */
  path(start: number, end: number, stretches: number): Pose[] | null {
    const last = this.#count - 1;
    if (last < 1 || end < this.#timeOf(0) - REACH || end > this.#timeOf(last) + REACH) return null;
    const spline = this.#splineAt(this.#frameAt(end));
    return (
      spline && Array.from({ length: stretches + 1 }, (_, i) => spline.at(start + ((end - start) * i) / stretches))
    );
  }

  #splineAt(frame: number): PoseSpline | null {
    if (this.#window && frame >= this.#window.from && frame <= this.#window.to) return this.#window.spline;
    const isJump = (later: number): boolean =>
      vec3.distance(this.poseOf(later - 1).translation, this.poseOf(later).translation) >
      TOP_SPEED * (this.#timeOf(later) - this.#timeOf(later - 1));
    let [first, last] = [frame, frame];
    while (first > Math.max(frame - MARGIN, 0) && !isJump(first)) first--;
    while (last < Math.min(frame + SPAN + MARGIN, this.#count - 1) && !isJump(last + 1)) last++;
    const frames = Array.from({ length: last - first + 1 }, (_, i) => first + i).filter(
      (one) => one === first || this.#timeOf(one) > this.#timeOf(one - 1),
    );
    if (frames.length < 2) return null;
    const spline = new PoseSpline(
      frames.map((one) => this.#timeOf(one)),
      frames.map((one) => this.poseOf(one)),
    );
    this.#window = { from: frame, to: Math.min(frame + SPAN, last), spline };
    return spline;
  }

  /** The first frame that does not end before a time, or else the last. */
  #frameAt(time: number): number {
    let [low, high] = [0, this.#count - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#timeOf(middle) < time - 1e-6) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #timeOf(frame: number): number {
    return this.#cells(frame)[0];
  }

  #cells(frame: number): Float64Array {
    const block = Math.floor(frame / POSES_A_BLOCK);
    this.#blocks[block] ??= new Float64Array(WIDTH * POSES_A_BLOCK);
    return this.#blocks[block].subarray(WIDTH * (frame % POSES_A_BLOCK), WIDTH * ((frame % POSES_A_BLOCK) + 1));
  }
}
