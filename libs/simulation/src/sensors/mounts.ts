import { DEGREE, type Pose, type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Random } from "../random.ts";

/** Where the sensors truly are, in the vehicle's frame: x forward, y left and z up from the middle of the rear axle. */
export interface Mounts {
  readonly vehicleFromImu: Pose;
  readonly antennas: readonly Vec3[];
  readonly vehicleFromLidars: readonly Pose[];
}

const IMU_POSITION: Vec3 = [1.1, -0.25, 0.45];
const FIRST_ANTENNA = vec3.addScaled(IMU_POSITION, vec3.normalize([-0.5, 0.6, 0.95]), 1.2);

/** Nothing is bolted on straight: each angle is off by 0.5° to 2°. */
function askew(nominal: Quat, random: Random): Quat {
  const error = (): number => random.sign() * random.between(0.5, 2) * DEGREE;
  return so3.multiply(so3.fromRollPitchYaw(error(), error(), error()), nominal);
}

export function mountSensors(imuAttitude: Quat, random: Random): Mounts {
  // The second LiDAR is at the back, facing backwards and tipped towards the road.
  const rearward = so3.fromRollPitchYaw(0, 20 * DEGREE, Math.PI);
  return {
    vehicleFromImu: { rotation: askew(imuAttitude, random), translation: IMU_POSITION },
    antennas: [FIRST_ANTENNA, vec3.add(FIRST_ANTENNA, [1.5, 0, 0]), vec3.add(FIRST_ANTENNA, [0, -1, 0])],
    vehicleFromLidars: [
      { rotation: askew(so3.IDENTITY, random), translation: [1.5, 0, 1.65] },
      { rotation: askew(rearward, random), translation: [-0.9, 0.3, 1.6] },
    ],
  };
}
