import { dense, mat3, type Pose, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { transformInPlace } from "../deskew.ts";

// All in voxels.
const CELL = 2;
const RANGE = 20;
/** The fit's kernel narrows through these widths. The first allows for a guess of up that is 10° off. */
const WIDTHS = [3, 1.5, 0.7, 0.3, 0.15, 0.1];

const SIDE = (2 * RANGE) / CELL;

/** A frame at the sensor whose z axis is `up`, and whose x axis is as near to one of the sensor's own as can be. */
function uprightFrame({ rotation, translation }: Pose, up: Vec3): Pose {
  const [first, second] = [so3.rotate(rotation, [1, 0, 0]), so3.rotate(rotation, [0, 1, 0])];
  const ahead = Math.abs(vec3.dot(first, up)) < 0.8 ? first : second;
  const left = vec3.normalize(vec3.cross(up, ahead));
  const bodyFromFrame = so3.inverse(so3.fromMatrix(mat3.fromRows(vec3.cross(left, up), left, up)));
  return se3.inverse({ rotation: bodyFromFrame, translation });
}

function lowestPoints(positions: Float32Array, voxelSize: number): Vec3[] {
  const lowest = new Int32Array(SIDE * SIDE).fill(-1);
  for (let i = 0; i < positions.length; i += 3) {
    const column = (positions[i] / voxelSize + RANGE) / CELL;
    const row = (positions[i + 1] / voxelSize + RANGE) / CELL;
    if (!(column >= 0 && column < SIDE && row >= 0 && row < SIDE)) continue;
    const cell = (row | 0) * SIDE + (column | 0);
    if (lowest[cell] < 0 || positions[i + 2] < positions[lowest[cell] + 2]) lowest[cell] = i;
  }
  return [...lowest].filter((at) => at >= 0).map((at) => vec3.at(positions, at));
}

/** z = a·x + b·y + c. Points above the plane lose their say faster than those below, since things stand on the ground. */
function fitPlane(points: readonly Vec3[], voxelSize: number): Vec3 {
  const heights = Float64Array.from(points, ([, , z]) => z).sort();
  let plane: Vec3 = [0, 0, heights[heights.length >> 2] ?? 0];
  for (const width of WIDTHS) {
    // The start holds whatever the points leave open.
    const normal = Float64Array.of(voxelSize ** 2, 0, 0, 0, voxelSize ** 2, 0, 0, 0, 1e-3);
    const right = Float64Array.of(0, 0, 1e-3 * plane[2]);
    for (const [x, y, z] of points) {
      const row: Vec3 = [x, y, 1];
      const above = (z - vec3.dot(plane, row)) / (width * voxelSize);
      const weight = (1 + (above > 0 ? 4 : 1) * above * above) ** -2;
      dense.addInPlace(normal, mat3.outer(row, row), weight);
      dense.addInPlace(right, row, weight * z);
    }
    plane = vec3.at(dense.solve(normal, 3, right), 0);
  }
  return plane;
}

/**
 * The frame that lies on the ground under the sensor, from the body frame. Two vehicles at one place agree on it but for
 * its heading, however their sensors are mounted. `up` is a rough unit vector in the body frame.
 */
export function findGround(positions: Float32Array, bodyFromSensor: Pose, up: Vec3, voxelSize: number): Pose {
  const roughFromBody = uprightFrame(bodyFromSensor, up);
  const levelled = positions.slice();
  transformInPlace(levelled, roughFromBody);
  const [a, b, c] = fitPlane(lowestPoints(levelled, voxelSize), voxelSize);
  const normal = vec3.normalize([-a, -b, 1]);
  const { rotation, translation } = uprightFrame(bodyFromSensor, so3.unrotate(roughFromBody.rotation, normal));
  return { rotation, translation: vec3.sub(translation, [0, 0, c * normal[2]]) };
}
