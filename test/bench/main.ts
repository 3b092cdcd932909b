// npm run bench -- [section...|all] [--runs <n>] [--seeds <n>] [--only <name,...>] [--vehicles <n>]
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { ROOT } from "../support/real-data.ts";
import { benchAiding } from "./aiding.ts";
import { benchControl } from "./control.ts";
import { benchDrives } from "./drives.ts";
import { benchFinalCost } from "./final-cost.ts";
import { benchFleet, benchFleetLimit } from "./fleet-capacity.ts";
import { benchKafkaCost } from "./fleet-cost.ts";
import { benchFaults } from "./fleet-faults.ts";
import { benchState } from "./fleet-length.ts";
import { benchReplay } from "./fleet-replay.ts";
import { benchKernels } from "./kernels.ts";
import { benchLies } from "./lies.ts";
import { benchLongDrive } from "./long-drive.ts";
import { benchPeers } from "./peers.ts";
import { benchScenarios } from "./scenarios.ts";
import type { BenchOptions } from "./table.ts";
import { benchTiming } from "./timing.ts";

function runScript(name: string, ...args: string[]): void {
  execFileSync(process.execPath, ["--import", "tsx", join(ROOT, "test", "bench", name), ...args], { stdio: "inherit" });
}

const SECTIONS: Record<string, (options: BenchOptions) => void | Promise<void>> = {
  peers: benchPeers,
  kernels: benchKernels,
  drives: benchDrives,
  "final-cost": benchFinalCost,
  scenarios: benchScenarios,
  timing: benchTiming,
  lies: benchLies,
  aiding: benchAiding,
  control: benchControl,
  long: benchLongDrive,
  fleet: benchFleet,
  "fleet-limit": benchFleetLimit,
  "kafka-cost": benchKafkaCost,
  faults: benchFaults,
  replay: benchReplay,
  state: benchState,
  mapping: ({ seeds }) => runScript("mapping.ts", "--seeds", String(seeds)),
  adjust: () => {
    runScript("adjust-accuracy.ts");
    runScript("adjust-large.ts", join(ROOT, "dist", "main.js"));
  },
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    runs: { type: "string", default: "3" },
    seeds: { type: "string", default: "5" },
    only: { type: "string" },
    vehicles: { type: "string" },
  },
});
const unknown = positionals.find((name) => name !== "all" && !Object.hasOwn(SECTIONS, name));
if (unknown) {
  console.error(`There is no section "${unknown}". Use any of: ${Object.keys(SECTIONS).join(", ")}.`);
  process.exit(2);
}

console.log(`Node ${process.version} on ${cpus().length} × ${cpus()[0].model}`);
for (const name of positionals.includes("all")
  ? Object.keys(SECTIONS)
  : positionals.length > 0
    ? positionals
    : ["peers"]) {
  const scratch = mkdtempSync(join(tmpdir(), "fleetpose-bench-"));
  try {
    await SECTIONS[name]({
      runs: Number(values.runs),
      seeds: Number(values.seeds),
      only: values.only?.split(",") ?? [],
      vehicles: values.vehicles === undefined ? undefined : Number(values.vehicles),
      scratch,
    });
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
