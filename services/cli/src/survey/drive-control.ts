import { FleetposeError } from "@fleetpose/errors";
import { PICKED_SIGMA, SURVEYED_SIGMA } from "@fleetpose/formats/adjusted";
import type { ControlOutcome, ControlSighting } from "@fleetpose/fusion";
import { seconds, WorldFrame } from "@fleetpose/geodesy";
import type { Projection } from "@fleetpose/geodesy/projection";
import { type Mat3, mat3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Notice } from "@fleetpose/messages";
import type { ControlFigures, ControlPointFigures } from "@fleetpose/report";
import { notice } from "../results/notice.ts";
import type { PoseLog } from "../results/pose-log.ts";
import type { SolvedRun } from "../results/solved-run.ts";
import { commonOffsetText, controlFigures, lengthOf, listed, misfitNotices } from "./control-figures.ts";
import {
  badRow,
  type ControlTable,
  type Mark,
  type PlacedRow,
  readControlTable,
  timeInDrive,
} from "./control-table.ts";

/** Metres from the vehicle beyond which a point is in another system, or has x and y swapped. */
const FARTHEST_MARK = 1000;
/** Of one frame. */
const MAX_SIGHTINGS_AT_ONCE = 8;
/** Seconds by which sync may move the ends of a drive, which matters to the check before the run. */
const CLOCK_DOUBT = 60;
/** Where the trajectory's sigma is this many times a point's own, the point should not fit by chance. */
const FAR_LESS_SURE = 10;

interface LocatedMark extends Omit<ControlSighting, "isPlacedInertially"> {
  readonly id: string;
  readonly localFromWorld: Mat3;
  /** For east, north and up. */
  readonly isSurveyed: readonly boolean[];
  readonly sigma: number;
  readonly frame: number;
}

