/** The order in which a graph's nodes are eliminated, and the shape of the Cholesky factor that follows from it. */
export interface Ordering {
  /** Each node's column. */
  readonly columnOf: Int32Array;
  /** Column c has blocks in rows `rows[starts[c]]` to `rows[starts[c + 1] − 1]`: c itself, then later ones, ascending. */
  readonly starts: Int32Array;
  readonly rows: Int32Array;
}

/** Nodes with up to two neighbours cause no net fill, so they count as equals. */
const LEAST_DEGREE = 2;

/** A hub has more neighbours than this many times the root of the count of nodes, as in AMD. */
const HUB_DEGREE = 10;

type Pairs = Iterable<readonly number[]>;

/** Gives a node of the least degree, and of those the one that has waited longest. */
class DegreeQueue {
  readonly #queues: { readonly entries: number[]; head: number }[] = [];
  /** Only a node's latest entry counts. */
  readonly #tickets: Int32Array;
  #lowest = LEAST_DEGREE;

  constructor(size: number) {
    this.#tickets = new Int32Array(size);
  }

  put(node: number, neighbours: number): void {
    const degree = Math.max(neighbours, LEAST_DEGREE);
    this.#queues[degree] ??= { entries: [], head: 0 };
    this.#queues[degree].entries.push(node, ++this.#tickets[node]);
    this.#lowest = Math.min(this.#lowest, degree);
  }

  /** There must be one. */
  take(): number {
    for (;;) {
      const queue = this.#queues[this.#lowest];
      if (!queue || queue.head === queue.entries.length) this.#lowest++;
      else {
        const node = queue.entries[queue.head++];
        if (queue.entries[queue.head++] === this.#tickets[node]) return node;
      }
    }
  }
}

function neighboursOf(size: number, pairs: Pairs): number[][] {
  const all = Array.from({ length: size }, (): number[] => []);
  for (const [a, b = a] of pairs) {
    if (a === b) continue;
    all[a].push(b);
    all[b].push(a);
  }
  const lastSeenBy = new Int32Array(size).fill(-1);
  return all.map((own, node) =>
    own.filter((other) => {
      const isNew = lastSeenBy[other] !== node;
      lastSeenBy[other] = node;
      return isNew;
    }),
  );
}

/**
 * Minimum degree. A node whose degree has changed goes to the back of its queue: a chain is then halved again and again
 * instead of being eaten from one end, which keeps the elimination tree shallow. Hubs go last, since to keep their lists
 * up to date would take quadratic time. Null as soon as factorizing would take over `mostWork` products of blocks.
 */
export function orderByMinimumDegree(size: number, pairs: Pairs): Ordering;
export function orderByMinimumDegree(size: number, pairs: Pairs, mostWork: number): Ordering | null;
export function orderByMinimumDegree(size: number, pairs: Pairs, mostWork: number = Infinity): Ordering | null {
  const neighbours = neighboursOf(size, pairs);
  const isHub = neighbours.map(({ length }) => length > HUB_DEGREE * Math.sqrt(size));
  const hubs = [...isHub.keys()].filter((node) => isHub[node]);
  const queue = new DegreeQueue(size);
  for (let node = 0; node < size; node++) if (!isHub[node]) queue.put(node, neighbours[node].length);

  const columnOf = new Int32Array(size);
  const starts = new Int32Array(size + 1);
  const members: number[] = [];
  /** A node that bears the present count of members is a neighbour already. */
  const marks = new Int32Array(size);
  for (let column = 0, work = 0; column < size; column++) {
    const hub = column - (size - hubs.length);
    const node = hub < 0 ? queue.take() : hubs[hub];
    const clique = hub < 0 ? neighbours[node] : hubs.slice(hub + 1);
    work += (clique.length * (clique.length + 3)) / 2;
    if (work > mostWork) return null;
    columnOf[node] = column;
    members.push(node);
    for (const other of clique) {
      members.push(other);
      if (isHub[other]) continue;
      const own = neighbours[other];
      own[own.indexOf(node)] = own[own.length - 1];
      own.pop();
      marks[other] = members.length;
      for (const known of own) marks[known] = members.length;
      for (const third of clique) if (marks[third] !== members.length) own.push(third);
      queue.put(other, own.length);
    }
    clique.length = 0;
    starts[column + 1] = members.length;
  }
  const rows = Int32Array.from(members, (node) => columnOf[node]);
  for (let column = 0; column < size; column++) rows.subarray(starts[column], starts[column + 1]).sort();
  return { columnOf, starts, rows };
}
