// A surveyor's job in the simulated tunnel: run, pick points in the cloud, and run again with their true coordinates.
import { execFile } from "node:child_process";
import { closeSync, openSync, readdirSync, readFileSync, readSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { Projector, systemNamed } from "@fleetpose/formats/coordinates";
import { nanoseconds, parseSeconds, WorldFrame } from "@fleetpose/geodesy";
import { se3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { RunSummary } from "@fleetpose/report";
import { type SimulatedDrive, simulateDrive } from "@fleetpose/simulation";
import { parse, stringify } from "yaml";
import { Random } from "../../libs/simulation/src/random.ts";

const CRS = "EPSG:25832";
const PLY_RECORD_BYTES = 36;
/** Metres between marks, which are control and check points in turn. */
const SPACING = 50;
/** Metres from the start, which is some way before the tube. */
const FIRST_MARK = 400;
/** Metres, per axis: of picking a point, and of surveying it. */
const [PICKING, SURVEYING] = [0.005, 0.003];

export interface TunnelMark {
  readonly id: string;
  readonly isCheck: boolean;
  /** Which point of the cloud it is. */
  readonly index: number;
  readonly truth: Vec3;
}

export interface TunnelSurvey {
  readonly marks: readonly TunnelMark[];
  /** Rows of id,time,x,y,z: each mark's, as picked and as surveyed. */
  rowsOf(mark: TunnelMark, error?: Vec3): string[];
  /** Runs with these rows below the header, and gives each mark's error in the cloud that results. */
  runWith(name: string, rows: readonly string[]): Promise<{ summary: RunSummary; errors: number[] }>;
  readonly errorsWithout: readonly number[];
}

/** Its x, y, z and time. */
function pointOf(path: string, index: number): { position: Vec3; time: number } {
  const [descriptor, head, bytes] = [openSync(path, "r"), Buffer.alloc(1000), Buffer.alloc(PLY_RECORD_BYTES)];
  readSync(descriptor, head);
  readSync(descriptor, bytes, 0, bytes.length, head.indexOf("end_header\n") + 11 + PLY_RECORD_BYTES * index);
  closeSync(descriptor);
  return {
    position: [bytes.readDoubleLE(0), bytes.readDoubleLE(8), bytes.readDoubleLE(16)],
    time: bytes.readDoubleLE(28),
  };
}

/** A return from 4 to 8 m away, every `SPACING`. */
async function marksOf(simulated: SimulatedDrive, sweeps: string): Promise<TunnelMark[]> {
  const world = new WorldFrame(simulated.origin);
  const projector = await Projector.open({ datum: "ETRS89", datumCure: "" });
  const projection = await projector.along(systemNamed(CRS), [simulated.origin], simulated.start);
  const marks: TunnelMark[] = [];
  let [index, distance, last] = [0, 0, simulated.truthAt(simulated.start).worldFromBody.translation];
  for (const name of readdirSync(sweeps).sort()) {
    const [start, bytes] = [parseSeconds(name.replace(".pcd", "")) as bigint, readFileSync(join(sweeps, name))];
    // Each point is x, y, z and its seconds from the start.
    const raw = new Float32Array(new Uint8Array(bytes.subarray(bytes.indexOf("DATA binary\n") + 12)).buffer);
    const { translation } = simulated.truthAt(start).worldFromBody;
    [distance, last] = [distance + vec3.distance(last, translation), translation];
    if (distance > FIRST_MARK + SPACING * marks.length) {
      const all = Array.from({ length: raw.length / 4 }, (_, i) => i);
      const near = all.filter((i) => Math.abs(vec3.norm(vec3.at(raw, 4 * i)) - 6) < 2);
      const i = near[(97 * marks.length) % near.length];
      const { worldFromBody } = simulated.truthAt(start + nanoseconds(raw[4 * i + 3]));
      const point = se3.apply(
        se3.compose(worldFromBody, simulated.trueRig.lidar[0].bodyFromLidar),
        vec3.at(raw, 4 * i),
      );
      const truth = projection.fromGeodetic(world.toGeodetic(point));
      marks.push({ id: `P${marks.length}`, isCheck: marks.length % 2 === 1, index: index + i, truth });
    }
    index += raw.length / 4;
  }
  // A check point has a control point on either side.
  return marks.slice(0, marks.length - 1 + (marks.length % 2));
}

/** `command` is the built one's path. */
export async function surveyTunnel(
  command: string,
  folder: string,
  options: { readonly seed: number; readonly columns: number; readonly duration?: number },
): Promise<TunnelSurvey> {
  const fleetpose = (...args: string[]): Promise<unknown> => promisify(execFile)(process.execPath, [command, ...args]);
  const drive = join(folder, "drive");
  await fleetpose(
    "simulate",
    "tunnel",
    "--out",
    drive,
    ...Object.entries(options).map(([flag, value]) => `--${flag}=${value}`),
  );
  // With no return left out, the cloud's points are the sweeps' in their order.
  const rig = parse(readFileSync(join(drive, "rig.yaml"), "utf8"));
  writeFileSync(
    join(drive, "rig.yaml"),
    stringify({ ...rig, datum: "ETRS89", lidar: [{ ...rig.lidar[0], min_range: 0 }] }),
  );
  const marks = await marksOf(simulateDrive("tunnel", options), join(drive, rig.lidar[0].file));
  const cloudOf = (name: string): string => join(folder, `${name}.ply`);
  const run = async (name: string, ...flags: string[]): Promise<RunSummary> => {
    await fleetpose("run", drive, "--out", join(folder, name), "--las", cloudOf(name), "--crs", CRS, ...flags);
    return JSON.parse(readFileSync(join(folder, name, "summary.json"), "utf8"));
  };
  const errorsIn = (name: string): number[] =>
    marks.map(({ index, truth }) => vec3.distance(pointOf(cloudOf(name), index).position, truth));
  await run("plain");
  const random = new Random("survey");
  const noisy = (point: Vec3, sigma: number): string =>
    point.map((value) => (value + sigma * random.normal()).toFixed(4)).join(",");
  return {
    marks,
    errorsWithout: errorsIn("plain"),
    rowsOf({ id, isCheck, index, truth }, error = vec3.ZERO): string[] {
      const { position, time } = pointOf(cloudOf("plain"), index);
      return [
        `${id},${time},${noisy(position, PICKING)},`,
        `${id},,${noisy(vec3.add(truth, error), SURVEYING)},${isCheck ? "check" : "control"}`,
      ];
    },
    async runWith(name, rows): Promise<{ summary: RunSummary; errors: number[] }> {
      writeFileSync(join(folder, `${name}.csv`), ["id,time,x,y,z,use", ...rows].join("\n"));
      return { summary: await run(name, "--control", join(folder, `${name}.csv`)), errors: errorsIn(name) };
    },
  };
}
