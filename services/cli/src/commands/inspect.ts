import type { Command } from "commander";

const EXAMPLES = `
Examples:
  fleetpose inspect drive.mcap
  fleetpose inspect rover.ubx --json

docs/inputs.md lists the formats, and docs/rig.md the rig's keys.`;

async function run(path: string, { json, rig }: { json?: boolean; rig?: string }): Promise<void> {
  const { inspect } = await import("../inspect/inspection.ts");
  const { inspectionText } = await import("../inspect/inspection-text.ts");
  const inspection = await inspect(path, rig);
  process.stdout.write(json ? `${JSON.stringify(inspection, null, 2)}\n` : inspectionText(path, inspection));
}

export function addInspectCommand(program: Command): void {
  program
    .command("inspect")
    .description("show a recording's streams, rates, clocks and problems, and a rig.yaml to start from")
    .argument("<path>", "a drive, a bag, a GNSS log, a cloud, a trajectory or a table of samples")
    .option("--rig <file>", "a rig file, in place of the drive's own")
    .option("--json", "print JSON")
    .addHelpText("after", EXAMPLES)
    .action(run);
}
