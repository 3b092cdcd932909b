import {
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { se3 } from "@fleetpose/geometry";
import { packPoints } from "@fleetpose/messages";
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { decodeClouds, encodeClouds, type MapDrive, type MapGraph, MapStore, type MapVersion } from "./index.ts";

const folder = mkdtempSync(join(tmpdir(), "fleetpose-"));
afterAll(() => rmSync(folder, { recursive: true }));

const newStore = () => new MapStore(mkdtempSync(join(folder, "store-")));

/** Six keyframes, 40 m apart. */
function driveOf(name: string, height = 1): MapDrive {
  const sigmas = { stepSigmas: [0.001, 0.01], tiltSigma: 0.001, headingSigma: null, fixSigmas: null } as const;
  const keyframes = [0, 1, 2, 3, 4, 5].map((i) => ({
    time: i,
    worldFromBody: { ...se3.IDENTITY, translation: [40 * i, 0.1, 0] as const },
    ...sigmas,
  }));
  return {
    ...{ vehicle: "van", drive: name, origin: null, voxelSize: 1, bodyFromSensor: se3.IDENTITY, keyframes },
    cloud: (keyframe) => packPoints({ count: 1, positions: Float32Array.of(keyframe, 2, height) }),
    descriptor: (keyframe) => Buffer.of(keyframe, height),
  };
}

function graphOf(...drives: MapDrive[]): MapGraph {
  const poses = drives.flatMap(({ keyframes }) => keyframes.map(({ worldFromBody }) => worldFromBody));
  const closures = [{ nodes: [0, 5] as const, firstFromSecond: poses[5], whitener: [1, 2, 3, 4, 5, 6] }];
  return { origin: null, drives, poses, sigmas: poses.map(() => 0.1), closures };
}

function publish(store: MapStore, graph: MapGraph, parent: MapVersion | null = null) {
  const work = store.publishing(graph, parent);
  for (;;) {
    const { done, value } = work.next();
    if (done) return value;
  }
}

function contentOf({ poses, sigmas, closures, drives }: MapGraph) {
  const stored = (drive: MapDrive) =>
    drive.keyframes.map((_, i) => [encodeClouds([drive.cloud(i)]), drive.descriptor(i)]);
  return { poses, sigmas, closures, drives: drives.map((drive) => [drive.drive, drive.keyframes, stored(drive)]) };
}

function blobsOf({ path }: MapStore) {
  const paths = readdirSync(join(path, "blobs"), { recursive: true }).map((name) => join(path, "blobs", `${name}`));
  return paths.filter((one) => statSync(one).isFile());
}

test("clouds come back from a tile as they went in, and a cut tile is refused", () => {
  const coordinates = fc.array(fc.tuple(...[0, 1, 2].map(() => fc.integer({ min: 1, max: 300 }))), { minLength: 1 });
  const survives = fc.property(fc.array(coordinates, { minLength: 1 }), (lists) => {
    const clouds = lists.map((points) =>
      packPoints({ count: points.length, positions: Float32Array.from(points.flat()) }),
    );
    const bytes = encodeClouds(clouds);
    expect(decodeClouds(bytes, "a").map((one) => one.coordinates)).toEqual(clouds.map((one) => one.coordinates));
    expect(() => decodeClouds(bytes.subarray(0, -1), "a")).toThrow(/bad cloud/);
  });
  fc.assert(survives, { seed: 1, numRuns: 30 });
});

test("a version reads back whole, and the same map has the same id in any store", () => {
  const [store, other] = [newStore(), newStore()];
  const id = publish(store, graphOf(driveOf("a"))) as string;
  expect(contentOf(store.open(id))).toEqual(contentOf(graphOf(driveOf("a"))));
  expect(publish(other, store.open())).toBe(id);
});

test("a later version shares the tiles of the earlier one, and leaves it as it was", () => {
  const store = newStore();
  publish(store, graphOf(driveOf("a")));
  const [first, blobs] = [store.open(), blobsOf(store).length];
  publish(store, graphOf(first.drives[0], driveOf("b", 2)), first);
  expect([store.open().addedIn, blobsOf(store).length]).toEqual([[1, 2], 2 * blobs]);
  expect(contentOf(store.open("1"))).toEqual(contentOf(first));
});

test("only the tiles of the area in hand are read", () => {
  const store = newStore();
  publish(store, graphOf(driveOf("a")));
  const far = encodeClouds([driveOf("a").cloud(5)]);
  rmSync(blobsOf(store).find((path) => readFileSync(path).equals(far)) as string);
  const [drive] = store.open().drives;
  expect(drive.cloud(0).count).toBe(1);
  expect(() => drive.cloud(5)).toThrow(/is missing/);
});

test("of two writers that build on one version, one gets the next number and the other is told", () => {
  const store = newStore();
  const slow = store.publishing(graphOf(driveOf("a")), null);
  slow.next();
  expect(publish(store, graphOf(driveOf("b")))).toMatch(/^1-/);
  let step = slow.next();
  while (!step.done) step = slow.next();
  expect([step.value, store.open().drives[0].drive, readdirSync(join(store.path, "partial"))]).toEqual([null, "b", []]);
});

test("any damaged file is named, and never read as good", () => {
  const store = newStore();
  publish(store, graphOf(driveOf("a")));
  for (const path of [...blobsOf(store), join(store.path, "versions/1/manifest.json")]) {
    const whole = readFileSync(path);
    truncateSync(path, whole.length - 2);
    expect(() => contentOf(new MapStore(store.path).open())).toThrow(path);
    writeFileSync(path, whole);
  }
});

test("a manifest keeps its id in another spelling, and one of a later format asks for an upgrade", () => {
  const store = newStore();
  const id = publish(store, graphOf(driveOf("a"))) as string;
  const path = join(store.path, "versions/1/manifest.json");
  const text = readFileSync(path, "utf8");
  writeFileSync(path, Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"));
  expect(store.open(id).id).toBe(id);
  writeFileSync(path, text.replace('"formatVersion": 1', '"formatVersion": 2'));
  expect(() => store.open()).toThrow(/Upgrade fleetpose/);
});

test("a version that is not there is refused with the cure, and reading makes no folder", () => {
  const store = newStore();
  expect(() => new MapStore(join(store.path, "none")).open()).toThrow(/There is no map/);
  expect(existsSync(join(store.path, "none"))).toBe(false);
  publish(store, graphOf(driveOf("a")));
  for (const version of ["2", "../1", "latest"]) expect(() => store.open(version)).toThrow(/Its newest is 1/);
  expect(() => store.open("1-00000000")).toThrow(/the store that the pinned version came from/);
});
