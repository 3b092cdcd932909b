// Adjusts simulated passes with no files between, and scores them against their truth.
import {
  type Adjustment,
  adjust,
  type Correction,
  findPatches,
  type Pass,
  type Settings,
  type Survey,
  Thinner,
  Track,
} from "@fleetpose/adjustment";
import { type Vec3, vec3 } from "@fleetpose/geometry";
import type { SimulatedPass } from "@fleetpose/simulation";

function finish<T>(work: Generator<number, T>): T {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

function posesOf({ duration }: SimulatedPass): Float64Array {
  return Float64Array.from({ length: Math.round(100 * duration) + 1 }, (_, i) => i / 100);
}

/** Positions are rounded to the millimetre, as a LAS file has them. */
export function patchesOf(simulated: Pick<SimulatedPass, "lines">, track: Track | null = null): Float64Array {
  const lines = [...simulated.lines()];
  const thinner = new Thinner(lines.reduce((sum, { times }) => sum + times.length, 0));
  for (const { positions } of lines) {
    for (let at = 0; at < positions.length; at++) positions[at] = Math.round(1000 * positions[at]) / 1000;
    for (let at = 0; at < positions.length; at += 3) thinner.count(positions[at], positions[at + 1], positions[at + 2]);
  }
  thinner.plan(1e7);
  for (const { positions, times, scanner } of lines) {
    for (let i = 0; i < times.length; i++) {
      if (!thinner.draw(positions[3 * i], positions[3 * i + 1], positions[3 * i + 2])) continue;
      thinner.keep(positions[3 * i], positions[3 * i + 1], positions[3 * i + 2], times[i], scanner);
    }
  }
  return finish(findPatches(thinner.cloud, track));
}

export function passOf(simulated: SimulatedPass): Pass {
  const { stated, recordedAt } = simulated;
  const times = posesOf(simulated);
  const track = new Track(times, Float64Array.from([...times].flatMap((time) => recordedAt(time).translation)));
  const accuracy = stated
    ? { times, horizontal: times.map((time) => stated(time)[0]), vertical: times.map((time) => stated(time)[1]) }
    : null;
  return { track, patches: patchesOf(simulated, track), accuracy };
}

export function solve(survey: Pick<Survey, "passes"> & Partial<Survey>, settings: Partial<Settings> = {}): Adjustment {
  return finish(
    adjust({ reference: null, marks: [], ...survey }, { method: "joint", sections: null, search: 2, ...settings }),
  );
}

/** Of the position at 100 Hz, with or without a correction. */
export function errorsOf(simulated: SimulatedPass, correction?: Correction): Vec3[] {
  return Array.from(posesOf(simulated), (time) =>
    vec3.sub(
      vec3.add(simulated.recordedAt(time).translation, correction?.shiftAt(time) ?? vec3.ZERO),
      simulated.truthAt(time).translation,
    ),
  );
}

export function rms(errors: readonly Vec3[]): number {
  return Math.sqrt(errors.reduce((sum, error) => sum + vec3.dot(error, error), 0) / errors.length);
}

export function largest(errors: readonly Vec3[], size: (error: Vec3) => number = vec3.norm): number {
  return errors.reduce((most, error) => Math.max(most, Math.abs(size(error))), 0);
}

/** The RMS of the mean error of `rail`'s passes at each place. They share it, so no consensus can see it. */
export function sharedError(passes: readonly SimulatedPass[]): number {
  const alongLine = passes.map((pass, i) => (i % 2 === 0 ? errorsOf(pass) : errorsOf(pass).reverse()));
  return rms(
    alongLine[0].map((_, k) => vec3.scale(alongLine.map((errors) => errors[k]).reduce(vec3.add), 1 / passes.length)),
  );
}
