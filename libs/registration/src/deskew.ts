import type { Pose } from "@fleetpose/geometry";
import { putPoses, sharedWorkspace } from "./workspace.ts";

/** Points in the body frame of their own times. */
export interface TimedPoints {
  /** x, y, z, point after point. */
  readonly positions: Float32Array;
  /** From 0 at the sweep's start to 65535 at its end. */
  readonly phases: Uint16Array;
}

export function transformInPlace(positions: Float32Array, pose: Pose): void {
  const workspace = sharedWorkspace();
  const moved = workspace.reserve(positions.byteLength);
  const given = workspace.put(Float32Array, positions);
  workspace.kernels.transform(given, positions.length / 3, putPoses(workspace, [pose]), moved);
  positions.set(workspace.view(Float32Array, moved, positions.length));
}

/**
 * Moves each point, or each one whose index is `selected`, by the pose at its own time. `path` holds two or more poses,
 * evenly spaced from the sweep's start to its end, and close enough for a straight blend between neighbours.
 */
export function deskew(
  { positions, phases }: TimedPoints,
  path: readonly Pose[],
  selected?: Uint32Array,
): Float32Array {
  const workspace = sharedWorkspace();
  const count = (selected ?? phases).length;
  const moved = workspace.reserve(12 * count);
  workspace.kernels.deskew(
    workspace.put(Float32Array, positions),
    workspace.put(Uint16Array, phases),
    selected ? workspace.put(Uint32Array, selected) : 0,
    count,
    putPoses(workspace, path),
    path.length - 1,
    moved,
  );
  return workspace.copy(Float32Array, moved, 3 * count);
}
