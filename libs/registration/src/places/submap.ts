// Registers one keyframe to a few others, and judges whether it is really there.
import { dense, type Pose, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { registerToMap } from "../register.ts";
import { thin } from "../thin.ts";
import { addPoints, createVoxelMap, type VoxelMap } from "../voxel-map.ts";
import { DESCRIPTOR_RANGE } from "./descriptor.ts";
import { findGround } from "./ground.ts";
import { PLAN_RANGE, type PlacedCloud, planOf } from "./plan.ts";
import { agreementAt, type Placement, type RewardGrid, rewardGridOf, searchPlan } from "./plan-search.ts";

/** A plan with fewer cells says too little to be found by. */
const FEWEST_CELLS = 40;
/** A place that agrees this well, against the best one, makes the match ambiguous. */
const RIVAL_SHARE = 0.88;
/** The guess holds only the directions that the scene does not: to 0.1 rad and 1 m. */
const GUESS_INFORMATION = dense.identity(6).map((entry, i) => entry * (i < 18 ? 100 : 1));
const POLISHING_ITERATIONS = 3;

/** A keyframe's cloud, ready to be looked for. */
export interface View {
  /** In the body frame: all points, and about one a voxel. */
  readonly positions: Float32Array;
  readonly sparse: Float32Array;
  readonly sensor: Vec3;
  readonly voxelSize: number;
  readonly groundFromBody: Pose;
  /** In the ground frame. */
  readonly plan: Float32Array;
}

/** Some keyframes, in the ground frame of one of them. */
export interface Submap {
  readonly voxels: VoxelMap;
  readonly rewards: RewardGrid;
}

export interface Match {
  readonly submapFromBody: Pose;
  /** Of the points as if their errors were independent, perturbed on the right, and zero along weak directions. */
  readonly information: Float64Array;
  readonly weakDirections: number;
  readonly inlierShare: number;
  /** The share of what stands upright in the view that does in the submap too. Null if too little does. */
  readonly agreement: number | null;
}

/** `up` is a rough unit vector in the body frame. */
export function viewOf(positions: Float32Array, bodyFromSensor: Pose, up: Vec3, voxelSize: number): View {
  const sparse = thin(positions, voxelSize);
  const groundFromBody = findGround(sparse, bodyFromSensor, up, voxelSize);
  const plan = planOf([{ positions, frameFromBody: groundFromBody }], voxelSize, DESCRIPTOR_RANGE);
  return { positions, sparse, sensor: bodyFromSensor.translation, voxelSize, groundFromBody, plan };
}

/** Cells take only so many points, so the clouds that matter most come first. */
export function submapOf(clouds: readonly PlacedCloud[], voxelSize: number): Submap {
  const voxels = createVoxelMap(voxelSize);
  for (const { positions, frameFromBody } of clouds) {
    addPoints(voxels, positions, thin(positions, voxelSize), frameFromBody);
  }
  return { voxels, rewards: rewardGridOf(planOf(clouds, voxelSize, PLAN_RANGE - 1)) };
}

function placementOf({ groundFromBody, voxelSize }: View, submapFromBody: Pose): Placement {
  const { rotation, translation } = se3.compose(submapFromBody, se3.inverse(groundFromBody));
  return { x: translation[0] / voxelSize, y: translation[1] / voxelSize, angle: so3.toRollPitchYaw(rotation)[2] };
}

/** Registers a view whose pose is known to within `slack` metres, which is at most about a voxel. */
export function alignView(view: View, submap: Submap, guess: Pose, slack: number): Match {
  const { positions, sparse, sensor, plan } = view;
  const start = { mapFromBody: guess, information: GUESS_INFORMATION, slack };
  const rough = registerToMap({ positions: sparse, sensor }, submap.voxels, start);
  const near = { ...start, mapFromBody: rough.mapFromBody, slack: 0 };
  const { mapFromBody, information, weakDirections, inlierShare } = registerToMap(
    { positions, sensor },
    submap.voxels,
    near,
    POLISHING_ITERATIONS,
  );
  const bodyFromMap = new Float64Array(36);
  for (const at of [0, 3]) dense.setBlock(bodyFromMap, 6, at, at, so3.toMatrix(so3.inverse(mapFromBody.rotation)));
  return {
    submapFromBody: mapFromBody,
    information: dense.sandwich(bodyFromMap, information, 6, 6),
    weakDirections,
    inlierShare,
    agreement:
      plan.length < 2 * FEWEST_CELLS ? null : agreementAt(plan, submap.rewards, placementOf(view, mapFromBody)),
  };
}

/** Whether two matches are of different places, and the second is nearly as good as the first. */
export function isRival(best: number, other: number, distance: number, voxelSize: number): boolean {
  return distance > voxelSize && other > RIVAL_SHARE * best;
}

/**
 * Looks for a view within `radius` metres and `turn` radians of a guess, of which it takes only the level part. Null if
 * two places there fit about equally, as along a row of like houses, or if the view has too little to tell by.
 */
export function searchView(view: View, submap: Submap, guess: Pose, radius: number, turn: number): Match | null {
  const { plan, voxelSize, groundFromBody } = view;
  if (plan.length < 2 * FEWEST_CELLS) return null;
  const placements = searchPlan(plan, submap.rewards, placementOf(view, guess), radius / voxelSize, turn);
  const [best, rival] = placements
    .map(({ x, y, angle }) => {
      const ground: Pose = { rotation: so3.exp([0, 0, angle]), translation: [x * voxelSize, y * voxelSize, 0] };
      return alignView(view, submap, se3.compose(ground, groundFromBody), voxelSize);
    })
    .sort((a, b) => (b.agreement ?? 0) - (a.agreement ?? 0));
  if (!rival) return best;
  const distance = vec3.distance(best.submapFromBody.translation, rival.submapFromBody.translation);
  return isRival(best.agreement ?? 0, rival.agreement ?? 0, distance, voxelSize) ? null : best;
}
