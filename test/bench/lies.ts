// 300 simulated drives with one random lie, and 100 with none. --vehicles runs another number of the first, and a third as many.
import { drawDrive, holds, runDraw } from "../support/fault-campaign.ts";
import { type BenchOptions, printTable } from "./table.ts";

/** Seconds. */
const PROMPT = 5;
/** The seeds of the clean drives start here. */
const CLEAN_SEEDS = 10_000;

export function benchLies({ vehicles: count = 300 }: BenchOptions): void {
  const faulty = Array.from({ length: count }, (_, i) => {
    const draw = drawDrive(i + 1, false);
    return { kind: (draw.fault as string).split(":")[0], ...runDraw(draw) };
  });
  const row = (kind: string, some: typeof faulty): string[] => [
    kind,
    ...[
      some,
      some.filter(({ falseConfidence }) => falseConfidence === 0),
      some.filter(holds),
      some.filter(({ isNamed }) => isNamed),
      some.filter(({ delay }) => delay !== null && delay <= PROMPT),
      some.filter(({ advice }) => advice.length > 0),
    ].map(({ length }) => String(length)),
  ];
  const kinds = [...new Set(faulty.map(({ kind }) => kind))].sort();
  printTable(
    "Simulated drives with one lie",
    ["Lie", "Drives", "Never past 5σ", "And within 1.5 times", "Named", `Live within ${PROMPT} s`, "Wrong advice"],
    [
      ...kinds.map((kind) =>
        row(
          kind,
          faulty.filter((one) => one.kind === kind),
        ),
      ),
      row("all", faulty),
    ],
  );
  const clean = Array.from({ length: Math.round(count / 3) }, (_, i) => runDraw(drawDrive(CLEAN_SEEDS + i, true)));
  const [found, advised] = [
    clean.filter(({ named }) => named.length > 0),
    clean.filter(({ advice }) => advice.length > 0),
  ];
  console.log(`Of ${clean.length} clean drives, ${found.length} got a finding and ${advised.length} got advice.`);
}
