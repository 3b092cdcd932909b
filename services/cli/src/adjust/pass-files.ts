// The files that are written for each pass.
import type { AdjustedPass, Correction } from "@fleetpose/adjustment";
import { poseOf } from "@fleetpose/evaluation";
import { type Findings, tumLine } from "@fleetpose/formats";
import { rewriteLas, rewriteTrajectory } from "@fleetpose/formats/adjusted";
import { formatSeconds, nanoseconds } from "@fleetpose/geodesy";
import { DEGREE, mat3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { OutputFolder, ResultKind } from "../results/output-folder.ts";
import { pointsIn, rescale } from "./cloud-source.ts";
import type { LoadedPass } from "./load-survey.ts";
import { OVERHANG } from "./placement.ts";

export const ADJUSTMENT_RESULTS: ResultKind = {
  names:
    /^(summary\.json|report\.html|adjusted(-\d+)?\.las|corrections(-\d+)?\.csv|trajectory(-\d+)?\.(tum|csv|pos|sbet))$/,
  // A survey's own trajectory may well be named as a result is.
  witness: { file: "adjusted.las", of: "adjustment" },
};

const EXTENSIONS: Record<string, string> = { sbet: "sbet", pos: "pos", "pose-csv": "csv", euroc: "csv" };

const CORRECTIONS_HEADER =
  "time,distance,dx,dy,dz,along,across,up,roll_deg,pitch_deg,heading_deg,sigma_along,sigma_across,sigma_up,constrained\n";

/** The first file of a kind has no number. */
function numbered(stem: string, index: number, extension: string): string {
  return `${stem}${index > 0 ? `-${index + 1}` : ""}.${extension}`;
}

/** The correction in the track's axes: a shift, and a rotation vector. */
export function inTrackAxes(correction: Correction, time: number): { shift: Vec3; turn: Vec3 } {
  const axes = correction.track.axesAt(time);
  return {
    shift: mat3.apply(axes, correction.shiftAt(time)),
    turn: mat3.apply(axes, so3.log(correction.turnAt(time))),
  };
}

function* tumLines({ trajectory, placement, sources }: LoadedPass, correction: Correction): Generator<string> {
  const { grid, track, geoidSeparation } = placement;
  const [level, vertical] = sources[0].units;
  for (let i = 0; i < track.times.length; i++) {
    const { time, translation, rotation } = poseOf(trajectory, i);
    const [x, y, z] = vec3.add(vec3.at(track.positions, 3 * i), correction.shiftAt(time));
    const turned =
      rotation && so3.multiply(correction.turnAt(time), so3.multiply(grid.around(translation).gridFromOwn, rotation));
    const worldFromBody = {
      translation: [x / level, y / level, (z + geoidSeparation) / vertical] as const,
      rotation: turned ?? so3.IDENTITY,
    };
    yield tumLine({ time: trajectory.epoch + nanoseconds(time), worldFromBody });
  }
}

function* correctionLines(
  { trajectory }: LoadedPass,
  { correction, sigmas, loose, spans }: AdjustedPass,
): Generator<string> {
  yield CORRECTIONS_HEADER;
  for (const [knot, time] of correction.times.entries()) {
    const { shift, turn } = inTrackAxes(correction, time);
    const isHeld =
      spans.some(([from, to]) => time >= from && time <= to) &&
      !loose.some(({ from, to }) => time >= from && time <= to);
    const cells = [
      formatSeconds(trajectory.epoch + nanoseconds(time) + 500n, 6),
      correction.track.distanceAt(time).toFixed(2),
      ...[...correction.shiftAt(time), ...shift, ...vec3.scale(turn, 1 / DEGREE)].map((value) => value.toFixed(5)),
      ...[0, 1, 2].map((axis) => sigmas?.[knot][axis].toFixed(5) ?? ""),
      Number(isHeld),
    ];
    yield `${cells.join(",")}\n`;
  }
}

function writeTrajectories(pass: LoadedPass, adjusted: AdjustedPass, index: number, folder: OutputFolder): string[] {
  const { trajectory, placement, files } = pass;
  const { correction } = adjusted;
  const names = [numbered("trajectory", index, "tum"), numbered("corrections", index, "csv")];
  folder.write(names[0], tumLines(pass, correction));
  folder.write(names[1], correctionLines(pass, adjusted));
  if (trajectory.format === "tum") return names;
  const name = numbered("trajectory", index, EXTENSIONS[trajectory.format]);
  const pieces = rewriteTrajectory(files.trajectory, trajectory, (pose) => {
    const { time, translation } = poseOf(trajectory, pose);
    const { gridFromOwn, ownFromGrid } = placement.grid.around(translation);
    return {
      shift: mat3.apply(ownFromGrid, correction.shiftAt(time)),
      turn: so3.between(gridFromOwn, so3.multiply(correction.turnAt(time), gridFromOwn)),
    };
  });
  folder.write(name, pieces);
  return [...names, name];
}

/** Returns the files' names, and yields the share done. */
export function* writePass(
  pass: LoadedPass,
  adjusted: AdjustedPass,
  index: number,
  folder: OutputFolder,
  findings: Findings,
): Generator<number, string[]> {
  const { sources, track, placement, files } = pass;
  const { correction } = adjusted;
  const names = files.clouds.map((cloud) => numbered("adjusted", cloud, "las"));
  const [earliest, latest] = [track.start - OVERHANG, track.end + OVERHANG];
  for (const [file, { las, path, units }] of sources.entries()) {
    const clock = placement.clocks[file];
    let uncovered = 0;
    const writing = rewriteLas(las, path, folder.pathOf(names[file]), (positions, times) => {
      rescale(positions, ...units);
      for (let i = 0; i < times.length; i++) {
        const time = clock(times[i]);
        if (time > earliest && time < latest) correction.move(positions, 3 * i, time);
        else uncovered++;
      }
      rescale(positions, 1 / units[0], 1 / units[1]);
    });
    const next = (): IteratorResult<number> => folder.guarded(() => writing.next());
    for (let step = next(); !step.done; step = next())
      yield (pointsIn(sources.slice(0, file)) + step.value) / pointsIn(sources);
    if (uncovered > 0)
      findings.note(
        "outside-trajectory",
        `${uncovered} points of ${path} have times outside ${files.trajectory}, and stay where they were.`,
      );
  }
  return [...names, ...writeTrajectories(pass, adjusted, index, folder)];
}
