// Simulated vehicles in the terraces, whose two long streets are exactly alike.
import { changeOfOrigin } from "@fleetpose/evaluation";
import { type Closure, type MapGraph, MapStore } from "@fleetpose/formats/map";
import { fusionStage } from "@fleetpose/fusion";
import { type Pose, se3, so3, vec3 } from "@fleetpose/geometry";
import { closeLoops, complete, inMaps, type Merged, mergeMaps, sharpnessOf, solveMap } from "@fleetpose/mapping";
import { type Message, SINGLE_OBJECT_FRAMING, unpackPositions } from "@fleetpose/messages";
import { odometryStage } from "@fleetpose/odometry";
import { transformInPlace, viewOf } from "@fleetpose/registration";
import { describe, expect, test } from "vitest";
import { Atlas } from "../../services/mapping/src/atlas.ts";
import { PlaceIndex } from "../../services/mapping/src/place-index.ts";
import { recognise, type Sighting } from "../../services/mapping/src/sighting.ts";
import { type Driven, distances, drive, errorsOf, lazily, rms, valuesOf, versionOf } from "./drives.testing.ts";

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

describe("localizing in a map", () => {
  const town = lazily(() => versionOf(surveyor().map));
  const VAN = { noiseSeed: 9, columns: 450, vehicle: "van" };
  const afterFound = ({ steps, live }: Driven) => live.slice(steps.findIndex(({ mapFix }) => mapFix));
  const cheap = lazily(() => drive("terraces", { ...VAN, duration: 8 }, town()));

  test("a cheap receiver's vehicle is within 5 cm in an RTK vehicle's map, live from its first second", () => {
    expect(afterFound(cheap())[0].index).toBeLessThan(10);
    expect(Math.max(...errorsOf(cheap(), afterFound(cheap())))).toBeLessThan(0.05);
    expect(Math.max(...errorsOf(cheap(), cheap().smoothed))).toBeLessThan(0.05);
    expect(cheap().notices).toEqual([]);
  });

  test("odometry and fusion give the same bytes when they are restored along the way", () => {
    const { sync, odometry, fusion } = cheap().outputs;
    for (const [stage, inputs, expected] of [
      [inMaps(odometryStage, town), sync, odometry],
      [fusionStage, odometry, fusion],
    ] as const) {
      let processor = stage.create();
      const outputs = inputs.slice(0, 30).flatMap((message, i) => {
        if (i < 12 || i % 5 === 0) {
          const snapshot = processor.snapshot();
          processor = stage.create();
          processor.restore(snapshot);
        }
        return processor.process(message);
      });
      const bytesOf = (messages: readonly Message[]) =>
        Buffer.concat(messages.map((one) => SINGLE_OBJECT_FRAMING.encode(one)));
      expect([outputs.length > 25, bytesOf(outputs).equals(bytesOf(expected.slice(0, outputs.length)))]).toEqual([
        true,
        true,
      ]);
    }
  });

  test("with no fix it is never put on the street's twin, and is found again after its LiDAR was covered", () => {
    const blind = drive(
      "terraces",
      { ...VAN, duration: 20, without: ["gnss"], faults: ["cover:share=1,from=4,to=9"] },
      town(),
    );
    const matched = blind.steps.filter(({ mapFix }) => mapFix).map(({ measurements }) => measurements.index);
    const errors = blind.steps.flatMap(({ mapFix, measurements: { index } }) =>
      mapFix ? distances([mapFix.mapFromBody], [blind.truthAt(index, mapFix.origin)]) : [],
    );
    expect([
      matched[0] < 20,
      matched.some((index) => index > 45 && index < 90),
      (matched.at(-1) as number) > 190,
    ]).toEqual([true, false, true]);
    expect(Math.max(...errors)).toBeLessThan(0.05);
    expect(Math.max(...errorsOf(blind, blind.live.slice(-10)))).toBeLessThan(0.05);
    expect(Math.max(...errorsOf(blind, blind.smoothed))).toBeLessThan(0.3);
  });

  test("RTK outranks the map of a cheap receiver, and a vehicle with no fix shares that map's error and its sigma", () => {
    const rough = versionOf(van().map);
    const [precise, blind] = [{ gnss: "rtk" as const }, { without: ["gnss" as const] }].map((more) =>
      drive("terraces", { ...VAN, duration: 5, ...more }, rough),
    );
    expect(Math.max(...errorsOf(precise, precise.smoothed))).toBeLessThan(0.06);
    const [error] = errorsOf(blind, blind.smoothed.slice(0, 1));
    expect(error).toBeCloseTo(errorsOf(van(), van().smoothed)[0], 1);
    for (const { covariance } of [blind.smoothed[0], blind.live[40]])
      expect(3 * Math.sqrt(covariance[21])).toBeGreaterThan(error);
  });

  test("a map that is not tied to the Earth gives its own frame, even with no IMU", () => {
    const local = versionOf(complete(closeLoops(withoutGnss(van()))));
    const { live, smoothed, truthAt } = drive("terraces", { ...VAN, duration: 4, without: ["gnss", "imu"] }, local);
    const mapFromTruth = se3.compose(local.poses[0], se3.inverse(van().truthAt(van().frames[0], null)));
    const poses = [live[35], smoothed[2], smoothed[35]];
    const truth = poses.map(({ index }) => se3.compose(mapFromTruth, truthAt(index, null)));
    expect(poses.map(({ status }) => status)).toEqual(["local", "local", "local"]);
    expect(
      Math.max(
        ...distances(
          poses.map(({ worldFromBody }) => worldFromBody),
          truth,
        ),
      ),
    ).toBeLessThan(0.08);
  });

  test("a place is recognised from another lane and another direction, by a sensor that is mounted upside down", () => {
    const [atlas, own] = [new Atlas(town()), van().map.drives[0]];
    const keyframe = own.keyframes.length - 8;
    const oldFromNew: Pose = { rotation: so3.fromRollPitchYaw(Math.PI, 0, 2.5), translation: [0, 3.5, 0] };
    const positions = unpackPositions(own.cloud(keyframe));
    transformInPlace(positions, se3.inverse(oldFromNew));
    const view = viewOf(positions, { ...se3.IDENTITY, translation: [0, 0, -1] }, [0, 0.1, -0.995], 1);
    const found = recognise(atlas, new PlaceIndex(atlas), view, [...town().poses.keys()]) as Sighting;
    const truth = se3.compose(van().truthAt(van().frames[keyframe], town().origin), oldFromNew);
    expect(distances([found.mapFromBody], [truth])[0]).toBeLessThan(0.05);
  });

  test("where the place has changed it says that it is lost, and is found again beyond", () => {
    const [{ cloud, ...rest }, other] = [surveyor().map.drives[0], stranger().map.drives[0]];
    const rebuilt = {
      ...rest,
      cloud: (keyframe: number) => (keyframe > 4 && keyframe < 24 ? other.cloud(keyframe % 9) : cloud(keyframe)),
    };
    const run = drive("terraces", { ...VAN, duration: 12 }, { ...town(), drives: [rebuilt] });
    expect(run.notices).toEqual(["map-lost"]);
    expect(run.steps.slice(-10).some(({ mapFix }) => mapFix)).toBe(true);
    expect(Math.max(...errorsOf(run, afterFound(run)))).toBeLessThan(0.15);
  });

  test("a version that cannot be opened is a warning, and the drive goes on", () => {
    const processor = inMaps(odometryStage, () => new MapStore("no-such-folder").open()).create();
    const steps = valuesOf(
      cheap()
        .outputs.sync.slice(0, 8)
        .flatMap((message) => processor.process(message)),
      "OdometryStep",
    );
    expect(steps.flatMap(({ notices }) => notices.map(({ code }) => code))).toEqual(["map-unusable"]);
    expect(steps.at(-1)).toMatchObject({ motion: expect.anything(), mapFix: null });
  });
});
