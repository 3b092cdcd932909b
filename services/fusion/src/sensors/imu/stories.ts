// The ways in which an IMU's or a LiDAR's axes go wrong, the commonest first.
import { DEGREE, type Mat3, mat3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Rig } from "@fleetpose/messages";
import { listed } from "../../calibration.ts";
import type { ImuAxes } from "../../checks/gyro-bias.ts";

export interface Story {
  readonly source: "imu" | "sweeps";
  /** How the IMU's readings must be taken to agree with the sweeps. In a story of the LiDAR, the receiver takes them as given. */
  readonly axes: ImuAxes;
  /** What is wrong, and what the user should do. */
  readonly fault: string;
  readonly cure: string;
  /** Null unless the cure is certain. Of an IMU: the gyro's matrix, then the accelerometer's. Of sweeps: one in the body frame. */
  readonly correction: readonly number[] | null;
}

const AXES = ["x", "y", "z"];
const UNITS: readonly Vec3[] = [
  [1, 0, 0],
  [0, 1, 0],
  [0, 0, 1],
];
const PAIRS = [
  [0, 1],
  [1, 2],
  [0, 2],
];
/** Sizes of a reading over the truth. Fusion itself estimates a gyro's smaller errors of scale. */
const SCALES = [0.25, 0.5, 0.67, 0.82, 1.22, 1.5, 2, 4];

function scaling(axis: number, factor: number): Mat3 {
  return mat3.addScaled(mat3.IDENTITY, mat3.outer(UNITS[axis], UNITS[axis]), factor - 1);
}

function swapping([a, b]: readonly number[]): Mat3 {
  const apart = vec3.sub(UNITS[a], UNITS[b]);
  return mat3.addScaled(mat3.IDENTITY, mat3.outer(apart, apart), -1);
}

function imuStory(part: "gyro" | "accelerometer" | "both", matrix: Mat3, what: string, isCertain: boolean): Story {
  const axes = {
    gyro: part === "accelerometer" ? mat3.IDENTITY : matrix,
    accel: part === "gyro" ? mat3.IDENTITY : matrix,
  };
  return {
    source: "imu",
    axes,
    fault: `${part === "both" ? "the gyro's and the accelerometer's" : `the ${part}'s`} ${what}`,
    cure: "Check the driver's units and axes, which must be right-handed, with +9.8 m/s² upwards at rest.",
    correction: isCertain ? [...axes.gyro, ...axes.accel] : null,
  };
}

function imuStories(): Story[] {
  const parts = ["gyro", "accelerometer", "both"] as const;
  const negation = mat3.diagonal(-1);
  const sized = (factor: number): string => `about ${factor} times what it should`;
  return [
    imuStory("accelerometer", negation, "x, y and z axes all have the wrong sign", true),
    ...parts.flatMap((part) => [
      ...[2, 1, 0].map((axis) => imuStory(part, scaling(axis, -1), `${AXES[axis]} axis has the wrong sign`, true)),
      ...PAIRS.map((pair) =>
        imuStory(part, swapping(pair), `${AXES[pair[0]]} and ${AXES[pair[1]]} axes are swapped`, true),
      ),
    ]),
    imuStory("gyro", negation, "x, y and z axes all have the wrong sign", true),
    ...(["gyro", "accelerometer"] as const).flatMap((part) =>
      SCALES.flatMap((factor) => [
        ...[2, 1, 0].map((axis) =>
          imuStory(part, scaling(axis, 1 / factor), `${AXES[axis]} axis reads ${sized(factor)}`, false),
        ),
        imuStory(part, mat3.diagonal(1 / factor), `every axis reads ${sized(factor)}`, false),
      ]),
    ),
  ];
}

/** `trueFromGiven` is in the LiDAR's own frame. */
function lidarStory({ lidar: [mount] }: Rig, trueFromGiven: Mat3, what: string, isCertain: boolean): Story {
  const bodyFromLidar = so3.toMatrix(mount.bodyFromLidar.rotation);
  const inBody = mat3.sandwich(bodyFromLidar, trueFromGiven);
  const [accel, handedness] = [mat3.transpose(inBody), Math.sign(mat3.determinant(inBody))];
  const rotation = (): string => listed(so3.fromMatrix(mat3.multiply(bodyFromLidar, trueFromGiven)), 5);
  return {
    source: "sweeps",
    axes: { accel, gyro: mat3.scale(accel, handedness) },
    fault: `its points are ${what}`,
    cure:
      handedness < 0
        ? "Make the driver's axes right-handed. The map and the cloud are of no use until then."
        : `Its rotation in the rig should be ${isCertain ? "" : "near "}${rotation()}.`,
    correction: isCertain ? inBody : null,
  };
}

function lidarStories(rig: Rig): Story[] {
  const turned = (axis: number, degrees: number): Story => {
    const isCertain = degrees % 90 === 0;
    const what = `turned by ${isCertain ? "" : "about "}${Math.abs(degrees)}° about its ${AXES[axis]} axis`;
    return lidarStory(rig, so3.toMatrix(so3.exp(vec3.scale(UNITS[axis], degrees * DEGREE))), what, isCertain);
  };
  return [
    ...[2, 0, 1].flatMap((axis) => [180, 90, -90].map((degrees) => turned(axis, degrees))),
    ...[1, 0, 2].map((axis) => lidarStory(rig, scaling(axis, -1), `mirrored along its ${AXES[axis]} axis`, true)),
    lidarStory(rig, swapping([0, 1]), "mirrored, with x and y swapped", true),
    ...[30, 45, 60, 120, 135, 150].flatMap((degrees) => [turned(2, degrees), turned(2, -degrees)]),
  ];
}

const IMU_STORIES = imuStories();
const STORIES = new WeakMap<Rig, Story[]>();

export function storiesOf(rig: Rig): readonly Story[] {
  if (rig.lidar.length === 0) return IMU_STORIES;
  if (!STORIES.has(rig)) STORIES.set(rig, [...IMU_STORIES, ...lidarStories(rig)]);
  return STORIES.get(rig) as Story[];
}
