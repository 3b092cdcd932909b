import { vec3 } from "@fleetpose/geometry";
import { AXIS, KIND, Kind, PATCH_SIZE, RADIUS, TIME } from "./patches/patch.ts";
import { Nearest } from "./patches/point-tree.ts";
import type { Layer } from "./ties/layers.ts";

const SAMPLES = 20_000;

/** Patches among which the nearest surface is sought. */
const CANDIDATES = 4;

/** To the disc, or the length of post, that a patch stands for. Discs are widened to close the gaps between them. */
function distanceTo({ patches, centres }: Layer, patch: number, point: vec3.Vec3): number {
  const at = PATCH_SIZE * patch;
  const offset = vec3.sub(point, vec3.at(centres, 3 * patch));
  const along = Math.abs(vec3.dot(offset, vec3.at(patches, at + AXIS)));
  const across = Math.sqrt(Math.max(vec3.dot(offset, offset) - along * along, 0));
  const [off, beside] = patches[at + KIND] === Kind.post ? [across, along] : [along, across];
  return Math.hypot(off, Math.max(beside - 1.5 * patches[at + RADIUS], 0));
}

/**
 * From an even sample of a pass's patches to the nearest surface of the reference or, without one, of any other look. No
 * tie is used, so it checks the result. Infinity where nothing is within `reach` metres. The sample is always the same.
 */
export function cloudDistances(
  layers: readonly Layer[],
  pass: number,
  hasReference: boolean,
  reach: number,
): Float64Array {
  const own = layers.filter((layer) => layer.pass === pass);
  const stride = Math.ceil(own.reduce((sum, { centres }) => sum + centres.length / 3, 0) / SAMPLES);
  const nearest = new Nearest(CANDIDATES);
  const distances: number[] = [];
  for (const layer of own) {
    const others = hasReference ? layers.slice(0, 1) : layers.filter((other) => other !== layer);
    for (let patch = 0; 3 * patch < layer.centres.length; patch += stride) {
      const point = vec3.at(layer.centres, 3 * patch);
      let least = Infinity;
      for (const other of others) {
        other.tree.search(point, 0, nearest.within(reach));
        for (const index of nearest.indices.subarray(0, nearest.count)) {
          const wait = Math.abs(other.patches[PATCH_SIZE * index + TIME] - layer.patches[PATCH_SIZE * patch + TIME]);
          const isSeam = other.pass === pass && other.scanner === layer.scanner && wait < 3;
          if (!isSeam) least = Math.min(least, distanceTo(other, index, point));
        }
      }
      distances.push(least);
    }
  }
  return Float64Array.from(distances);
}
