import { type Command, InvalidArgumentError, Option } from "commander";
import { gathered, parsePath } from "./path-argument.ts";

function parseMetres(text: string): number {
  if (Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("Give metres, such as 0.05.");
}

/** The options of the commands that run a drive's stages in this process. */
export function addMapOptions(command: Command): Command {
  const options = [
    new Option("--map <dir>", "localize in this map: the version that the rig names, or else the newest").argParser(
      parsePath,
    ),
    new Option("--save-map <dir>", "add the drive to this map, or start one, as a new version").argParser(parsePath),
    new Option("--las <file>", "write every point, as .las, .ply or .pcd").argParser(parsePath),
    new Option("--thin <metres>", "keep one of its points in each cube of this side").argParser(parseMetres),
  ];
  for (const option of options) command.addOption(option.helpGroup("Maps and clouds:"));
  const survey = [
    new Option(
      "--crs <system>",
      "of the cloud and trajectory-crs.csv: EPSG:25832, EPSG:25832+5773, a .prj file, or local (default: the UTM zone)",
    ),
    new Option("--grid <file>", "a datum shift or a geoid: NTv2, GTX or GeoTIFF; may be repeated").argParser(gathered),
    new Option(
      "--control <csv>",
      "control and check points, as seen (id,time,x,y,z) and as surveyed (id,x,y,z); may be repeated",
    ).argParser(gathered),
    new Option("--sbet", "also write an SBET and its smrmsg, at the IMU's rate"),
  ];
  for (const option of survey) command.addOption(option.helpGroup("Surveying:"));
  return command;
}

export function addMapCommand(program: Command): void {
  const map = program.command("map").description("merge maps, and list their versions");
  map
    .command("merge")
    .description("solve maps together, and write the result as a new version")
    .argument("<dir...>", "maps; dir@3 takes version 3 in place of the newest")
    .requiredOption("--out <dir>", "the map to write; what it holds already is merged too", parsePath)
    .option("--json", "print the figures as JSON")
    .action(async (names, flags) => (await import("../mapping/map-commands.ts")).mergeCommand(names, flags));
  map
    .command("list")
    .description("list a map's versions")
    .argument("<dir>", "a map")
    .option("--json", "print them as JSON")
    .action(async (folder, flags) => (await import("../mapping/map-commands.ts")).listCommand(folder, flags));
}