/** The first frame that ends at or after a time, or else the last. */
function frameAt(poses: PoseLog, time: number): number {
  let [low, high] = [0, poses.count - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (poses.timeAt(middle) < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

function inWorld(
  row: PlacedRow,
  coordinates: Vec3,
  vehicle: Vec3,
  world: WorldFrame,
  projection: Projection | null,
): Vec3 {
  const place = world.toGeodetic(vehicle);
  const offset = vec3.sub(coordinates, projection?.fromGeodetic(place) ?? vehicle);
  const distance = vec3.norm(projection ? mat3.apply(mat3.inverse(projection.slopesAt(place)), offset) : offset);
  if (distance < FARTHEST_MARK)
    return projection ? world.fromGeodetic(projection.toGeodetic(coordinates, place)) : coordinates;
  const system = projection?.system.name ?? "the drive's world frame";
  throw badRow(
    row,
    `${row.id} is ${distance.toFixed(0)} m from where the vehicle saw it. Give it in ${system}, and check the order of x and y`,
  );
}

function locate(
  { seen, surveyed }: Mark,
  poses: PoseLog,
  world: WorldFrame,
  projection: Projection | null,
): LocatedMark {
  const time = timeInDrive(seen, poses.epoch, poses.timeAt(poses.count - 1));
  const frame = frameAt(poses, time);
  const vehicle = poses.row(frame).worldFromBody.translation;
  const isSurveyed = surveyed.position.map((value) => !Number.isNaN(value));
  const completed = vec3.at(
    surveyed.position.map((value, axis) => (isSurveyed[axis] ? value : seen.position[axis])),
    0,
  );
  const sigma = Math.hypot(seen.sigma ?? PICKED_SIGMA, surveyed.sigma ?? SURVEYED_SIGMA);
  const localFromWorld = mat3.transpose(world.worldFromLocal(world.toGeodetic(vehicle)));
  const [level, , up] = isSurveyed.map((is) => Number(is) / sigma);
  return {
    id: seen.id,
    time,
    frame,
    isCheck: surveyed.isCheck ?? false,
    isSurveyed,
    sigma,
    localFromWorld,
    seen: inWorld(seen, seen.position, vehicle, world, projection),
    surveyed: inWorld(surveyed, completed, vehicle, world, projection),
    whitener: mat3.multiply(mat3.diagonal(level, level, up), localFromWorld),
  };
}

function checkSpread(marks: readonly LocatedMark[]): void {
  const frames = marks.map(({ frame }) => frame).sort((a, b) => a - b);
  if (!frames.some((frame, i) => frames[i + MAX_SIGHTINGS_AT_ONCE] === frame)) return;
  throw new FleetposeError(
    "limit-exceeded",
    `More than ${MAX_SIGHTINGS_AT_ONCE} points are seen in one frame, which is the limit. Give each sighting its own time.`,
  );
}

function pointFigures(mark: LocatedMark, { placed, isMisfit }: ControlOutcome, epoch: bigint): ControlPointFigures {
  const residualOf = (point: Vec3): (number | null)[] =>
    mat3
      .apply(mark.localFromWorld, vec3.sub(point, mark.surveyed))
      .map((value, axis) => (mark.isSurveyed[axis] ? value : null));
  const use = mark.isCheck ? "check" : isMisfit ? "misfit" : "control";
  return {
    id: mark.id,
    time: seconds(epoch) + mark.time,
    use,
    before_m: residualOf(mark.seen),
    after_m: residualOf(placed),
  };
}

/** Points that were picked in a cloud with control fit already, and would only confirm the trajectory without it. */
function staleNotices(marks: readonly LocatedMark[], points: readonly ControlPointFigures[], poses: PoseLog): Notice[] {
  const telling = marks.flatMap(({ isCheck, frame, sigma, isSurveyed }, i) => {
    const doubt = lengthOf(poses.row(frame).sigma.map((value, axis) => (isSurveyed[axis] ? value : null)));
    return !isCheck && doubt > FAR_LESS_SURE * sigma ? [lengthOf(points[i].before_m) < 2 * sigma] : [];
  });
  if (telling.length === 0 || telling.includes(false)) return [];
  const fault = "The control points fit far better than the trajectory's sigma explains, even without control";
  return [notice("control-stale", `${fault}. Check that they were picked in the cloud of a run with no --control.`)];
}

/** The control and check points of a run. */
export class DriveControl {
  readonly #table: ControlTable;

  /** `span` is the drive's, in Unix nanoseconds, if that is known before the run. */
  constructor(paths: readonly string[], span: { readonly start?: bigint; readonly end?: bigint }) {
    this.#table = readControlTable(paths);
    const { start, end } = span;
    if (start === undefined || end === undefined) return;
    for (const { seen } of this.#table.marks) timeInDrive(seen, start, seconds(end - start), CLOCK_DOUBT);
  }

  /** Solves the drive again. The run's poses change only if that succeeds. With no projection, points are in the world frame. */
  async apply(run: SolvedRun, projection: Projection | null, isPlacedInertially: boolean): Promise<ControlFigures> {
    const { poses, warn } = run;
    const { unpaired } = this.#table;
    if (!poses.origin)
      throw new FleetposeError("unobservable", "Control points need a drive that is tied to the Earth. Keep its GNSS.");
    if (unpaired.length > 0)
      warn(notice("mark-unused", `Not used, since a sighting or the surveyed point is missing: ${listed(unpaired)}.`));
    const world = new WorldFrame(poses.origin);
    const marks = this.#table.marks
      .map((mark) => locate(mark, poses, world, projection))
      .sort((a, b) => a.time - b.time);
    checkSpread(marks);
    const outcomes = marks.every(({ isCheck }) => isCheck)
      ? marks.map(({ seen }) => ({ placed: seen, isMisfit: false }))
      : await run.constrain(marks.map((mark) => ({ ...mark, isPlacedInertially })));
    const points = marks.map((mark, i) => pointFigures(mark, outcomes[i], poses.epoch));
    const misfits = points.filter(({ use }) => use === "misfit").map(({ id }) => id);
    const used = points.filter(({ use }) => use === "control").length;
    if (misfits.length > 0 && misfits.length >= used) {
      throw new FleetposeError(
        "ambiguous-input",
        `Half of the control points or more contradict the sensors (${listed(misfits)}), so none is used. In the median the cloud is off them by ${commonOffsetText(points)}. Check their system and heights, and the datum in the rig.`,
      );
    }
    for (const one of [...misfitNotices(points), ...staleNotices(marks, points, poses)]) warn(one);
    if (used > 0) await run.takePoses();
    return controlFigures(points);
  }
}
