import { mat3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { Correction } from "../correction.ts";
import type { Mark, Sighting } from "../survey.ts";
import type { Tie, TieEnd } from "./tie.ts";

function endOf({ pass, time, position }: Sighting, corrections: readonly Correction[]): TieEnd {
  return { pass, time, arm: vec3.sub(position, corrections[pass].track.positionAt(time)) };
}

function placeOf({ pass, time, position }: Sighting, corrections: readonly Correction[]): Vec3 {
  return corrections[pass].corrected(position, time);
}

/** For each sighting, how far it lies from the known coordinates or, on axes that have none, from the sightings' mean. */
export function markResiduals({ sightings, known }: Mark, corrections: readonly Correction[]): Vec3[] {
  const places = sightings.map((sighting) => placeOf(sighting, corrections));
  const mean = vec3.scale(places.reduce(vec3.add, vec3.ZERO), 1 / places.length);
  const target = mean.map((value, axis) =>
    known && !Number.isNaN(known.position[axis]) ? known.position[axis] : value,
  );
  return places.map((place) => vec3.sub(place, vec3.at(target, 0)));
}

/** On each axis, every sighting is tied to the known coordinate or else to every other sighting. */
export function markTies({ sightings, known }: Mark, corrections: readonly Correction[]): Tie[] {
  return ([0, 1, 2] as const).flatMap((direction) =>
    sightings.flatMap((sighting, index): Tie[] => {
      const normal = vec3.at(mat3.IDENTITY, 3 * direction);
      const common = {
        kind: "mark",
        from: endOf(sighting, corrections),
        normal,
        firmNormal: normal,
        direction,
      } as const;
      const own = placeOf(sighting, corrections)[direction];
      if (known && !Number.isNaN(known.position[direction])) {
        const variance = sighting.sigma ** 2 + known.sigma ** 2;
        return [{ ...common, to: null, gap: own - known.position[direction], variance, share: 1 }];
      }
      return sightings.slice(0, index).map((other) => ({
        ...common,
        to: endOf(other, corrections),
        gap: own - placeOf(other, corrections)[direction],
        variance: sighting.sigma ** 2 + other.sigma ** 2,
        share: 2 / sightings.length,
      }));
    }),
  );
}
