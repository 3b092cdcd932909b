// Writes a large bag with the rosbags package, reads every record of it, prints the peak memory, and removes it.
//   npx tsx test/bench/large-bag.ts [ros1|sqlite3|mcap] [gigabytes]
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openDrive } from "@fleetpose/formats";
import { PYTHON, ROOT } from "../support/real-data.ts";

const LIMIT_MEGABYTES = 500;

const [storage = "ros1", gigabytes = "5"] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), "fleetpose-large-bag-"));
try {
  const bag = join(folder, "bag");
  execFileSync(PYTHON, [join(ROOT, "test/bench/large-bag.py"), bag, storage, gigabytes], { stdio: "inherit" });
  const since = process.cpuUsage();
  let sweeps = 0;
  for await (const { type } of (await openDrive(bag)).records()) if (type === "LidarSweep") sweeps++;
  const { user, system } = process.cpuUsage(since);
  const megabytes = (process.resourceUsage().maxRSS * 1024) / 1e6;
  const seconds = (user + system) / 1e6;
  console.log(
    `${storage}, ${gigabytes} GB: ${sweeps} sweeps, ${seconds.toFixed(1)} s of CPU, ${megabytes.toFixed(0)} MB at most`,
  );
  if (megabytes >= LIMIT_MEGABYTES) process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
