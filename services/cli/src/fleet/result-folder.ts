import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { MapProducts } from "../mapping/map-products.ts";
import { discardOnSignal, ResultWriter, type RunSummary, warningLine } from "../results/index.ts";

/** Gives `fill` a writer whose warnings are printed, and leaves no partial result behind, whatever happens. */
export async function writeResults(
  folder: string,
  fill: (writer: ResultWriter) => Promise<RunSummary>,
  products?: MapProducts | null,
): Promise<RunSummary> {
  const writer = new ResultWriter(folder, {
    products,
    onWarning: (warning) => process.stderr.write(warningLine(warning)),
  });
  const stopWatching = discardOnSignal(() => writer.discard());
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
