export function printTable(title: string, header: readonly string[], rows: readonly (readonly string[])[]): void {
  const lines = [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  console.log(`\n## ${title}\n\n${lines.join("\n")}`);
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Marks a figure that misses its target. */
export function judged(text: string, isMet: boolean): string {
  return isMet ? text : `${text} (MISSED)`;
}

export interface BenchOptions {
  /** Repeats of a timed run, of which the median counts. */
  readonly runs: number;
  readonly seeds: number;
  /** Limits a section to the drives or scenarios of these names. */
  readonly only: readonly string[];
  /** In place of a load run's own number. */
  readonly vehicles?: number;
  /** An empty folder, removed afterwards. */
  readonly scratch: string;
}

export function isWanted({ only }: BenchOptions, name: string): boolean {
  return only.length === 0 || only.includes(name);
}
