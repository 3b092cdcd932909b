import { type Arena, sharedArena } from "@fleetpose/arena";
import { type Pose, so3 } from "@fleetpose/geometry";
import { instantiateKernels, type Kernels } from "./kernels.generated.ts";

export type Workspace = Arena<Kernels>;

/** For the kernels that need no map. It carries nothing from one call to the next. */
export const sharedWorkspace: () => Workspace = sharedArena(instantiateKernels);

/** Stores poses as kernels read them: each as the three columns of its rotation and its translation, padded to four. */
export function putPoses(workspace: Workspace, poses: readonly Pose[]): number {
  const at = workspace.reserve(64 * poses.length);
  const floats = workspace.view(Float32Array, at, 16 * poses.length).fill(0);
  for (let i = 0; i < poses.length; i++) {
    const matrix = so3.toMatrix(poses[i].rotation);
    for (let row = 0; row < 3; row++) {
      for (let column = 0; column < 3; column++) floats[16 * i + 4 * column + row] = matrix[3 * row + column];
      floats[16 * i + 12 + row] = poses[i].translation[row];
    }
  }
  return at;
}
