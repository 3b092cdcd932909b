const LEAF_SIZE = 12;

/** What a search collects. */
export interface Seeker {
  /** Squared metres. Only nearer points are offered, and an offer may shrink it. */
  reach: number;
  offer(index: number, squaredDistance: number): void;
}

/**
 * A balanced tree of bounding boxes. When the points have moved a little, `refit` mends it in linear time.
 * Node n has the children 2n and 2n + 1, which halve its run of `order`.
 */
export class PointTree {
  /** The points' indices, with neighbours near each other. */
  readonly order: Uint32Array;
  readonly #positions: Float64Array;
  /** The same, in that order. */
  readonly #sorted: Float64Array;
  readonly #boxes: Float64Array;
  readonly #query = new Float64Array(3);

  constructor(positions: Float64Array) {
    const count = positions.length / 3;
    this.#positions = positions;
    this.#sorted = positions.slice();
    this.order = new Uint32Array(count);
    for (let i = 0; i < count; i++) this.order[i] = i;
    this.#boxes = new Float64Array(12 * 2 ** Math.ceil(Math.log2(Math.max(count / LEAF_SIZE, 1))));
    this.#split(1, 0, count);
  }

  refit(): void {
    const { order } = this;
    for (let i = 0; i < order.length; i++) {
      for (let axis = 0; axis < 3; axis++) this.#sorted[3 * i + axis] = this.#positions[3 * order[i] + axis];
    }
    this.#refit(1, 0, order.length);
  }

  /** Whether the boxes around all points of two trees come within `gap` on every axis. */
  isNear(other: PointTree, gap: number): boolean {
    const [own, theirs] = [this.#boxes, other.#boxes];
    return [6, 7, 8].every((low) => own[low] - gap < theirs[low + 3] && theirs[low] - gap < own[low + 3]);
  }

  /** Around the point that starts at `at`. */
  search(points: ArrayLike<number>, at: number, seeker: Seeker): void {
    for (let axis = 0; axis < 3; axis++) this.#query[axis] = points[at + axis];
    if (this.#gapTo(1) < seeker.reach) this.#search(1, 0, this.order.length, seeker);
  }

  #search(node: number, start: number, end: number, seeker: Seeker): void {
    if (end - start <= LEAF_SIZE) {
      const sorted = this.#sorted;
      const query = this.#query;
      for (let i = start; i < end; i++) {
        const x = sorted[3 * i] - query[0];
        const y = sorted[3 * i + 1] - query[1];
        const z = sorted[3 * i + 2] - query[2];
        const square = x * x + y * y + z * z;
        if (square < seeker.reach) seeker.offer(this.order[i], square);
      }
      return;
    }
    const middle = (start + end) >>> 1;
    const low = this.#gapTo(2 * node);
    const high = this.#gapTo(2 * node + 1);
    if (low <= high && low < seeker.reach) this.#search(2 * node, start, middle, seeker);
    if (high < seeker.reach) this.#search(2 * node + 1, middle, end, seeker);
    if (low > high && low < seeker.reach) this.#search(2 * node, start, middle, seeker);
  }

  #gapTo(node: number): number {
    const boxes = this.#boxes;
    let square = 0;
    for (let axis = 0; axis < 3; axis++) {
      const below = boxes[6 * node + axis] - this.#query[axis];
      const above = this.#query[axis] - boxes[6 * node + 3 + axis];
      if (below > 0) square += below * below;
      else if (above > 0) square += above * above;
    }
    return square;
  }

  #enclose(node: number, start: number, end: number): void {
    const sorted = this.#sorted;
    for (let axis = 0; axis < 3; axis++) {
      let low = Infinity;
      let high = -Infinity;
      for (let at = 3 * start + axis; at < 3 * end; at += 3) {
        if (sorted[at] < low) low = sorted[at];
        if (sorted[at] > high) high = sorted[at];
      }
      this.#boxes[6 * node + axis] = low;
      this.#boxes[6 * node + 3 + axis] = high;
    }
  }

  #refit(node: number, start: number, end: number): void {
    if (end - start <= LEAF_SIZE) {
      this.#enclose(node, start, end);
      return;
    }
    const middle = (start + end) >>> 1;
    this.#refit(2 * node, start, middle);
    this.#refit(2 * node + 1, middle, end);
    const boxes = this.#boxes;
    for (let i = 0; i < 6; i++) {
      const first = boxes[12 * node + i];
      const second = boxes[12 * node + 6 + i];
      boxes[6 * node + i] = i < 3 ? Math.min(first, second) : Math.max(first, second);
    }
  }

  #split(node: number, start: number, end: number): void {
    this.#enclose(node, start, end);
    if (end - start <= LEAF_SIZE) return;
    const boxes = this.#boxes;
    const x = boxes[6 * node + 3] - boxes[6 * node];
    const y = boxes[6 * node + 4] - boxes[6 * node + 1];
    const z = boxes[6 * node + 5] - boxes[6 * node + 2];
    const middle = (start + end) >>> 1;
    this.#select(start, end - 1, middle, x >= y && x >= z ? 0 : y >= z ? 1 : 2);
    this.#split(2 * node, start, middle);
    this.#split(2 * node + 1, middle, end);
  }

  /** Hoare's selection: afterwards no point before `rank` is further along the axis than one after it. */
  #select(first: number, last: number, rank: number, axis: number): void {
    const sorted = this.#sorted;
    for (let left = first, right = last; left < right; ) {
      const pivot = sorted[3 * rank + axis];
      let i = left;
      let j = right;
      while (i <= j) {
        while (sorted[3 * i + axis] < pivot) i++;
        while (sorted[3 * j + axis] > pivot) j--;
        if (i <= j) this.#swap(i++, j--);
      }
      if (j < rank) left = i;
      if (rank < i) right = j;
    }
  }

  #swap(i: number, j: number): void {
    const sorted = this.#sorted;
    const index = this.order[i];
    this.order[i] = this.order[j];
    this.order[j] = index;
    for (let axis = 0; axis < 3; axis++) {
      const value = sorted[3 * i + axis];
      sorted[3 * i + axis] = sorted[3 * j + axis];
      sorted[3 * j + axis] = value;
    }
  }
}

/** The nearest few points, nearest first. */
export class Nearest implements Seeker {
  reach = 0;
  count = 0;
  readonly indices: Uint32Array;
  readonly squares: Float64Array;

  constructor(wanted: number) {
    this.indices = new Uint32Array(wanted);
    this.squares = new Float64Array(wanted);
  }

  /** Readies it for a search out to `radius` metres. */
  within(radius: number): this {
    this.reach = radius * radius;
    this.count = 0;
    return this;
  }

  offer(index: number, squaredDistance: number): void {
    const { indices, squares } = this;
    if (this.count < indices.length) this.count++;
    let at = this.count - 1;
    for (; at > 0 && squares[at - 1] > squaredDistance; at--) {
      squares[at] = squares[at - 1];
      indices[at] = indices[at - 1];
    }
    squares[at] = squaredDistance;
    indices[at] = index;
    if (this.count === indices.length) this.reach = squares[this.count - 1];
  }
}
