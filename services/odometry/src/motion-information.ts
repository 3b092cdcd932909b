import { dense, type Pose, so3 } from "@fleetpose/geometry";

/**
 * The information of a relative pose, perturbed on the right, from that of the registration at its end, which is along the
 * map's axes. Weak directions keep their zero.
 */
export function motionInformation(information: Float64Array, mapFromBody: Pose): number[] {
  const bodyFromMap = new Float64Array(36);
  for (const at of [0, 3]) dense.setBlock(bodyFromMap, 6, at, at, so3.toMatrix(so3.inverse(mapFromBody.rotation)));
  return [...dense.sandwich(bodyFromMap, information, 6, 6)];
}
