import { dense, type Vec3 } from "@fleetpose/geometry";
import { compareDescriptors, keyOf, type Likeness } from "@fleetpose/registration";
import kd from "kd-tree-javascript";
import type { Atlas } from "./atlas.ts";

/** Nodes whose keys are nearest, and whose descriptors are then compared in full. */
const SHORTLIST = 200;

interface Spot {
  readonly x: number;
  readonly y: number;
  readonly z: number;
  readonly node: number;
}

export interface Lookalike extends Likeness {
  readonly node: number;
}

function distance(a: Spot, b: Spot): number {
  return Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2 + (a.z - b.z) ** 2);
}

/** Finds a map's nodes by where they are, or by what they look like. */
export class PlaceIndex {
  readonly #atlas: Atlas;
  readonly #tree: kd.kdTree<Spot>;
  readonly #keys: Float32Array[] = [];

  /** It knows the nodes below `count`. */
  constructor(atlas: Atlas, count: number = atlas.size) {
    const spots = atlas.map.poses.slice(0, count).map(({ translation: [x, y, z] }, node) => ({ x, y, z, node }));
    this.#atlas = atlas;
    this.#tree = new kd.kdTree(spots, distance, ["x", "y", "z"]);
  }

  /** Up to `most` nodes within `radius` metres, nearest first. */
  near([x, y, z]: Vec3, radius: number, most: number): number[] {
    return this.#tree
      .nearest({ x, y, z, node: -1 }, most, radius)
      .sort(([a, first], [b, second]) => first - second || a.node - b.node)
      .map(([{ node }]) => node);
  }

  /** Those of some nodes that look most like a descriptor, best first. */
  alike(descriptor: Uint8Array, nodes: readonly number[]): Lookalike[] {
    const key = keyOf(descriptor);
    const closeness = (node: number): number => {
      this.#keys[node] ??= keyOf(this.#atlas.descriptorOf(node));
      return dense.dot(key, this.#keys[node]);
    };
    return nodes
      .map((node) => ({ node, closeness: nodes.length > SHORTLIST ? closeness(node) : 0 }))
      .sort((a, b) => b.closeness - a.closeness)
      .slice(0, SHORTLIST)
      .map(({ node }) => ({ node, ...compareDescriptors(descriptor, this.#atlas.descriptorOf(node)) }))
      .sort((a, b) => b.similarity - a.similarity);
  }
}
