import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "@fleetpose/errors";
import type { RunSummary } from "@fleetpose/report";
import { PYTHON, ROOT } from "../support/real-data.ts";
import { median } from "./table.ts";

const CAN_PIN = spawnSync("taskset", ["-c", "0", "true"]).status === 0;

/** Makes a Node process tell its own cost as it ends. */
const REPORT_USAGE = `data:text/javascript,process.on("exit",()=>console.log("\\n"+JSON.stringify(process.resourceUsage())))`;

/** Runs a program on one core and with one thread, where the system allows that, and returns its last line. */
export function runPinned(file: string, args: readonly string[]): string {
  const command = [...(CAN_PIN ? ["taskset", "-c", "0"] : []), file, ...args];
  const env = { ...process.env, OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1" };
  const { status, stdout, stderr } = spawnSync(command[0], command.slice(1), {
    encoding: "utf8",
    env,
    maxBuffer: 1 << 28,
  });
  if (status !== 0) throw new Error(stderr.trim().split("\n").at(-1) || `${file} ended with status ${status}`);
  return stdout.trim().split("\n").at(-1) ?? "";
}

/** What a Python script of this folder prints, with the median of its CPU times. Else why it did not run. */
export function runPeer<Result extends object>(
  script: string,
  args: readonly string[],
  runs: number,
): (Result & { readonly cpuSeconds: number }) | string {
  try {
    const all = Array.from({ length: runs }, () =>
      JSON.parse(runPinned(PYTHON, [join(ROOT, "test", "bench", script), ...args])),
    );
    return { ...all[0], cpuSeconds: median(all.map(({ cpuSeconds }) => cpuSeconds)) };
  } catch (error) {
    return messageOf(error).slice(0, 120);
  }
}

export interface MeasuredRun {
  readonly summary: RunSummary;
  /** Of the whole process, start-up and report included. */
  readonly cpuSeconds: number;
  readonly megabytes: number;
}

export function runFleetpose(args: readonly string[]): string {
  return runPinned(process.execPath, [
    "--import",
    REPORT_USAGE,
    process.env.FLEETPOSE_BIN ?? join(ROOT, "dist", "main.js"),
    ...args,
  ]);
}

export function measureRun(drive: string, out: string, ...flags: string[]): MeasuredRun {
  const usage: NodeJS.ResourceUsage = JSON.parse(runFleetpose(["run", drive, "--out", out, ...flags]));
  const summary = JSON.parse(readFileSync(join(out, "summary.json"), "utf8"));
  return {
    summary,
    cpuSeconds: (usage.userCPUTime + usage.systemCPUTime) / 1e6,
    megabytes: (usage.maxRSS * 1024) / 1e6,
  };
}
