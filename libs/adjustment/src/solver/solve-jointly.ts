import { FleetposeError } from "@fleetpose/errors";
import type { Survey } from "../survey.ts";
import { type Layer, placeLayers } from "../ties/layers.ts";
import { markTies } from "../ties/mark-ties.ts";
import { surfaceTies } from "../ties/surface-ties.ts";
import type { Tie } from "../ties/tie.ts";
import type { Stage } from "./annealing.ts";
import { JointProblem } from "./joint-problem.ts";
import { knotTimes, type Span, totalOf } from "./sections.ts";

const TIES_A_SECTION = 15;

/** Seconds. Passes that are tied to each other fill the matrix, and their sections are no shorter than the second. */
const [SHORTEST, SHORTEST_COUPLED, LONGEST] = [0.05, 0.2, 1];

/** The automatic length is doubled until one solution has no more sections than this, nor products of blocks. */
const [MOST_SECTIONS, MOST_WORK] = [40_000, 4e6];

/** A stage ends when the knots move by less than this share of its blur, or after so many rounds. */
const [SETTLED, MOST_ROUNDS] = [0.25, 5];

/** Metres of blur below which the ties show the errors in full. */
const FINE = 0.04;

export interface JointSolution {
  readonly problem: JointProblem;
  readonly ties: readonly Tie[];
  /** Seconds, for each pass. */
  readonly sectionLengths: readonly number[];
}

/** As short as the ties can support: the prior, not the length, keeps thin sections from sliding. */
function automaticLength(ties: readonly Tie[], spans: readonly Span[][]): number {
  const seconds = totalOf(spans.flat());
  const tied = new Set(ties.map(({ from }) => `${from.pass} ${Math.floor(from.time)}`)).size;
  const isCoupled = ties.filter(({ to }) => to).length > ties.length / 2;
  const length = Math.min(
    Math.max((TIES_A_SECTION * tied) / ties.length, isCoupled ? SHORTEST_COUPLED : SHORTEST),
    LONGEST,
  );
  return Math.max(length, seconds / MOST_SECTIONS);
}

function start(
  survey: Survey,
  spans: readonly Span[][],
  ties: readonly Tie[],
  blur: number,
  sections: number | null,
): JointSolution {
  for (let length = automaticLength(ties, spans); ; length *= 2) {
    const sectionLengths = spans.map((own) => (sections ? Math.max(totalOf(own) / sections, 0.002) : length));
    const knots = survey.passes.map(({ track }, i) => knotTimes(spans[i], sectionLengths[i], track.start, track.end));
    const problem = new JointProblem(survey, knots);
    if (problem.improve(ties, blur, sections ? 10 * MOST_WORK : MOST_WORK) !== null)
      return { problem, ties, sectionLengths };
    if (sections || length > totalOf(spans.flat())) {
      const cure = sections ? "Ask for fewer, or leave the choice to the program" : "Adjust fewer passes at a time";
      throw new FleetposeError(
        "limit-exceeded",
        `The passes tie too many sections to each other to be solved. ${cure}.`,
      );
    }
  }
}

/** Matches and solves by turns, from coarse to fine. `firstTies` are those of the first stage. It yields the share done. */
export function* solveJointly(
  survey: Survey,
  layers: readonly Layer[],
  spans: readonly Span[][],
  firstTies: readonly Tie[],
  stages: readonly Stage[],
  sections: number | null,
): Generator<number, JointSolution> {
  const { problem, sectionLengths } = start(survey, spans, firstTies, stages[0].blur, sections);
  const match = (slack: number): Tie[] => {
    placeLayers(layers, problem.corrections);
    return surfaceTies(layers, survey.passes, slack).concat(
      survey.marks.flatMap((mark) => markTies(mark, problem.corrections)),
    );
  };
  for (const [index, { blur, slack }] of stages.entries()) {
    for (let round = 0, moved = Infinity; moved > SETTLED * blur && round < MOST_ROUNDS; round++) {
      const ties = match(slack);
      moved = problem.improve(ties, blur) ?? 0;
      problem.learn(ties, blur < FINE);
      yield (index + round / MOST_ROUNDS) / stages.length;
    }
  }
  return { problem, ties: match(stages[stages.length - 1].slack), sectionLengths };
}
