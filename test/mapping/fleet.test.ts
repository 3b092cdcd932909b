// Simulated vehicles in the terraces, whose two long streets are exactly alike.
import { changeOfOrigin } from "@fleetpose/evaluation";
import type { Closure, MapGraph } from "@fleetpose/formats/map";
import { type Pose, se3, so3, vec3 } from "@fleetpose/geometry";
import { closeLoops, complete, type Merged, mergeMaps, sharpnessOf, solveMap } from "@fleetpose/mapping";
import { describe, expect, test } from "vitest";
import { type Driven, distances, drive, lazily, rms } from "./drives.testing.ts";

const surveyor = lazily(() => drive("terraces", { gnss: "rtk", vehicle: "surveyor" }));
const van = lazily(() => drive("terraces", { noiseSeed: 7, duration: 25, vehicle: "van" }));
const stranger = lazily(() => drive("industrial", { duration: 5, without: ["gnss"], vehicle: "stranger" }));

/** The same keyframes, as a drive with no GNSS whose heading drifts by so many radians a step would have them. */
function withoutGnss({ map }: Driven, drift = 0) {
  const [own] = map.drives;
  let pose: Pose = { rotation: own.keyframes[0].worldFromBody.rotation, translation: vec3.ZERO };
  const keyframes = own.keyframes.map((keyframe, i) => {
    const step = se3.between(own.keyframes[Math.max(i - 1, 0)].worldFromBody, keyframe.worldFromBody);
    pose = se3.compose({ ...pose, rotation: so3.multiply(so3.exp([0, 0, drift]), pose.rotation) }, step);
    const stepSigmas = [keyframe.stepSigmas[0] + 3 * drift, keyframe.stepSigmas[1]] as const;
    return { ...keyframe, worldFromBody: pose, stepSigmas, fixSigmas: null, headingSigma: null };
  });
  const { vehicle, voxelSize, bodyFromSensor, cloud, descriptor } = own;
  return { vehicle, drive: "blind", origin: null, voxelSize, bodyFromSensor, keyframes, cloud, descriptor };
}

function closureErrors({ frames, truthAt }: Driven, closures: readonly Closure[]) {
  const truths = closures.map(({ nodes: [a, b] }) => se3.between(truthAt(frames[a], null), truthAt(frames[b], null)));
  return distances(
    closures.map(({ firstFromSecond }) => firstFromSecond),
    truths,
  );
}

function truthOf({ frames, truthAt }: Driven, { origin }: MapGraph) {
  return frames.map((frame) => truthAt(frame, origin));
}

function wallsOf(map: MapGraph) {
  return complete(sharpnessOf(map)).walls?.p90 as number;
}

describe("loops", () => {
  test("with no loop, the poses stay exactly as fusion gave them", () => {
    const { map } = van();
    expect(map.closures).toEqual([]);
    expect(map.poses).toEqual(map.drives[0].keyframes.map(({ worldFromBody }) => worldFromBody));
  });

  test("the lap closes, and the street's twin causes no closure, with GNSS or without", () => {
    for (const { closures } of [surveyor().map, complete(closeLoops(withoutGnss(surveyor())))]) {
      expect(closures.length).toBeGreaterThan(5);
      expect(Math.max(...closureErrors(surveyor(), closures))).toBeLessThan(0.02);
    }
  });

  test("a lap that drifted too far for a search by position is closed by its looks", () => {
    const drifted = withoutGnss(surveyor(), 0.003);
    const truth = truthOf(surveyor(), surveyor().map);
    const gap = (poses: readonly Pose[]) =>
      distances([se3.between(poses[0], poses[poses.length - 1])], [se3.between(truth[0], truth[truth.length - 1])])[0];
    const { poses, closures } = complete(closeLoops(drifted));
    expect(gap(drifted.keyframes.map(({ worldFromBody }) => worldFromBody))).toBeGreaterThan(12);
    expect(Math.max(...closureErrors(surveyor(), closures))).toBeLessThan(0.5);
    expect(gap(poses)).toBeLessThan(0.5);
  });

  test.each([
    ["between the twin streets", (count: number) => [15, 15 + Math.round(0.44 * count)], null],
    ["30 cm off, far from any true one", (count: number) => [30, count - 45], 0.3],
    ["20 cm off, among true ones", (count: number) => [4, count - 8], 0.2],
  ])("one false closure %s moves the result by under 5 cm", (_, nodesOf, shift) => {
    const own = withoutGnss(surveyor());
    const sound = complete(closeLoops(own));
    const open = { ...sound, poses: own.keyframes.map(({ worldFromBody }) => worldFromBody), closures: [] };
    const [a, b] = nodesOf(sound.poses.length);
    const shifted = se3.compose(se3.between(sound.poses[a], sound.poses[b]), {
      ...se3.IDENTITY,
      translation: [shift ?? 0, 0, 0],
    });
    const wrong: Closure = { ...sound.closures[0], nodes: [a, b], firstFromSecond: shift ? shifted : se3.IDENTITY };
    const solved = complete(solveMap(open, [...sound.closures, wrong]));
    expect(solved.closures.map(({ nodes }) => `${nodes}`)).toEqual(sound.closures.map(({ nodes }) => `${nodes}`));
    expect(Math.max(...distances(solved.poses, sound.poses))).toBeLessThan(0.05);
  });
});

describe("merging", () => {
  test("the cheap receiver's drive moves onto the RTK one, which stays, and no wall is doubled", () => {
    const [cheap, precise] = [van().map, surveyor().map];
    const { map, ties } = complete(mergeMaps(cheap, precise)) as Merged;
    const apart = [
      ...cheap.poses,
      ...precise.poses.map((pose) => se3.compose(changeOfOrigin(map.origin, precise.origin), pose)),
    ];
    const moves = distances(map.poses, apart);
    expect(ties).toBeGreaterThan(20);
    expect(rms(moves.slice(0, cheap.poses.length))).toBeGreaterThan(0.3);
    expect(Math.max(...moves.slice(cheap.poses.length))).toBeLessThan(0.02);
    expect(Math.max(...distances(map.poses, [...truthOf(van(), map), ...truthOf(surveyor(), map)]))).toBeLessThan(0.05);
    expect(wallsOf(map)).toBeLessThan(1.25 * wallsOf(precise));
    expect(wallsOf({ ...map, poses: apart })).toBeGreaterThan(3 * wallsOf(precise));
    expect(map.sigmas[0]).toBeLessThan(0.05);
  });

  test("a drive with no GNSS is placed by its looks, on the right street", () => {
    const { map } = complete(mergeMaps(complete(closeLoops(withoutGnss(van()))), surveyor().map)) as Merged;
    expect(map.origin).toEqual(surveyor().map.origin);
    expect(Math.max(...distances(map.poses, [...truthOf(surveyor(), map), ...truthOf(van(), map)]))).toBeLessThan(0.05);
  });

  test("a drive with no GNSS from another place is not merged", () => {
    expect(complete(mergeMaps(surveyor().map, stranger().map))).toBeNull();
  });

  test("a drive that the map holds adds nothing, and a new solution of it replaces the old", () => {
    const { map } = van();
    expect(complete(mergeMaps(map, map))?.map).toBe(map);
    const keyframes = map.drives[0].keyframes.slice(0, 9);
    const replayed = { ...map, drives: [{ ...map.drives[0], keyframes }], poses: map.poses.slice(0, 9) };
    expect(complete(mergeMaps(map, replayed))?.map.poses).toEqual(replayed.poses);
  });
});
