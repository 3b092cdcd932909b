// The published method, for comparison: each section is fitted rigidly by itself, and the fits are interpolated.
import { dense, type Pose, se3, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import { Correction, KNOT_SIZE } from "../correction.ts";
import type { Stage } from "../solver/annealing.ts";
import { knotTimes, type Span } from "../solver/sections.ts";
import type { Survey } from "../survey.ts";
import { type Layer, placeLayers } from "../ties/layers.ts";
import { surfaceTies } from "../ties/surface-ties.ts";
import { type Tie, trust } from "../ties/tie.ts";
import { IntervalFinder, type Track } from "../track.ts";

const ROUNDS = 3;

/** As a share of one tie's weight, and metres of lever. It only keeps a section with too few ties finite. */
const [DAMPING, LEVER] = [0.01, 5];

/** Seconds between the knots that sample the fits. */
const SAMPLING = 0.1;

interface Section {
  readonly time: number;
  readonly centre: Vec3;
  /** About the centre. */
  fit: Pose;
}

function shiftOf({ centre, fit }: Section, position: Vec3): Vec3 {
  const arm = vec3.sub(position, centre);
  return vec3.sub(se3.apply(fit, arm), arm);
}

function improve(section: Section, ties: readonly Tie[], track: Track, blur: number): void {
  const [matrix, rightSide] = [new Float64Array(36), new Float64Array(6)];
  for (let i = 0; i < 6; i++) matrix[7 * i] = DAMPING * (i < 3 ? 1 : LEVER ** 2);
  for (const { from, normal, gap, variance, share } of ties) {
    const arm = so3.rotate(
      section.fit.rotation,
      vec3.sub(vec3.add(track.positionAt(from.time), from.arm), section.centre),
    );
    const slopes = [...normal, ...vec3.cross(arm, normal)];
    const weight = share * trust(gap, variance + blur * blur);
    for (let i = 0; i < 36; i++) matrix[i] += weight * slopes[Math.floor(i / 6)] * slopes[i % 6];
    dense.addInPlace(rightSide, slopes, -weight * gap);
  }
  const step = dense.solve(matrix, 6, rightSide);
  section.fit = {
    rotation: so3.multiply(so3.exp(vec3.at(step, 3)), section.fit.rotation),
    translation: vec3.add(section.fit.translation, vec3.at(step, 0)),
  };
}

function setKnot({ values }: Correction, knot: number, shift: Vec3, rotation: Pose["rotation"]): void {
  values.set([...shift, ...so3.log(rotation)], KNOT_SIZE * knot);
}

/** Moves each section as a whole. Knots come in pairs, at its two ends, between which a rigid fit is sampled. */
function piecewise(track: Track, sections: readonly Section[], length: number): Correction {
  const samples = Math.ceil(length / SAMPLING) + 1;
  const times = Float64Array.from(
    { length: samples * sections.length },
    (_, knot) => sections[Math.floor(knot / samples)].time + 0.9999 * length * ((knot % samples) / (samples - 1) - 0.5),
  );
  const correction = new Correction(track, times);
  times.forEach((time, knot) => {
    const section = sections[Math.floor(knot / samples)];
    setKnot(correction, knot, shiftOf(section, track.positionAt(time)), section.fit.rotation);
  });
  return correction;
}

/** Linear and spherical, between the sections' middles. */
function interpolated(track: Track, sections: readonly Section[], span: Span, length: number): Correction {
  const padded = sections.length > 1 ? sections : [sections[0], { ...sections[0], time: sections[0].time + 1 }];
  const finder = new IntervalFinder(Float64Array.from(padded, ({ time }) => time));
  const correction = new Correction(track, knotTimes([span], Math.min(length / 2, SAMPLING), track.start, track.end));
  correction.times.forEach((time, knot) => {
    finder.seek(time);
    const [before, after] = padded.slice(finder.index, finder.index + 2);
    const position = track.positionAt(time);
    const shift = vec3.lerp(shiftOf(before, position), shiftOf(after, position), finder.fraction);
    setKnot(correction, knot, shift, so3.slerp(before.fit.rotation, after.fit.rotation, finder.fraction));
  });
  return correction;
}

/** For one pass and a reference. One section is one rigid fit. It yields the share done. */
export function* fitSections(
  { passes }: Survey,
  layers: readonly Layer[],
  span: Span,
  stages: readonly Stage[],
  count: number,
): Generator<number, Correction> {
  const { track } = passes[0];
  const length = (span[1] - span[0]) / count;
  const sections = Array.from({ length: count }, (_, i): Section => {
    const time = span[0] + (i + 0.5) * length;
    return { time, centre: track.positionAt(time), fit: se3.IDENTITY };
  });
  for (let round = 0; round < ROUNDS * stages.length; round++) {
    const { blur, slack } = stages[Math.floor(round / ROUNDS)];
    const groups = sections.map((): Tie[] => []);
    placeLayers(layers, [piecewise(track, sections, length)]);
    for (const tie of surfaceTies(layers, passes, slack)) {
      if (!tie.to) groups[Math.min(Math.max(Math.floor((tie.from.time - span[0]) / length), 0), count - 1)].push(tie);
    }
    for (const [i, section] of sections.entries()) improve(section, groups[i], track, blur);
    yield round / (ROUNDS * stages.length);
  }
  return interpolated(track, sections, span, length);
}
