// `npm start`: simulates a short drive, and localizes it with the built command.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const [drive, result] = [join("out", "demo-drive"), join("out", "demo")];

function node(...args: string[]): void {
  const { status } = spawnSync(process.execPath, args, { cwd: root, stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

function fleetpose(...args: string[]): void {
  process.stdout.write(`\n$ fleetpose ${args.join(" ")}\n`);
  node(join("dist", "main.js"), ...args);
}

// `npm ci` builds it, unless scripts are switched off.
if (!existsSync(join(root, "dist", "main.js"))) node("--import", "tsx", join("tools", "build.ts"), "--skip-types");
fleetpose("simulate", "industrial", "--out", drive, "--duration", "40");
fleetpose("run", drive, "--out", result);
process.stdout.write(
  `\nThese figures are of a simulated drive. Open ${join(root, result, "report.html")} in a browser.\n`,
);
