// Check points in the simulated tunnel, midway between control points that are 100 m apart.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/real-data.ts";
import { surveyTunnel } from "../support/tunnel-control.ts";
import type { BenchOptions } from "./table.ts";

export async function benchControl({ seeds, only, scratch }: BenchOptions): Promise<void> {
  console.log("seed: largest error of a check point in metres, without control and with it; misfits");
  for (const seed of only.length > 0 ? only.map(Number) : Array.from({ length: seeds }, (_, i) => i + 1)) {
    const folder = join(scratch, `${seed}`);
    mkdirSync(folder);
    const { marks, rowsOf, runWith, errorsWithout } = await surveyTunnel(join(ROOT, "dist", "main.js"), folder, {
      seed,
      columns: 120,
    });
    const { summary, errors } = await runWith(
      "controlled",
      marks.flatMap((mark) => rowsOf(mark)),
    );
    const largest = (all: readonly number[]): string => Math.max(...all.filter((_, i) => marks[i].isCheck)).toFixed(3);
    const misfits = summary.control?.points.filter(({ use }) => use === "misfit").map(({ id }) => id);
    console.log(`${seed}: ${largest(errorsWithout)}, ${largest(errors)}; ${misfits?.join(" ") || "none"}`);
  }
}
