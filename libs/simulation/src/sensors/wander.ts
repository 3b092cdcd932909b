import { type Vec3, vec3 } from "@fleetpose/geometry";
import type { Random } from "../random.ts";

export interface WanderModel {
  readonly sigma: number;
  /** Of the third axis, if it differs. */
  readonly verticalSigma?: number;
  /** Correlation time. */
  readonly seconds: number;
}

/** A first-order Gauss-Markov process on three axes, already in its steady state. Each call moves it on by `step`. */
export function wander({ sigma, verticalSigma, seconds }: WanderModel, step: number, random: Random): () => Vec3 {
  const memory = Math.exp(-step / seconds);
  const renewal = Math.sqrt(1 - memory * memory);
  let value = random.normal3(sigma, verticalSigma);
  return () => {
    value = vec3.addScaled(vec3.scale(value, memory), random.normal3(sigma, verticalSigma), renewal);
    return value;
  };
}
