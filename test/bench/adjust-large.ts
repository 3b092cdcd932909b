// Time and memory of `fleetpose adjust` on two passes of `rail`, up to 25 million points each, beside one rigid fit by
// small_gicp. It needs 2.5 GB in the temporary folder, and frees it.
//   tsx test/bench/adjust-large.ts <the built main.js> [seconds of each pass: 15,60] [columns: 8200]
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PYTHON, ROOT } from "../support/real-data.ts";

const REPORT_USAGE =
  "data:text/javascript,process.on('exit',()=>console.error('usage'+JSON.stringify(process.resourceUsage())))";

// 8200 columns give the whole scenario 25 million points a pass.
const [main = join(ROOT, "dist", "main.js"), durations = "15,60", columns = "8200"] = process.argv.slice(2);

function fleetpose(...args: string[]): { stdout: string; cpu: number; megabytes: number } {
  const { status, stdout, stderr } = spawnSync(process.execPath, ["--import", REPORT_USAGE, main, ...args], {
    encoding: "utf8",
  });
  if (status !== 0) throw new Error(stderr);
  const usage: NodeJS.ResourceUsage = JSON.parse(stderr.slice(stderr.lastIndexOf("usage{") + "usage".length));
  return { stdout, cpu: (usage.userCPUTime + usage.systemCPUTime) / 1e6, megabytes: usage.maxRSS / 1024 };
}

function measure(folder: string, duration: string, withPeer: boolean): void {
  const [cloud, reference, trajectory, truth, out] = [
    "pass.las",
    "reference.las",
    "trajectory.tum",
    "truth.tum",
    "out",
  ].map((name) => join(folder, name));
  fleetpose("simulate", "rail", "--out", folder, "--duration", duration, "--columns", columns);
  const { cpu, megabytes } = fleetpose(
    "adjust",
    "--cloud",
    cloud,
    "--trajectory",
    trajectory,
    "--reference-cloud",
    reference,
    "--out",
    out,
  );
  const { points } = JSON.parse(readFileSync(join(out, "summary.json"), "utf8")).passes[0];
  const { ate } = JSON.parse(fleetpose("eval", join(out, "trajectory.tum"), truth, "--align", "none", "--json").stdout);
  process.stdout.write(
    `fleetpose: ${points} points a pass, ${cpu.toFixed(1)} s of CPU, ${megabytes.toFixed(0)} MB, ${(1000 * ate.rmse).toFixed(1)} mm RMS\n`,
  );
  if (withPeer)
    execFileSync(PYTHON, [join(ROOT, "test", "bench", "adjust-small-gicp.py"), cloud, reference, trajectory, truth], {
      stdio: "inherit",
    });
}

for (const [i, duration] of durations.split(",").entries()) {
  const folder = mkdtempSync(join(tmpdir(), "fleetpose-adjust-"));
  try {
    measure(folder, duration, existsSync(PYTHON) && i === durations.split(",").length - 1);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
