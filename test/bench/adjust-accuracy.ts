// The accuracy figures of adjustment in docs/figures.md: whole scenarios, for seeds 1 to 5 unless others are named.
//   tsx test/bench/adjust-accuracy.ts [rail,variants,changes,twin-scanner,consensus,kitti] [1,2,3,4,5]
import { existsSync } from "node:fs";
import type { Pass, Settings } from "@fleetpose/adjustment";
import { type SimulatedPass, type SurveyOptions, simulateSurvey } from "@fleetpose/simulation";
import { errorsOf, largest, passOf, patchesOf, rms, sharedError, solve } from "../adjust/in-memory.ts";
import { kittiPasses } from "../adjust/kitti-passes.ts";
import { DATA, kittiDrive } from "../support/real-data.ts";

type Figures = Generator<[name: string, value: number]>;

const VARIANTS: [string, Partial<Settings>][] = [
  ["poles only", { method: "poles" }],
  ["one rigid fit", { method: "rigid" }],
  ...[20, 1000, 5000].map((sections): [string, Partial<Settings>] => [
    `${sections} independent sections`,
    { method: "sections", sections },
  ]),
  ["joint, 5000 sections", { sections: 5000 }],
];

function millimetresLeft(
  simulated: SimulatedPass,
  pass: Pass,
  reference: Float64Array,
  settings?: Partial<Settings>,
): number {
  return 1000 * rms(errorsOf(simulated, solve({ passes: [pass], reference }, settings).passes[0].correction));
}

function* rail(seed: number, wanted: readonly string[]): Figures {
  const [first, bent] = simulateSurvey("rail", { seed });
  const [reference, pass] = [patchesOf(first), passOf(bent)];
  yield ["rail, RMS mm", millimetresLeft(bent, pass, reference)];
  for (const [name, settings] of wanted.includes("variants") ? VARIANTS : []) {
    yield [`rail, ${name}, RMS mm`, millimetresLeft(bent, pass, reference, settings)];
  }
  if (!wanted.includes("changes")) return;
  const changed = (options: SurveyOptions): SimulatedPass => simulateSurvey("rail", { seed, ...options })[1];
  const [good, beside] = [changed({ errors: [0, 0] }), changed({ parkedTrain: true })];
  const { correction } = solve({ passes: [passOf(good)], reference }).passes[0];
  yield ["a good pass, largest move mm", 1000 * largest(errorsOf(good, correction))];
  yield ["rail with a parked train, RMS mm", millimetresLeft(beside, passOf(beside), reference)];
}

function* twinScanner(seed: number): Figures {
  const [simulated] = simulateSurvey("twin-scanner", { seed });
  const errors = errorsOf(simulated, solve({ passes: [passOf(simulated)] }).passes[0].correction);
  yield ["twin-scanner, largest height error mm", 1000 * largest(errors, ([, , z]) => z)];
}

function* consensus(seed: number): Figures {
  const passes = simulateSurvey("rail", { seed, errors: [0.41, 0.41, 0.41, 0.41], columns: 400 });
  const adjusted = solve({ passes: passes.map(passOf) }).passes;
  const [before, after] = [[], adjusted].map((own) =>
    passes.reduce((sum, pass, i) => sum + rms(errorsOf(pass, own[i]?.correction)), 0),
  );
  yield ["four passes, times closer", before / after];
  yield ["four passes, times closer at their exact mean", before / 4 / sharedError(passes)];
}

function* kitti(seed: number): Figures {
  if (!existsSync(DATA)) return;
  const [reference, bent] = kittiPasses(kittiDrive("0013"), seed, { by: "points", every: 1 });
  yield ["KITTI 0013, RMS mm", millimetresLeft(bent, passOf(bent), patchesOf(reference))];
}

const CASES = { rail, "twin-scanner": twinScanner, consensus, kitti };

const [names = `${Object.keys(CASES)},variants,changes`, seeds = "1,2,3,4,5"] = process.argv.slice(2);
const wanted = names.split(",");
const table = new Map<string, string[]>();
for (const [name, run] of Object.entries(CASES)) {
  for (const seed of wanted.includes(name) ? seeds.split(",") : []) {
    for (const [figure, value] of run(Number(seed), wanted)) {
      process.stderr.write(`seed ${seed}: ${figure}: ${value.toFixed(2)}\n`);
      table.set(figure, [...(table.get(figure) ?? []), value.toFixed(2)]);
    }
  }
}
for (const [figure, values] of table)
  process.stdout.write(`${figure.padEnd(50)}${values.map((value) => value.padStart(9)).join("")}\n`);
