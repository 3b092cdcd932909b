import { type Command, InvalidArgumentError, Option } from "commander";
import type { Job } from "../adjust/job.ts";

const EXAMPLES = `
Examples:
  fleetpose adjust --cloud pass.laz --trajectory sbet.out --reference-cloud reference.laz --out result
  fleetpose adjust --cloud a.las --trajectory a.pos --cloud b.las --trajectory b.pos --out result
  fleetpose adjust --cloud pass.las --trajectory pass.tum --tie-points picked.csv --control-points surveyed.csv --out result

docs/adjust.md walks through a job.`;

/** Milliseconds between progress lines, where standard error is not a terminal. */
const LOG_INTERVAL = 10_000;

const MAX_SECTIONS = 100_000;

function named(text: string): string {
  if (text === "") throw new InvalidArgumentError("Give a name.");
  return text;
}

function gathered(text: string, earlier: string[] = []): string[] {
  return [...earlier, named(text)];
}

function between(least: number, most: number, isWhole: boolean = false): (text: string) => number {
  return (text) => {
    const value = text.trim() === "" ? Number.NaN : Number(text);
    if (value >= least && value <= most && (!isWhole || Number.isInteger(value))) return value;
    throw new InvalidArgumentError(`Give a ${isWhole ? "whole " : ""}number from ${least} to ${most}.`);
  };
}

async function adjust(job: Job): Promise<void> {
  const { adjustSurvey, inputsOf, passesOf, ResultFolder, summaryText, warningText } = await import(
    "../adjust/index.ts"
  );
  const { discardOnSignal } = await import("../results/interruption.ts");
  const { SingleBar } = (await import("cli-progress")).default;
  passesOf(job);
  const folder = new ResultFolder(job.out, inputsOf(job));
  const format = "adjusting [{bar}] {percentage}%, {duration_formatted}";
  const bar = new SingleBar({ format, noTTYOutput: true, notTTYSchedule: LOG_INTERVAL, linewrap: true });
  const cleanUp = (): void => {
    bar.stop();
    folder.discard();
  };
  const stopWatching = discardOnSignal(cleanUp);
  try {
    const summary = await adjustSurvey(job, folder, (share) =>
      bar.isActive ? bar.update(share) : bar.start(1, share),
    );
    bar.update(1);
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
    .requiredOption("--out <dir>", "the folder for the results; an earlier adjustment's are replaced", named)
    .option("--tie-points <csv>", "marked points as the clouds show them: id,time,x,y,z", named)
    .option("--control-points <csv>", "surveyed coordinates of marked points: id,x,y,z", named)
    .option("--accuracy <m or file>", "of each trajectory in turn: metres, an smrmsg file or a CSV", gathered)
    .option("--search <m>", "how far apart the passes may start", between(0.05, 20), 2)
    .addOption(method.choices(["joint", "sections", "rigid", "poles"]).default("joint"))
    .option("--sections <n>", "sections of each pass (default: chosen from the ties)", between(1, MAX_SECTIONS, true))
    .option("--crs <code or file>", "the clouds' coordinate system, in place of the one they name", named)
    .option(
      "--time-offset <s>",
      "added to the clouds' times to get the trajectory's (default: found)",
      between(-1e10, 1e10),
    )
    .option("--geoid-separation <m>", "the trajectory's heights less the cloud's (default: found)", between(-1e4, 1e4))
    .addHelpText("after", EXAMPLES)
    .action(adjust);
}
