import { type Command, InvalidArgumentError, Option } from "commander";
import type { Job } from "../adjust/job.ts";
import { gathered, parsePath } from "./path-argument.ts";
import { progressBar } from "./progress-bar.ts";

const EXAMPLES = `
Examples:
  fleetpose adjust --cloud pass.laz --trajectory sbet.out --reference-cloud reference.laz --out result
  fleetpose adjust --cloud a.las --trajectory a.pos --cloud b.las --trajectory b.pos --out result
  fleetpose adjust --cloud pass.las --trajectory pass.tum --tie-points picked.csv --control-points surveyed.csv --out result

docs/adjust.md walks through a job.`;

const MAX_SECTIONS = 100_000;

function between(least: number, most: number, isWhole: boolean = false): (text: string) => number {
  return (text) => {
    const value = text.trim() === "" ? Number.NaN : Number(text);
    if (value >= least && value <= most && (!isWhole || Number.isInteger(value))) return value;
    throw new InvalidArgumentError(`Give a ${isWhole ? "whole " : ""}number from ${least} to ${most}.`);
  };
}

async function adjust(job: Job): Promise<void> {
  const { adjustSurvey, inputsOf, passesOf, ADJUSTMENT_RESULTS, summaryText, warningText } = await import(
    "../adjust/index.ts"
  );
  const { discardOnSignal } = await import("../results/interruption.ts");
  const { OutputFolder } = await import("../results/output-folder.ts");
  const bar = await progressBar("adjusting [{bar}] {percentage}%, {duration_formatted}", 10);
  passesOf(job);
  const folder = new OutputFolder(job.out, inputsOf(job), ADJUSTMENT_RESULTS);
  const cleanUp = (): void => {
    bar.stop();
    folder.discard();
  };
  const stopWatching = discardOnSignal(cleanUp);
  try {
    const summary = await adjustSurvey(job, folder, bar.show);
    bar.show(1);
    bar.stop();
    process.stderr.write(warningText(summary));
    process.stdout.write(summaryText(summary, job.out));
  } finally {
    stopWatching();
    cleanUp();
  }
}

export function addAdjustCommand(program: Command): void {
  const method = new Option("--method <name>", "all but joint are published methods, for comparison");
  program
    .command("adjust")
    .description(
      "correct a survey's trajectory and cloud against other passes, marked points or its own second scanner",
    )
    .requiredOption("--cloud <las>", "a LAS or LAZ file with point times; may be repeated", gathered)
    .requiredOption("--trajectory <file>", "SBET, TUM, .pos or CSV: one for all clouds, or one for each", gathered)
    .option("--reference-cloud <las>", "a cloud that is right, and stays where it is; may be repeated", gathered)
    .requiredOption("--out <dir>", "the folder for the results; an earlier adjustment's are replaced", parsePath)
    .option("--tie-points <csv>", "marked points as the clouds show them: id,time,x,y,z", parsePath)
    .option("--control-points <csv>", "surveyed coordinates of marked points: id,x,y,z", parsePath)
    .option("--accuracy <m or file>", "of each trajectory in turn: metres, an smrmsg file or a CSV", gathered)
    .option("--search <m>", "how far apart the passes may start", between(0.05, 20), 2)
    .addOption(method.choices(["joint", "sections", "rigid", "poles"]).default("joint"))
    .option("--sections <n>", "sections of each pass (default: chosen from the ties)", between(1, MAX_SECTIONS, true))
    .option("--crs <code or file>", "the clouds' coordinate system, in place of the one they name", parsePath)
    .option("--datum <name>", "that of trajectories with latitude and longitude (default: WGS 84)", parsePath)
    .option("--grid <file>", "a datum shift into the clouds' system: NTv2 or GeoTIFF; may be repeated", gathered)
    .option(
      "--time-offset <s>",
      "added to the clouds' times to get the trajectory's (default: found)",
      between(-1e10, 1e10),
    )
    .option("--geoid-separation <m>", "the trajectory's heights less the cloud's (default: found)", between(-1e4, 1e4))
    .addHelpText("after", EXAMPLES)
    .action(adjust);
}
