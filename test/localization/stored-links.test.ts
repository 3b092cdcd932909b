// Links are stored inside the poses, so `export` must go on smoothing those of every released version.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { brotliCompressSync, brotliDecompressSync } from "node:zlib";
import { smoothBackward } from "@fleetpose/fusion";
import { WorldFrame } from "@fleetpose/geodesy";
import { vec3 } from "@fleetpose/geometry";
import { expect, test } from "vitest";
import { ROOT } from "../support/real-data.ts";
import { runSimulated } from "../support/simulated-run.ts";

// FLEETPOSE_RECORD=1 writes the sample of a version that has none yet.
test.each([1])("links of version %i give the end of the simulated drive's true track", (version) => {
  const { drive, poses, summary } = runSimulated("industrial", { duration: 25, gnss: "rtk", without: ["lidar"] });
  const file = join(ROOT, "test", "fixtures", "links", `v${version}.json.br`);
  if (process.env.FLEETPOSE_RECORD && !existsSync(file)) {
    const links = summary.links.map((link) => Buffer.from(link).toString("base64"));
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, brotliCompressSync(JSON.stringify(links)));
  }
  const stored = JSON.parse(brotliDecompressSync(readFileSync(file))).map((link) => Buffer.from(link, "base64"));
  const smoothed = [...smoothBackward(stored.reverse())];
  expect(smoothed.length).toBeGreaterThan(stored.length);
  expect(smoothed.map(({ index }) => index)).toEqual(smoothed.map((_, i) => poses.length - 1 - i));
  for (const { index, origin, worldFromBody, covariance } of smoothed) {
    const place = new WorldFrame(origin).toGeodetic(worldFromBody.translation);
    const truth = drive.truthAt(poses[index].time).worldFromBody.translation;
    expect(vec3.distance(new WorldFrame(drive.origin).fromGeodetic(place), truth)).toBeLessThan(0.1);
    expect(Math.sqrt(covariance[21])).toBeLessThan(0.3);
  }
});
