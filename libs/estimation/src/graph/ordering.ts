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

/**
 * Minimum degree. A node whose degree has changed goes to the back of its queue: a chain is then halved again and again
 * instead of being eaten from one end, which keeps the elimination tree shallow.
 */
export function orderByMinimumDegree(size: number, pairs: Iterable<readonly number[]>): Ordering {
  const neighbours = Array.from({ length: size }, () => [] as number[]);
  for (const [a, b = a] of pairs) {
    if (a === b || neighbours[a].includes(b)) continue;
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  const queues: { readonly entries: number[]; head: number }[] = [];
  const tickets = new Int32Array(size);
  let lowest = LEAST_DEGREE;
  const enqueue = (node: number): void => {
    const degree = Math.max(neighbours[node].length, LEAST_DEGREE);
    queues[degree] ??= { entries: [], head: 0 };
    queues[degree].entries.push(node, ++tickets[node]);
    lowest = Math.min(lowest, degree);
  };
  const dequeue = (): number => {
    for (;;) {
      const queue = queues[lowest];
      if (!queue || queue.head === queue.entries.length) lowest++;
      else {
        const [node, ticket] = [queue.entries[queue.head++], queue.entries[queue.head++]];
        if (ticket === tickets[node]) return node;
      }
    }
  };
  for (let node = 0; node < size; node++) enqueue(node);

  const columnOf = new Int32Array(size);
  const starts = new Int32Array(size + 1);
  const members: number[] = [];
  /** A node that bears the present count of members is a neighbour already. */
  const marks = new Int32Array(size);
  for (let column = 0; column < size; column++) {
    const node = dequeue();
    columnOf[node] = column;
    members.push(node);
    for (const other of neighbours[node]) {
      members.push(other);
      const own = neighbours[other];
      own[own.indexOf(node)] = own[own.length - 1];
      own.pop();
      marks[other] = members.length;
      for (const known of own) marks[known] = members.length;
      for (const third of neighbours[node]) if (marks[third] !== members.length) own.push(third);
      enqueue(other);
    }
    neighbours[node].length = 0;
    starts[column + 1] = members.length;
  }
  const rows = Int32Array.from(members, (node) => columnOf[node]);
  for (let column = 0; column < size; column++) rows.subarray(starts[column], starts[column + 1]).sort();
  return { columnOf, starts, rows };
}
