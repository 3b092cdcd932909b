import { type Command, Option } from "commander";
import {
  addSecurityOptions,
  brokersOption,
  namespaceOption,
  numberFrom,
  partitionsOption,
  setting,
  threadsOption,
} from "../fleet/flags.ts";
import { addMapOptions } from "./map.ts";

const DAY = 86_400;

function amount(flags: string, description: string, fallback: number, least: number, most: number): Option {
  return setting(flags, description).argParser(numberFrom(least, most)).default(fallback);
}

function timeoutOption(): Option {
  const option = new Option("--timeout <s>", "give up when no pose has come for so long");
  return option.argParser(numberFrom(1, 365 * DAY)).default(300);
}

function addServe(program: Command): Command {
  const logLevels = ["info", "warn", "error", "silent"];
  return program
    .command("serve")
    .description("run services on Kafka until interrupted")
    .argument(
      "<service...>",
      "all, or any of sync, odometry, fusion, mapping, evaluator, archiver, gateway and console",
    )
    .addOption(brokersOption().makeOptionMandatory())
    .addOption(namespaceOption())
    .addOption(partitionsOption())
    .addOption(setting("--host <address>", "where to listen").default("127.0.0.1"))
    .addOption(
      setting(
        "--port <n>",
        "for health, metrics, the gateway and the console (default: 8470, or else a free one)",
      ).argParser(numberFrom(0, 65_535, true)),
    )
    .addOption(threadsOption("that share the partitions"))
    .addOption(setting("--log-level <level>", "of the JSON lines on standard error").choices(logLevels).default("info"))
    .addOption(
      amount("--session-timeout <s>", "an instance that is silent for so long loses its partitions", 10, 2, 1800),
    )
    .optionsGroup("Stages:")
    .addOption(
      amount(
        "--commit-interval <s>",
        "how long sync gathers a partition's records for one transaction",
        0.1,
        0.001,
        10,
      ),
    )
    .addOption(amount("--checkpoint-interval <s>", "the longest time between checkpoints", 10, 0.1, 3600))
    .addOption(amount("--idle-timeout <s>", "sync ends a drive of which nothing comes for so long", 1800, 1, DAY))
    .addOption(amount("--buffer-mb <n>", "for records that wait their turn, in each partition", 32, 1, 4000))
    .optionsGroup("Maps:")
    .addOption(
      setting("--save-map <dir>", "the map that mapping adds to (default: maps/<namespace>, beside the archive)"),
    )
    .addOption(setting("--map <dir>", "where odometry finds the versions that rigs name (default: the same)"))
    .optionsGroup("Archiver:")
    .addOption(setting("--archive <dir>", "where to write").default("archive"))
    .addOption(amount("--segment-interval <s>", "the longest that a record waits to be published", 300, 0.1, 3600))
    .optionsGroup("Gateway and console:")
    .addOption(
      setting("--tokens <file>", "a vehicle, or * for an operator, and its token on each line; needed beyond loopback"),
    )
    .addOption(amount("--max-request-rate <n>", "requests a second, of each vehicle", 200, 0.01, 1e6))
    .addOption(amount("--max-mb-rate <n>", "megabytes a second, of each vehicle", 100, 0.001, 1e6))
    .addOption(amount("--max-backlog <n>", "records that may wait for sync in a partition", 1_000_000, 0, 1e12))
    .action(async (services, flags) => (await import("../fleet/serve.ts")).serve(services, flags));
}

function addIngest(program: Command): Command {
  return program
    .command("ingest")
    .description("send a recorded drive to Kafka, as a vehicle would")
    .argument("<drive>", "whatever `run` reads")
    .addOption(brokersOption().makeOptionMandatory())
    .addOption(namespaceOption())
    .addOption(partitionsOption())
    .option("--vehicle <id>", "in place of the rig's")
    .option("--drive <id>", "in place of the one that follows from the data")
    .option("--rig <file>", "in place of the drive's own")
    .option("--reference <file>", "a trajectory to score against")
    .option("--speed <x>", "times real time (default: as fast as can be)", numberFrom(0.001, 1e6))
    .action(async (drive, flags) => (await import("../fleet/ingest.ts")).ingest(drive, flags));
}

function addExport(program: Command): Command {
  return program
    .command("export")
    .description("wait for the end of a vehicle's newest drive, and write what `run` writes")
    .requiredOption("--vehicle <id>", "whose drive")
    .requiredOption("--out <dir>", "the folder for the results")
    .addOption(brokersOption().makeOptionMandatory())
    .addOption(namespaceOption())
    .option("--drive <id>", "an earlier drive")
    .addOption(timeoutOption())
    .action(async (flags) => (await import("../fleet/export.ts")).exportDrive(flags));
}

function addReplay(program: Command): Command {
  const command = program
    .command("replay")
    .description("process archived drives again, and compare the result with the old one")
    .argument("[archive]", "the archiver's folder; with none, what the topics of --brokers still hold")
    .option("--vehicle <id>", "only this vehicle")
    .option("--drive <id>", "only this drive")
    .option("--from <time>", "Unix seconds, or such as 2026-05-04T12:30:00Z")
    .option("--to <time>", "the same; records before it are used")
    .option("--rig <file>", "what it states replaces what the drive's rig had")
    .option("--out <dir>", "run in this process, and write the results here")
    .addOption(brokersOption())
    .option("--namespace <name>", "send the drives to this namespace, in place of --out")
    .addOption(partitionsOption())
    .option("--from-namespace <name>", "where the data came from (default: the archive's only one, or live)")
    .option("--compare <dir>", "results to compare with, in place of the poses that were kept with the drive")
    .option("--skip-damaged", "go on without files that fail their checksums")
    .addOption(threadsOption("how many drives to replay at once"))
    .addOption(timeoutOption())
    .action(async (archive, flags) => (await import("../fleet/replay.ts")).replay(archive, flags));
  return addMapOptions(command);
}

export function addFleetCommand(program: Command): void {
  for (const add of [addServe, addIngest, addExport, addReplay]) addSecurityOptions(add(program));
}
