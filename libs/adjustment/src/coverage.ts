import { mat3 } from "@fleetpose/geometry";
import type { Span } from "./solver/sections.ts";
import type { Direction, Tie } from "./ties/tie.ts";
import type { Track } from "./track.ts";

/** A place is held in a direction if the ties within HOLD metres of track each way fix it to TOLERANCE metres. */
const [HOLD, TOLERANCE] = [15, 0.02];

/** So many ties must agree, so that a chance match of leaves holds nothing. A marked point is enough by itself. */
const LEAST_TIES = 4;

export interface Stretch {
  readonly from: number;
  readonly to: number;
  readonly metres: number;
  /** Those in which nothing holds it. */
  readonly directions: readonly Direction[];
}

/** The stretches of a pass's spans that its ties leave free. The ties must be those that fit. */
export function looseStretches(track: Track, pass: number, spans: readonly Span[], ties: readonly Tie[]): Stretch[] {
  const metres = Math.floor(track.distanceAt(track.end)) + 1;
  const [information, counts] = [new Float64Array(3 * metres), new Float64Array(3 * metres)];
  const axesByMetre = new Map<number, mat3.Mat3>();
  for (const { kind, from, to, firmNormal, variance, share } of ties) {
    for (const end of [from, to]) {
      if (end?.pass !== pass) continue;
      const metre = Math.floor(track.distanceAt(end.time));
      const axes = axesByMetre.get(metre) ?? track.axesAt(end.time);
      axesByMetre.set(metre, axes);
      mat3.apply(axes, firmNormal).forEach((component, direction) => {
        if (Math.abs(component) < 0.2 || (kind === "twin" && direction < 2)) return;
        information[3 * metre + direction] +=
          (share * component ** 2) / (kind === "mark" ? Math.min(variance, TOLERANCE ** 2 / 2) : variance);
        counts[3 * metre + direction] += kind === "mark" ? LEAST_TIES : share;
      });
    }
  }
  const looseAt = (metre: number): Direction[] =>
    ([0, 1, 2] as const).filter((direction) => {
      let [known, count] = [0, 0];
      for (let near = Math.max(metre - HOLD, 0); near <= Math.min(metre + HOLD, metres - 1); near++) {
        known += information[3 * near + direction];
        count += counts[3 * near + direction];
      }
      return known < TOLERANCE ** -2 || count < LEAST_TIES;
    });
  const stretches: Stretch[] = [];
  for (const [start, end] of spans) {
    let open: { from: number; directions: Direction[] } = { from: start, directions: [] };
    const close = (to: number): void => {
      const length = track.distanceAt(to) - track.distanceAt(open.from);
      if (open.directions.length > 0 && to > open.from) stretches.push({ ...open, to, metres: length });
    };
    for (let time = start, last = -1; time < end; time += 0.05) {
      const metre = Math.floor(track.distanceAt(time));
      const directions = metre === last ? open.directions : looseAt(metre);
      last = metre;
      if (String(directions) === String(open.directions)) continue;
      close(time);
      open = { from: time, directions };
    }
    close(end);
  }
  return stretches;
}
