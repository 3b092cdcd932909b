/** One stage from coarse to fine. */
export interface Stage {
  /** Metres by which the passes may still be off. */
  readonly blur: number;
  /** Metres within which a patch looks for its partner, beyond its own size. */
  readonly slack: number;
}

/** Metres. */
const [FINEST, LEAST_SLACK] = [0.002, 0.05];

/** Stages for passes that start up to `search` metres apart. */
export function stagesFor(search: number): Stage[] {
  const stages: Stage[] = [];
  for (let blur = search / 4; blur > FINEST; blur /= blur > 0.03 ? 2 : 3) {
    stages.push({ blur, slack: Math.max(4 * blur, LEAST_SLACK) });
  }
  return [...stages, { blur: FINEST / 2, slack: LEAST_SLACK }];
}
