import { FleetposeError, messageOf } from "@fleetpose/errors";
import { Command, CommanderError } from "commander";
import { addAdjustCommand } from "./commands/adjust.ts";
import { addEvalCommand } from "./commands/eval.ts";
import { addFleetCommand } from "./commands/fleet.ts";
import { addInspectCommand } from "./commands/inspect.ts";
import { addMapCommand } from "./commands/map.ts";
import { addRunCommand } from "./commands/run.ts";
import { addSimulateCommand } from "./commands/simulate.ts";
import { VERSION } from "./version.ts";

const EXIT_FAILED = 1;
const EXIT_WRONG_CALL = 2;

/** Each adds one command. An action imports what it needs when it runs, so that no command pays for another's code. */
const COMMANDS: readonly ((program: Command) => void)[] = [
  addRunCommand,
  addSimulateCommand,
  addEvalCommand,
  addInspectCommand,
  addMapCommand,
  addAdjustCommand,
  addFleetCommand,
];

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_WRONG_CALL;
  if (error instanceof FleetposeError) {
    process.stderr.write(`error: ${error.message} [${error.code}]\n`);
    return error.code === "usage" ? EXIT_WRONG_CALL : EXIT_FAILED;
  }
  const detail =
    process.env.FLEETPOSE_DEBUG && error instanceof Error ? error.stack : "Set FLEETPOSE_DEBUG=1 for details.";
  process.stderr.write(`error: ${messageOf(error)}\n${detail}\n`);
  return EXIT_FAILED;
}

/** Runs a command line, and returns its exit status. */
export async function runProgram(args: readonly string[]): Promise<number> {
  const program = new Command("fleetpose")
    .description("GNSS/IMU/LiDAR localization and mapping for whole fleets")
    .version(VERSION)
    .showHelpAfterError("(add --help for usage)")
    .exitOverride();
  for (const addCommand of COMMANDS) addCommand(program);
  try {
    await program.parseAsync(args, { from: "user" });
    return 0;
  } catch (error) {
    return report(error);
  }
}
