// Reads every record of a large Ouster capture, beside ouster-sdk giving its points, and removes it.
//   npx tsx test/bench/large-capture.ts [gigabytes]
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { quantile } from "@fleetpose/evaluation";
import { openDrive } from "@fleetpose/formats";
import { DATA, PYTHON, ROOT } from "../support/real-data.ts";

const LIMIT_MEGABYTES = 500;
const RUNS = 3;
const SAMPLE = join(DATA, "vendors/ouster/os2_128_single");

const python = (...args: string[]): string =>
  execFileSync(PYTHON, [join(ROOT, "test/bench/large-capture.py"), ...args], { encoding: "utf8" });

interface Reading {
  readonly sweeps: number;
  readonly points: number;
  readonly cpuSeconds: number;
}

async function read(capture: string): Promise<Reading> {
  const since = process.cpuUsage();
  let [sweeps, points] = [0, 0];
  for await (const record of (await openDrive(capture)).records()) {
    if (record.type === "LidarSweep") [sweeps, points] = [sweeps + 1, points + record.value.points.count];
  }
  const { user, system } = process.cpuUsage(since);
  return { sweeps, points, cpuSeconds: (user + system) / 1e6 };
}

function describe({ sweeps, points, cpuSeconds }: Reading): string {
  return `${sweeps} sweeps, ${points} points, ${cpuSeconds.toFixed(1)} s of CPU`;
}

const [gigabytes = "5"] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), "fleetpose-large-capture-"));
try {
  const [capture, metadata] = [join(folder, "drive.pcap"), join(folder, "drive.json")];
  copyFileSync(`${SAMPLE}.json`, metadata);
  python("write", `${SAMPLE}.pcap`, capture, gigabytes);
  const ratios: number[] = [];
  for (let run = 0; run < RUNS; run++) {
    const [peer, own] = [JSON.parse(python("read", capture, metadata)) as Reading, await read(capture)];
    console.log(`ouster-sdk: ${describe(peer)}; fleetpose: ${describe(own)}`);
    ratios.push(own.cpuSeconds / peer.cpuSeconds);
    if (own.points !== peer.points) process.exitCode = 1;
  }
  const [ratio, megabytes] = [quantile(ratios, 0.5), (process.resourceUsage().maxRSS * 1024) / 1e6];
  console.log(`${ratio.toFixed(2)} times its time at the median, in ${megabytes.toFixed(0)} MB at most`);
  if (megabytes >= LIMIT_MEGABYTES || ratio > 1) process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
