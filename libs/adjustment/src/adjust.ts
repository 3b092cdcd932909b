import { FleetposeError } from "@fleetpose/errors";
import type { Vec3 } from "@fleetpose/geometry";
import { cloudDistances } from "./cloud-distances.ts";
import { Correction } from "./correction.ts";
import { looseStretches, type Stretch } from "./coverage.ts";
import { type Stage, stagesFor } from "./solver/annealing.ts";
import type { BiasAtRange } from "./solver/scanner-bias.ts";
import { measuredSpans, type Span, totalOf } from "./solver/sections.ts";
import { solveJointly } from "./solver/solve-jointly.ts";
import type { Survey } from "./survey.ts";
import { type Layer, layersOf, placeLayers } from "./ties/layers.ts";
import { markResiduals, markTies } from "./ties/mark-ties.ts";
import { surfaceTies } from "./ties/surface-ties.ts";
import { type Tie, trust } from "./ties/tie.ts";
import { fitSections } from "./variants/independent-sections.ts";
import { fitPoles } from "./variants/poles.ts";

/** All but the first are published methods, which need one pass and a reference. */
export type Method = "joint" | "sections" | "rigid" | "poles";

export interface Settings {
  readonly method: Method;
  /** For each pass. Null leaves it to the method. */
  readonly sections: number | null;
  /** Metres: how far apart the passes may start. */
  readonly search: number;
}

interface Fit {
  readonly correction: Correction;
  readonly sections: number;
  /** At each knot: along the track, across it and up. Only the joint method has them. */
  readonly sigmas?: readonly Vec3[];
  readonly steps?: readonly { readonly time: number; readonly jump: Vec3 }[];
  readonly scannerBias?: readonly BiasAtRange[];
}

export interface AdjustedPass extends Fit {
  /** When it measured. */
  readonly spans: readonly Span[];
  /** Those that fit in the end. */
  readonly ties: Readonly<Record<Tie["kind"], number>>;
  readonly loose: readonly Stretch[];
  /** Cloud to cloud, at the same sample. */
  readonly distances: { readonly before: Float64Array; readonly after: Float64Array };
}

export interface Adjustment {
  readonly passes: readonly AdjustedPass[];
  /** For each mark, the residual of each sighting. */
  readonly marks: readonly { readonly before: readonly Vec3[]; readonly after: readonly Vec3[] }[];
}

/** With fewer surface ties than this, and no mark, a pass does not overlap. */
const LEAST_TIES = 30;

/** Metres of track in a section of the published method, unless a count is given. */
const PUBLISHED_SECTION = 0.6;

/** A tie fits if it keeps this much of its weight. */
const FITS = 0.25;

/** Thrown for a pass that nothing ties, so that the caller can name its file. */
export class NoOverlap extends FleetposeError {
  readonly pass: number;

  constructor(pass: number) {
    super("no-overlap", `Pass ${pass + 1} has no surface in common with another.`);
    this.pass = pass;
  }
}

function countTies(ties: readonly Tie[], pass: number): Record<Tie["kind"], number> {
  const counts = { surface: 0, twin: 0, mark: 0 };
  for (const { kind, from, to } of ties) if (from.pass === pass || to?.pass === pass) counts[kind]++;
  return counts;
}

function checkOverlap({ passes, reference, marks }: Survey, ties: readonly Tie[]): void {
  const isTied = (some: readonly Tie[], pass: number): boolean => {
    const { surface, twin, mark } = countTies(some, pass);
    return mark > 0 || surface + twin >= LEAST_TIES;
  };
  // Where other clouds were given, a pass that meets only itself is a mistake in the call.
  const hasOthers = reference !== null || passes.length > 1;
  const outward = ties.filter(({ kind, from, to }) => !hasOthers || kind === "mark" || from.pass !== to?.pass);
  const lonely = passes.findIndex((_, pass) => !isTied(outward, pass));
  if (lonely >= 0) throw new NoOverlap(lonely);
  const anchors = outward.filter(({ kind, to }) => kind === "surface" && !to);
  if (reference && marks.length === 0 && anchors.length < LEAST_TIES) throw new NoOverlap(0);
}

