import { join } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import { type Command, InvalidArgumentError } from "commander";
import { parsePath } from "./path-argument.ts";
import { progressBar } from "./progress-bar.ts";

interface SimulateFlags {
  readonly out: string;
  readonly seed: number;
  readonly noiseSeed?: number;
  readonly duration?: number;
  readonly columns?: number;
  readonly fault?: string[];
}

const EXAMPLES = `
Examples:
  fleetpose simulate industrial --out drive
  fleetpose simulate loop --out drive --duration 60 --fault clock-offset:sensor=imu,seconds=0.2 --fault cover:from=30
  fleetpose simulate rail --out survey

docs/simulation.md describes the scenarios and lists the faults.`;

function parseNumber(text: string): number {
  if (text.trim() === "" || !Number.isFinite(Number(text))) throw new InvalidArgumentError("Give a number.");
  return Number(text);
}

async function withProgress<T>(
  scenario: string,
  duration: number,
  write: (onProgress: (seconds: number) => void) => T,
): Promise<T> {
  const bar = await progressBar(`simulating ${scenario} [{bar}] {percentage}% of ${duration} s`, 2.5);
  try {
    const result = write((seconds) => bar.show(seconds / duration));
    bar.show(1);
    return result;
  } finally {
    bar.stop();
  }
}

async function simulate(scenario: string, { out, fault, ...options }: SimulateFlags): Promise<void> {
  const { isSurveyName, SCENARIO_NAMES, SURVEY_NAMES, simulateDrive, simulateSurvey, writeDrive, writeSurvey } =
    await import("@fleetpose/simulation");
  const names: readonly string[] = [...SCENARIO_NAMES, ...SURVEY_NAMES];
  if (!names.includes(scenario))
    throw new FleetposeError("usage", `There is no scenario "${scenario}". Use one of: ${names.join(", ")}.`);
  const done = (duration: number): string => `Simulated ${duration} s of ${scenario}, seed ${options.seed}: ${out}\n`;
  if (!isSurveyName(scenario)) {
    const drive = simulateDrive(scenario, { ...options, faults: fault });
    const duration = Number(drive.end - drive.start) / 1e9;
    await withProgress(scenario, duration, (onProgress) => writeDrive(drive, out, onProgress));
    process.stdout.write(done(duration));
    return;
  }
  if (fault)
    throw new FleetposeError(
      "usage",
      `Faults are of a drive's sensors, and ${scenario} is a survey. Leave out --fault.`,
    );
  const passes = simulateSurvey(scenario, options);
  const duration = passes.reduce((sum, pass) => sum + pass.duration, 0);
  const files = await withProgress(scenario, duration, (onProgress) => writeSurvey(passes, out, onProgress));
  const inputs = files.passes.map(
    ({ cloud, trajectory }) => `--cloud ${join(out, cloud)} --trajectory ${join(out, trajectory)}`,
  );
  if (files.reference) inputs.push(`--reference-cloud ${join(out, files.reference)}`);
  process.stdout.write(`${done(duration)}Correct it with: fleetpose adjust ${inputs.join(" ")} --out result\n`);
}

export function addSimulateCommand(program: Command): void {
  program
    .command("simulate")
    .description("write a simulated drive or survey, with its true trajectory")
    .argument(
      "<scenario>",
      "industrial, harbour, highway, tunnel, loop, country or terraces; or a survey: rail or twin-scanner",
    )
    .requiredOption("--out <dir>", "a new or empty folder, or an earlier simulation to replace", parsePath)
    .option("--seed <n>", "decides the world and the noise", parseNumber, 1)
    .option("--duration <s>", "seconds to simulate (default: the whole scenario)", parseNumber)
    .option("--noise-seed <n>", "other noise in the same world (default: the seed)", parseNumber)
    .option("--columns <n>", "columns of a LiDAR sweep (default: 1800), or of a profiler's line (1000)", parseNumber)
    .option(
      "--fault <kind:key=value,...>",
      "something that goes wrong; may be repeated",
      (fault: string, earlier: string[] = []) => [...earlier, fault],
    )
    .addHelpText("after", EXAMPLES)
    .action(simulate);
}
