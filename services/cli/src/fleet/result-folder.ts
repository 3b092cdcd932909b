import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { MapProducts } from "../mapping/map-products.ts";
import { discardOnSignal, ResultWriter, type RunSummary, warningLine } from "../results/index.ts";

/** How work reaches the user. Only the main thread gets signals. */
export interface Terminal {
  print(stream: "stdout" | "stderr", text: string): void;
  /** Gives a function that ends the watch. */
  onInterruption(discard: () => void): () => void;
}

export const TERMINAL: Terminal = {
  print: (stream, text) => process[stream].write(text),
  onInterruption: discardOnSignal,
};

/** Gives `fill` a writer whose warnings are printed, and leaves no partial result behind, whatever happens. */
export async function writeResults(
  folder: string,
  fill: (writer: ResultWriter) => Promise<RunSummary>,
  products?: MapProducts | null,
  terminal: Terminal = TERMINAL,
): Promise<RunSummary> {
  const writer = new ResultWriter(folder, {
    products,
    onWarning: (warning) => terminal.print("stderr", warningLine(warning)),
  });
  const stopWatching = terminal.onInterruption(() => writer.discard());
  try {
    return await fill(writer);
  } finally {
    stopWatching();
    writer.discard();
  }
}

/** The file appears whole or not at all. */
export function writeJson(folder: string, name: string, contents: object): void {
  const partial = join(folder, `.${name}.partial`);
  writeFileSync(partial, `${JSON.stringify(contents, null, 2)}\n`);
  renameSync(partial, join(folder, name));
}

/** For stages that ran elsewhere, or beside other work: the total is their sum, and not this process's time. */
export function writeStageTimes(
  folder: string,
  written: RunSummary,
  milliseconds: Readonly<Record<string, number>>,
): RunSummary {
  const [sync, odometry, fusion] = ["sync", "odometry", "fusion"].map(
    (stage) => (milliseconds[stage] ?? 0) / written.frames,
  );
  const summary = { ...written, cpu_ms_per_frame: { sync, odometry, fusion, total: sync + odometry + fusion } };
  writeJson(folder, "summary.json", summary);
  return summary;
}
