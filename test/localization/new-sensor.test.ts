// The example of docs/fusion.md, applied to a copy of the sources.
import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { WorldFrame } from "@fleetpose/geodesy";
import { simulateDrive } from "@fleetpose/simulation";
import { expect, test } from "vitest";
import { memoryScratch } from "../../libs/estimation/src/chain/scratch.testing.ts";
import { BIN } from "../support/command.testing.ts";
import { seededNoise } from "../support/noise.testing.ts";
import { buildOf } from "../support/other-builds.testing.ts";
import { ROOT } from "../support/real-data.ts";
import { rms, score } from "../support/simulated-run.ts";

const PATCH = join(ROOT, "examples", "barometer.patch");

function patchedBuild() {
  const tree = mkdtempSync(join(dirname(BIN), "patched-"));
  for (const part of ["libs", "services", "schemas", "tools/message-types.ts"])
    cpSync(join(ROOT, part), join(tree, part), { recursive: true });
  execFileSync("git", ["apply", PATCH], { cwd: tree, env: { ...process.env, GIT_CEILING_DIRECTORIES: dirname(tree) } });
  const generate = `const { GENERATED_FILE, renderMessages } = await import("${pathToFileURL(join(tree, "tools", "message-types.ts"))}");
    (await import("node:fs")).writeFileSync(GENERATED_FILE, renderMessages());`;
  execFileSync(process.execPath, ["--import", "tsx", "--input-type=module", "--eval", generate], { cwd: ROOT });
  return buildOf(tree);
}

test("a barometer, added in at most eight files, holds the height through a long outage in both solutions", async () => {
  // One more file is generated.
  expect(readFileSync(PATCH, "utf8").match(/^diff /gm).length + 1).toBeLessThanOrEqual(8);
  const build = await patchedBuild();
  const drive = simulateDrive("country", { duration: 150, without: ["reference"] });
  const [world, noise] = [new WorldFrame(drive.origin), seededNoise(1)];
  const heightErrors = (hasBarometer: boolean) => {
    const records = [...drive.records()].map(({ type, value }) => {
      if (type === "Rig") return { type, value: { ...value, platform: "free" } };
      if (type !== "GnssEpoch") return { type, value };
      const { height } = world.toGeodetic(drive.truthAt(value.time).worldFromBody.translation);
      const lost = value.time - drive.start > 60e9 && { position: null, velocity: null };
      const pressureHeight = hasBarometer ? height - 47 + 0.3 * noise.normal() : null;
      return { type, value: { ...value, solution: { ...value.solution, ...lost, pressureHeight } } };
    });
    const outputs = [build.syncStage, build.odometryStage, build.fusionStage].reduce((inputs, stage) => {
      const processor = stage.create();
      return inputs.flatMap((input) => processor.process(input));
    }, records);
    const poses = outputs.filter(({ type }) => type === "PoseEstimate").map(({ value }) => value);
    const solution = new build.FinalSolution(memoryScratch);
    for (const { links } of poses) solution.add(links);
    Array.from(solution.solve(outputs[0].value));
    const times = poses.map(({ time }) => time);
    return [poses, [...solution.poses()]].map((some) => score(drive, times, some).slice(-300));
  };
  const [without, aided] = [false, true].map(heightErrors);
  for (const solution of [0, 1]) {
    const [before, after] = [without, aided].map((run) => rms(run[solution].map(({ error }) => error[2])));
    expect(after).toBeLessThan(Math.min(0.5, before / 2));
    expect(rms(aided[solution].map(({ error, sigma }) => error[2] / sigma[2]))).toBeLessThan(2);
  }
});
