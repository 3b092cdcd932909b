// The package as a user gets it, outside the checkout. npm takes the dependencies from its cache or its registry.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { execute, scratchFolder } from "../support/command.testing.ts";
import { ROOT } from "../support/real-data.ts";

const scratch = scratchFolder();
const PATIENCE = 600_000;

// What `npm test` exports would point the inner npm back at this checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(config_local_prefix|package_|lifecycle_|command)/i.test(name)),
);

async function succeed(cwd, file, ...args) {
  const { status, stdout, stderr } = await execute(file, args, { cwd, env, shell: process.platform === "win32" });
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

/** A repository of the work tree as it is now. */
async function repository() {
  const folder = join(scratch, "source");
  const files = execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    cwd: ROOT,
    encoding: "utf8",
  });
  for (const file of files.split("\0").filter((name) => name && existsSync(join(ROOT, name))))
    cpSync(join(ROOT, file), join(folder, file));
  await succeed(folder, "git", "init", "--quiet");
  await succeed(folder, "git", "add", ".");
  await succeed(
    folder,
    "git",
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.org",
    "commit",
    "--quiet",
    "-m",
    "test",
  );
  return folder;
}

/** Nothing of an earlier install is left but its dependencies, which are the same from any source. */
async function installAndRun(specifier) {
  const project = join(scratch, "project");
  const earlier = ["node_modules/fleetpose", "node_modules/.bin/fleetpose", "package-lock.json", "drive", "result"];
  for (const name of earlier) rmSync(join(project, name), { recursive: true, force: true });
  mkdirSync(project, { recursive: true });
  writeFileSync(join(project, "package.json"), '{ "private": true, "type": "module" }');
  await succeed(project, "npm", "install", "--prefer-offline", "--no-audit", specifier);
  await succeed(
    project,
    "npx",
    "--no",
    "fleetpose",
    "simulate",
    "industrial",
    "--out",
    "drive",
    "--duration",
    "4",
    "--columns",
    "450",
  );
  await succeed(project, "npx", "--no", "fleetpose", "run", "drive", "--out", "result");
  expect(JSON.parse(readFileSync(join(project, "result", "summary.json"), "utf8")).frames).toBe(40);
  return project;
}

test("the packed package simulates and runs, and its library has types", { timeout: PATIENCE }, async () => {
  const tarball = (await succeed(ROOT, "npm", "pack", "--silent", "--pack-destination", scratch))
    .trim()
    .split("\n")
    .at(-1);
  const project = await installAndRun(join(scratch, tarball));
  const program = `import { FleetposeError, localize } from "fleetpose";
const { frames } = await localize("drive", { out: "again" });
console.log(frames.toFixed(0), new FleetposeError("usage", "").code);
// @ts-expect-error: the options are typed.
export const wrong = () => localize("drive", { without: ["radar"] });`;
  for (const file of ["program.ts", "program.js"]) writeFileSync(join(project, file), program);
  expect(await succeed(project, process.execPath, "program.js")).toBe("40 usage\n");
  const tsc = join(ROOT, "node_modules", "typescript", "bin", "tsc");
  await succeed(
    project,
    process.execPath,
    tsc,
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2023",
    "program.ts",
  );
});

test("so does the package from a git URL", { timeout: PATIENCE }, async () => {
  await installAndRun(`git+${pathToFileURL(await repository())}`);
});
