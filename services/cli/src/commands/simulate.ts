import { type Command, InvalidArgumentError } from "commander";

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

docs/simulation.md describes the scenarios and lists the faults.`;

/** Milliseconds. Where standard error is not a terminal, the bar prints a line after twice this. */
const LOG_INTERVAL = 2500;

function parseNumber(text: string): number {
  if (text.trim() === "" || !Number.isFinite(Number(text))) throw new InvalidArgumentError("Give a number.");
  return Number(text);
}

async function simulate(scenario: string, { out, fault, ...options }: SimulateFlags): Promise<void> {
  const { simulateDrive, writeDrive } = await import("@fleetpose/simulation");
  const { SingleBar } = (await import("cli-progress")).default;
  const drive = simulateDrive(scenario, { ...options, faults: fault });
  const duration = Number(drive.end - drive.start) / 1e9;
  const format = `simulating ${scenario} [{bar}] {percentage}% of ${duration} s`;
  // Line wrapping stays on: a bar that turns it off leaves the terminal so after Ctrl-C.
  const bar = new SingleBar({ format, noTTYOutput: true, notTTYSchedule: LOG_INTERVAL, linewrap: true });
  try {
    writeDrive(drive, out, (seconds) => (bar.isActive ? bar.update(seconds) : bar.start(duration, 0)));
    bar.update(duration);
  } finally {
    bar.stop();
  }
  process.stdout.write(`Simulated ${duration} s of ${scenario}, seed ${options.seed}: ${out}\n`);
}

export function addSimulateCommand(program: Command): void {
  program
    .command("simulate")
    .description("write a simulated drive, with its true trajectory as the reference")
    .argument("<scenario>", "industrial, harbour, highway, tunnel, loop, country or terraces")
    .requiredOption("--out <dir>", "a new or empty folder, or an earlier simulation to replace")
    .option("--seed <n>", "decides the world and the noise", parseNumber, 1)
    .option("--duration <s>", "seconds to simulate (default: the whole scenario)", parseNumber)
    .option("--noise-seed <n>", "other noise in the same world (default: the seed)", parseNumber)
    .option("--columns <n>", "columns of a LiDAR sweep (default: 1800)", parseNumber)
    .option(
      "--fault <kind:key=value,...>",
      "something that goes wrong; may be repeated",
      (fault: string, earlier: string[] = []) => [...earlier, fault],
    )
    .addHelpText("after", EXAMPLES)
    .action(simulate);
}
