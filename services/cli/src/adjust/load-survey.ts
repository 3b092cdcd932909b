import { findPatches, type Pass, type StatedAccuracy } from "@fleetpose/adjustment";
import { FleetposeError } from "@fleetpose/errors";
import { type Findings, isNumber, readTrajectory, type TrajectoryFile } from "@fleetpose/formats";
import { accuracyOfTrajectory, readAccuracy } from "@fleetpose/formats/adjusted";
import { Projector, systemNamed } from "@fleetpose/formats/coordinates";
import { type CloudSource, openCloud } from "./cloud-source.ts";
import { type Grid, gridsFor } from "./grids.ts";
import { type Job, type PassFiles, passesOf, usage } from "./job.ts";
import { OVERHANG, type Placement, place } from "./placement.ts";
import { within } from "./progress.ts";
import { type Bounds, EVERYWHERE, lookThrough, type Overview } from "./read-clouds.ts";

export interface OpenPass {
  readonly files: PassFiles;
  readonly trajectory: TrajectoryFile;
  readonly accuracy: StatedAccuracy | null;
  readonly sources: readonly CloudSource[];
  /** The ways in which the trajectory may lie in its clouds' coordinates. */
  readonly grids: readonly Grid[];
}

export interface LoadedPass extends OpenPass, Pass {
  readonly placement: Placement;
  readonly bounds: Bounds;
  readonly scannersToldBy: string | null;
}

/** Of the full density. Below it, poles and kerbs begin to be lost. */
const THIN = 0.1;

/** Metres. A coarser grid of coordinates adds its own rounding to the result. */
const FINE_SCALE = 0.0025;

function accuracyOf({ accuracy, trajectory: path }: PassFiles, trajectory: TrajectoryFile): StatedAccuracy | null {
  if (accuracy === undefined) return accuracyOfTrajectory(path, trajectory);
  if (!isNumber(accuracy)) return readAccuracy(accuracy, trajectory);
  const sigma = Float64Array.of(Number(accuracy));
  if (!(sigma[0] > 0 && sigma[0] <= 100))
    throw usage(`--accuracy is ${accuracy}. Give metres above 0 and up to 100, or a file.`);
  return { times: Float64Array.of(0), horizontal: sigma, vertical: sigma };
}

function checkSystems(clouds: readonly CloudSource[], references: readonly CloudSource[], findings: Findings): void {
  const named = [...clouds, ...references].filter(({ system }) => system);
  const other = named.find(({ system }) => system?.name !== named[0].system?.name);
  if (other) {
    const [first, second] = [named[0], other].map(({ path, system }) => `${path} is in ${system?.name}`);
    findings.note(
      "crs-differs",
      `${first}, and ${second}. No cloud is reprojected: any difference counts as an error of the trajectory.`,
    );
  }
  for (const { path, las, units } of clouds) {
    const step = Math.max(...las.header.scale) * units[0];
    if (step > FINE_SCALE)
      findings.note(
        "coarse-scale",
        `${path} stores coordinates in steps of ${(1000 * step).toFixed(0)} mm, and so does its corrected copy.`,
      );
  }
}

/** Reads the trajectories and the clouds' headers, so that most faults show before the long work starts. */
export async function openSurvey(
  job: Job,
  findings: Findings,
): Promise<{ passes: OpenPass[]; references: CloudSource[] }> {
  const layout = passesOf(job);
  const crs = job.crs ? systemNamed(job.crs) : null;
  const projector = await Projector.open({ datum: job.datum, grids: job.grid, datumCure: "say so with --datum" });
  const [clouds, references, passes]: [CloudSource[], CloudSource[], OpenPass[]] = [[], [], []];
  for (const path of job.cloud) clouds.push(await openCloud(path, true, crs, findings));
  for (const path of job.referenceCloud ?? []) references.push(await openCloud(path, false, crs, findings));
  checkSystems(clouds, references, findings);
  for (const files of layout) {
    const trajectory = await readTrajectory(files.trajectory, findings, true);
    if (trajectory.format === "kitti-poses" || trajectory.times.length < 2) {
      const fault =
        trajectory.format === "kitti-poses"
          ? "holds KITTI poses, which are not in a cloud's frame and time"
          : "has a single pose";
      throw new FleetposeError(
        "bad-record",
        `${files.trajectory} ${fault}. Give the SBET, TUM, .pos or CSV file that placed the cloud.`,
      );
    }
    passes.push({
      files,
      trajectory,
      accuracy: accuracyOf(files, trajectory),
      sources: files.clouds.map((index) => clouds[index]),
      grids: await gridsFor(trajectory, clouds[files.clouds[0]], projector),
    });
  }
  return { passes, references };
}

function noteDensity({ density }: Overview, { path }: CloudSource, findings: Findings): void {
  if (density >= THIN) return;
  findings.note(
    "thinned",
    `${path} covers so much that only ${(100 * density).toFixed(1)} % of the usual density fits in memory. For the best result, adjust it in shorter pieces.`,
  );
}

export function* loadPass(pass: OpenPass, job: Job, findings: Findings): Generator<number, LoadedPass> {
  const overview = yield* within(lookThrough(pass.sources, EVERYWHERE), 0, 0.2);
  const placement = place(
    pass.files.trajectory,
    pass.trajectory,
    pass.sources,
    pass.grids,
    overview.samples,
    job,
    findings,
  );
  const { track } = placement;
  const clocks = placement.clocks.map((clock) => (time: number) => {
    const own = clock(time);
    return own > track.start - OVERHANG && own < track.end + OVERHANG ? own : Number.NaN;
  });
  noteDensity(overview, pass.sources[0], findings);
  const cloud = yield* within(overview.thin(clocks), 0.2, 0.4);
  const patches = yield* within(findPatches(cloud, track), 0.4, 1);
  return { ...pass, placement, track, patches, bounds: overview.bounds, scannersToldBy: overview.scanners.toldBy };
}

function spelt([west, south, east, north]: Bounds): string {
  return `x ${west.toFixed(0)} to ${east.toFixed(0)} m, y ${south.toFixed(0)} to ${north.toFixed(0)} m`;
}

/** Only the part that the passes can reach is kept, so a reference may be a map of any size. */
export function* loadReference(
  sources: readonly CloudSource[],
  passes: readonly LoadedPass[],
  { search }: Job,
  findings: Findings,
): Generator<number, Float64Array> {
  const edge = (side: number): number[] => passes.map(({ bounds }) => bounds[side]);
  const covered: Bounds = [Math.min(...edge(0)), Math.min(...edge(1)), Math.max(...edge(2)), Math.max(...edge(3))];
  const wanted: Bounds = [covered[0] - search, covered[1] - search, covered[2] + search, covered[3] + search];
  const overview = yield* within(lookThrough(sources, wanted), 0, 0.2);
  noteDensity(overview, sources[0], findings);
  const start = overview.samples.flat().find(({ time }) => Number.isFinite(time))?.time ?? 0;
  const cloud = yield* within(
    overview.thin(sources.map(() => (time) => (Math.abs(time) < 1e10 ? time - start : 0))),
    0.2,
    0.4,
  );
  if (cloud.times.length === 0) {
    throw new FleetposeError(
      "no-overlap",
      `${passes[0].sources[0].path} (${spelt(covered)}) and the reference ${sources[0].path} (${spelt(overview.bounds)}) do not overlap. ` +
        "Give a reference of the same place, in the same coordinate system.",
    );
  }
  return yield* within(findPatches(cloud, null), 0.4, 1);
}