interface Setting {
  readonly survey: Survey;
  readonly layers: readonly Layer[];
  readonly spans: readonly Span[][];
  readonly stages: readonly Stage[];
}

type Solution = { fits: Fit[]; ties: Tie[] };

function* joint(
  { survey, layers, spans, stages }: Setting,
  firstTies: readonly Tie[],
  sections: number | null,
): Generator<number, Solution> {
  const { problem, sectionLengths, ...last } = yield* solveJointly(survey, layers, spans, firstTies, stages, sections);
  const ties = last.ties.filter((tie) => trust(problem.residualOf(tie), problem.varianceOf(tie)) > FITS);
  const fits = problem.chains.map((chain, pass): Fit => {
    const { correction } = chain;
    const { times } = correction;
    return {
      correction,
      sections: Math.max(Math.round(totalOf(spans[pass]) / sectionLengths[pass]), 1),
      sigmas: Array.from(times, (_, knot) => problem.sigmaAt(chain, knot)),
      steps: chain.steps.map(({ from, to, jump }) => ({ time: (times[from] + times[to]) / 2, jump })),
      scannerBias: problem.biases[pass].byRange(ties.filter(({ kind, from }) => kind === "twin" && from.pass === pass)),
    };
  });
  return { fits, ties };
}

function* published({ survey, layers, spans, stages }: Setting, settings: Settings): Generator<number, Solution> {
  const { passes, reference } = survey;
  if (!reference || passes.length > 1) throw new Error("The published methods take one pass and a reference.");
  const { track } = passes[0];
  const span: Span = [spans[0][0][0], spans[0][spans[0].length - 1][1]];
  const usual = Math.ceil((track.distanceAt(span[1]) - track.distanceAt(span[0])) / PUBLISHED_SECTION) || 1;
  const count = settings.method === "rigid" ? 1 : (settings.sections ?? usual);
  const byPoles = settings.method === "poles" ? fitPoles(passes[0], reference, settings.search) : null;
  // No rigid fit matches a bent pass closely, so finer stages would fit one part of it and give up the rest.
  const fitting = count === 1 ? [stages[0], stages[0], stages[0]] : stages;
  const correction = byPoles ?? (yield* fitSections(survey, layers, span, fitting, count));
  placeLayers(layers, [correction]);
  const ties = surfaceTies(layers, passes, stages[stages.length - 1].slack).filter(
    (tie) => trust(tie.gap, tie.variance) > FITS,
  );
  return { fits: [{ correction, sections: byPoles ? byPoles.times.length - 1 : count }], ties };
}

/** Finds the correction of each pass. It yields the share that is done. */
export function* adjust(survey: Survey, settings: Settings): Generator<number, Adjustment> {
  const { passes, marks, reference } = survey;
  const layers = layersOf(survey);
  const stages = stagesFor(settings.search);
  const sightings = marks.flatMap((mark) => mark.sightings);
  const spans = passes.map((pass, i) =>
    measuredSpans(
      pass,
      sightings.filter((one) => one.pass === i).map(({ time }) => time),
    ),
  );
  const unmoved = passes.map(({ track }) => new Correction(track, Float64Array.of(track.start, track.end)));
  const measure = (): Float64Array[] =>
    passes.map((_, pass) => cloudDistances(layers, pass, reference !== null, settings.search));
  const firstTies = surfaceTies(layers, passes, stages[0].slack).concat(
    marks.flatMap((mark) => markTies(mark, unmoved)),
  );
  checkOverlap(survey, firstTies);
  const before = measure();
  const setting = { survey, layers, spans, stages };
  const { fits, ties } = yield* settings.method === "joint"
    ? joint(setting, firstTies, settings.sections)
    : published(setting, settings);
  if (settings.method === "joint") checkOverlap(survey, ties);
  const after = measure();
  const corrections = fits.map(({ correction }) => correction);
  return {
    passes: fits.map((fit, pass) => ({
      ...fit,
      spans: spans[pass],
      ties: countTies(ties, pass),
      loose: looseStretches(passes[pass].track, pass, spans[pass], ties),
      distances: { before: before[pass], after: after[pass] },
    })),
    marks: marks.map((mark) => ({ before: markResiduals(mark, unmoved), after: markResiduals(mark, corrections) })),
  };
}
