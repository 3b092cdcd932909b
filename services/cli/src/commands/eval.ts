import type { AlignmentMode, Delta } from "@fleetpose/evaluation";
import type { Vec3 } from "@fleetpose/geometry";
import { type Command, InvalidArgumentError, Option } from "commander";

interface EvalOptions {
  readonly align: AlignmentMode;
  readonly delta?: Delta;
  readonly leverArm?: Vec3;
  readonly json?: boolean;
}

function parseDelta(text: string): Delta {
  const [, size, unit = "frames"] = /^(\d+|\d*\.\d+(?= ?[ms]$)) ?(m|s|frames)?$/.exec(text) ?? [];
  if (Number(size) > 0) return { size: Number(size), unit: unit as Delta["unit"] };
  throw new InvalidArgumentError("Give a number of frames (5), of metres (10m) or of seconds (1s).");
}

function parseLeverArm(text: string): Vec3 {
  const parts = text.split(",").map((part) => (part.trim() === "" ? Number.NaN : Number(part)));
  if (parts.length === 3 && parts.every(Number.isFinite)) return [parts[0], parts[1], parts[2]];
  throw new InvalidArgumentError("Give x, y and z in metres, such as 0.1,0,1.2.");
}

async function evaluateFiles(estimatePath: string, referencePath: string, options: EvalOptions): Promise<void> {
  const { evaluate, evaluationJson } = await import("@fleetpose/evaluation");
  const { FindingsLog, readTrajectory } = await import("@fleetpose/formats");
  const { evaluationText, printable } = await import("../results/terminal-text.ts");
  const log = new FindingsLog();
  const estimate = await readTrajectory(estimatePath, log.of("estimate"));
  const reference = await readTrajectory(referencePath, log.of("reference"));
  const warnings = log.notices.map(({ text }) => text);
  for (const { sensor, count } of log.rejected)
    if (count > 1) warnings.push(`${count} rows of the ${sensor} are left out.`);
  if (options.align === "none" && !estimate.origin !== !reference.origin) {
    const path = estimate.origin ? estimatePath : referencePath;
    warnings.push(`Only ${path} is tied to the Earth, so the other file is taken to share its origin and axes.`);
  }
  if (options.align === "origin" && !(estimate.rotations && reference.rotations)) {
    warnings.push("One trajectory has no attitude, so the first positions are matched and nothing is rotated.");
  }
  for (const text of warnings) process.stderr.write(`warning: ${printable(text)}\n`);
  const figures = evaluationJson(evaluate(estimate, reference, options));
  process.stdout.write(
    options.json ? `${JSON.stringify({ ...figures, warnings }, null, 2)}\n` : evaluationText(figures),
  );
}

export function addEvalCommand(program: Command): void {
  const align = new Option("--align <mode>", "how the estimate is fitted to the reference first");
  program
    .command("eval")
    .description("score a trajectory against a reference: ATE, RPE, drift, and errors by axis and angle")
    .argument("<estimate>", "TUM, KITTI poses, fleetpose CSV, EuRoC, SBET or RTKLIB .pos")
    .argument("<reference>", "in any of the same formats")
    .addOption(align.choices(["none", "origin", "se3", "sim3"]).default("se3"))
    .option("--delta <size>", "the step of RPE: frames (5), metres (10m) or seconds (1s) (default: 1)", parseDelta)
    .option("--lever-arm <x,y,z>", "the point that the reference follows, in the estimate's body frame", parseLeverArm)
    .option("--json", "print the figures as JSON")
    .action(evaluateFiles);
}
