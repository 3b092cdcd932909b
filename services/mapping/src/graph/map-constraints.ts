// What each drive alone knew, as constraints. They measure the poses that fusion gave, so fusion's solution is their exact
// minimum: a graph with no closure moves nothing, and their sigmas only decide where a closure's correction goes.
import type { AbsoluteConstraint, Constraint, RelativeConstraint } from "@fleetpose/estimation";
import { changeOfOrigin } from "@fleetpose/evaluation";
import type { Closure, Keyframe, MapDrive } from "@fleetpose/formats/map";
import { dense, type Mat3, mat3, type Pose, se3, so3 } from "@fleetpose/geometry";
import type { Atlas } from "../atlas.ts";

/** Seconds over which a receiver's error forgets itself. */
const GNSS_BIAS_TIME = 60;
/** Fusion's attitude errors last for many keyframes, and here count as independent, so they are taken as this much larger. */
const ATTITUDE_DOUBT = 5;
/** Radians and metres: holds the frame of a map that nothing ties to the Earth. */
const GAUGE_SIGMA = 1e-3;

function stepConstraint(node: number, before: Keyframe, { worldFromBody, stepSigmas }: Keyframe): RelativeConstraint {
  return {
    kind: "relative",
    nodes: [node - 1, node],
    firstFromSecond: se3.between(before.worldFromBody, worldFromBody),
    whitener: dense.identity(6).map((one, i) => one / stepSigmas[i < 18 ? 0 : 1]),
    robust: false,
  };
}

export function closureConstraint({ nodes, firstFromSecond, whitener }: Closure): RelativeConstraint {
  return { kind: "relative", nodes, firstFromSecond, whitener: Float64Array.from(whitener), robust: true };
}

function anchor(kind: AbsoluteConstraint["kind"], node: number, measured: Pose, whitener: Mat3): AbsoluteConstraint {
  return { kind, nodes: [node], measured: [measured], whiteners: [whitener], persistence: 0 };
}

/** A drive that is not tied to the Earth lies where its first keyframe does, with its up along the local one. */
function mapFromDriveOf(atlas: Atlas, drive: MapDrive, first: number): Pose {
  if (drive.origin) return changeOfOrigin(atlas.map.origin, drive.origin);
  const { rotation, translation } = se3.compose(atlas.map.poses[first], se3.inverse(drive.keyframes[0].worldFromBody));
  const up = so3.rotate(atlas.mapFromLevelAt(atlas.positionOf(first)), [0, 0, 1]);
  return { rotation: so3.multiply(so3.fromTwoVectors(so3.rotate(rotation, [0, 0, 1]), up), rotation), translation };
}

function driveConstraints(atlas: Atlas, drive: MapDrive, first: number): Constraint[] {
  const { keyframes } = drive;
  const mapFromDrive = mapFromDriveOf(atlas, drive, first);
  const driveFromMap = so3.toMatrix(so3.inverse(mapFromDrive.rotation));
  const whitener = (level: number, upright: number): Mat3 =>
    mat3.multiply(mat3.diagonal(1 / level, 1 / level, 1 / upright), driveFromMap);
  const bestHeading = keyframes.reduce((best, one) =>
    (one.headingSigma ?? 0) < (best.headingSigma ?? 0) ? one : best,
  );
  const constraints: Constraint[] = [];
  let lastFix: { readonly time: number; readonly anchor: AbsoluteConstraint } | null = null;
  for (const [index, keyframe] of keyframes.entries()) {
    const node = first + index;
    const measured = se3.compose(mapFromDrive, keyframe.worldFromBody);
    if (index > 0) constraints.push(stepConstraint(node, keyframes[index - 1], keyframe));
    // The fixes hold the heading. One anchor is for a drive that is too short for that.
    const [tilt, heading] = [keyframe.tiltSigma, keyframe === bestHeading ? keyframe.headingSigma : null];
    if (tilt !== null || heading !== null) {
      const [level, upright] = [tilt, heading].map((sigma) => ATTITUDE_DOUBT * (sigma ?? Infinity));
      constraints.push(anchor("attitude", node, measured, whitener(level, upright)));
    }
    if (!keyframe.fixSigmas || !drive.origin) continue;
    const fix = anchor("position", node, measured, whitener(...keyframe.fixSigmas));
    constraints.push(lastFix ? chained(lastFix.anchor, fix, keyframe.time - lastFix.time) : fix);
    lastFix = { time: keyframe.time, anchor: fix };
  }
  return constraints;
}

function chained(earlier: AbsoluteConstraint, later: AbsoluteConstraint, interval: number): AbsoluteConstraint {
  return {
    kind: "position",
    nodes: [...earlier.nodes, ...later.nodes],
    measured: [...earlier.measured, ...later.measured],
    whiteners: [...earlier.whiteners, ...later.whiteners],
    persistence: Math.exp(-Math.max(interval, 0.01) / GNSS_BIAS_TIME),
  };
}

/** All constraints of a map but its closures. */
export function ownConstraints(atlas: Atlas): Constraint[] {
  const { drives, poses } = atlas.map;
  const constraints = drives.flatMap((drive, i) => driveConstraints(atlas, drive, atlas.starts[i]));
  if (constraints.some(({ kind }) => kind === "position")) return constraints;
  const firm = mat3.diagonal(1 / GAUGE_SIGMA);
  return [...constraints, anchor("position", 0, poses[0], firm), anchor("attitude", 0, poses[0], firm)];
}
