// Our odometry beside its peers, with no GNSS, and our fusion beside GTSAM: error and CPU time from the same runs.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openDrive } from "@fleetpose/formats";
import { seconds } from "@fleetpose/geodesy";
import { so3 } from "@fleetpose/geometry";
import { unpackPositions } from "@fleetpose/messages";
import { alignedError, kittiReference, readTrack, type TrackPoint } from "../support/kitti-score.ts";
import { DATA, kittiDrive, ROOT } from "../support/real-data.ts";
import { measureRun, runFleetpose, runPeer } from "./measured-process.ts";
import { compareSmoothers } from "./peer-smoother.ts";
import { type BenchOptions, isWanted, judged, median, printTable } from "./table.ts";

const PEERS = { kiss: "KISS-ICP", rko: "RKO-LIO", vgicp: "small_gicp VGICP" };
const SIMULATED_SECONDS = 30;
/** KISS-ICP's CPU time over ours, on KITTI: for thinning and odometry, and for the whole process. */
const ODOMETRY_TARGET = 15;
const PROCESS_TARGET = 5;
const MEGABYTES_TARGET = 500;

/** The sweeps and IMU samples as our readers give them, in files that numpy reads. */
async function writeForPeers(path: string, folder: string): Promise<void> {
  const drive = await openDrive(path, { without: ["gnss"] });
  const sweeps: { start: number; duration: number }[] = [];
  const imu: number[][] = [];
  mkdirSync(folder);
  for await (const { type, value } of drive.records()) {
    if (type === "ImuBatch")
      imu.push(...value.samples.map(({ time, accel, gyro }) => [seconds(time - drive.start), ...accel, ...gyro]));
    if (type !== "LidarSweep") continue;
    writeFileSync(join(folder, `${sweeps.length}.xyz`), unpackPositions(value.points));
    writeFileSync(join(folder, `${sweeps.length}.phases`), value.points.phases);
    sweeps.push({ start: seconds(value.time - drive.start), duration: value.duration });
  }
  const { rotation, translation } = drive.rig.lidar[0].bodyFromLidar;
  const rows = translation.map((move, i) => [...so3.toMatrix(rotation).slice(3 * i, 3 * i + 3), move]);
  writeFileSync(
    join(folder, "drive.json"),
    JSON.stringify({ epoch: seconds(drive.start), sweeps, imu, bodyFromLidar: [...rows, [0, 0, 0, 1]] }),
  );
}

async function compare(
  title: string,
  path: string,
  reference: readonly TrackPoint[],
  isJudged: boolean,
  { runs, scratch }: BenchOptions,
): Promise<void> {
  const [out, folder] = [join(scratch, "out"), join(scratch, "peers")];
  await writeForPeers(path, folder);
  const ours = Array.from({ length: runs }, () => measureRun(path, out, "--without", "gnss"));
  const peers = Object.keys(PEERS).map((peer) =>
    runPeer<{ track: TrackPoint[] }>("peer_odometry.py", [peer, folder], runs),
  );
  rmSync(folder, { recursive: true });

  const { frames } = ours[0].summary;
  const kiss = typeof peers[0] === "string" ? Number.NaN : (1000 * peers[0].cpuSeconds) / frames;
  const cost = (milliseconds: number, target: number = 0): string[] => [
    milliseconds.toFixed(1),
    judged(`${(kiss / milliseconds).toFixed(1)}×`, !isJudged || target === 0 || kiss / milliseconds >= target),
  ];
  const odometry = median(
    ours.map(({ summary }) => (summary.cpu_ms_per_frame?.sync ?? 0) + (summary.cpu_ms_per_frame?.odometry ?? 0)),
  );
  const error = alignedError(readTrack(join(out, "trajectory.csv")), reference).toFixed(3);
  printTable(
    title,
    ["", "ATE, m", "CPU, ms a frame", "against KISS-ICP"],
    [
      ["fleetpose: thinning and odometry", "", ...cost(odometry, ODOMETRY_TARGET)],
      [
        "fleetpose: the whole process",
        error,
        ...cost((1000 * median(ours.map(({ cpuSeconds }) => cpuSeconds))) / frames, PROCESS_TARGET),
      ],
      ...Object.values(PEERS).map((name, i) => {
        const run = peers[i];
        if (typeof run === "string") return [name, `did not run: ${run}`, "", ""];
        return [name, alignedError(run.track, reference).toFixed(3), ...cost((1000 * run.cpuSeconds) / frames)];
      }),
    ],
  );
  const megabytes = Math.max(...ours.map((run) => run.megabytes));
  console.log(`\nfleetpose's peak memory: ${judged(`${megabytes.toFixed(0)} MB`, megabytes < MEGABYTES_TARGET)}`);
}

export async function benchPeers(options: BenchOptions): Promise<void> {
  execFileSync("python3", [join(ROOT, "tools", "install_peers.py")], { stdio: "inherit" });
  for (const number of ["0013", "0005"] as const) {
    if (!isWanted(options, number)) continue;
    if (existsSync(DATA)) await compare(`KITTI ${number}`, kittiDrive(number), kittiReference(number), true, options);
    else console.log(`\nKITTI ${number} is skipped: there is no real data. Set FLEETPOSE_DATA.`);
  }
  if (isWanted(options, "rtk-car")) {
    if (existsSync(DATA)) await compareSmoothers(options);
    else console.log("\nThe RTK car is skipped: there is no real data. Set FLEETPOSE_DATA.");
  }
  if (!isWanted(options, "industrial")) return;
  const drive = join(options.scratch, "industrial");
  runFleetpose(["simulate", "industrial", "--out", drive, "--duration", String(SIMULATED_SECONDS)]);
  const truth = readTrack(join(drive, "reference.csv")).slice(5);
  await compare(`Simulated: ${SIMULATED_SECONDS} s of industrial, 16 beams`, drive, truth, false, options);
}
