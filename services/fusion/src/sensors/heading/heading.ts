// What a receiver says of the attitude, and the search for the first heading.
import { positionOf, velocityOf } from "@fleetpose/estimation";
import { so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { TimedSolution } from "@fleetpose/messages";
import { type Restart, type Situation, turned } from "../../live/restart.ts";
import { test, weighted } from "../../live/weighing.ts";
import { attach } from "../../propagation.ts";
import { newestEstimate, newestNode, type Track } from "../../track.ts";
import { receiverClocks, takeReached, worldFromLocalAt } from "../gnss/epochs.ts";
import { gnssMemory } from "../gnss/memory.ts";
import type { Observation, Sensor } from "../sensor.ts";
import { vehicleAxes } from "../vehicle/memory.ts";
import { askewBlockName, askewBlocks } from "./askew.ts";
import { linearizeAttitude } from "./attitude-factor.ts";
import { attitudeFactors } from "./attitude-sensors.ts";
import { headingCheck, mendHeadings } from "./check.ts";
import { linearizeDirection } from "./direction-factor.ts";
import { findHeading, type HeadingSearch } from "./search.ts";

const GATE = 25;
/** Radians. A heading that is found this near to the assumed one confirms it. */
const CONFIRMING = 0.5;
/** m/s by which the velocity must have changed before an assumed heading can be put to the test. */
const TELLING_CHANGE = 1;
/** With the wrong axis forward, a change of velocity goes the wrong way. This share of its effect is the sigma of that. */
const WRONG_WAY_SHARE = 0.7;

interface HeadingMemory {
  readonly waiting: TimedSolution[];
  readonly search: HeadingSearch;
  /** While the heading is assumed: the body when the last fix came. */
  placed: { readonly epoch: number; readonly time: number; readonly position: Vec3; readonly velocity: Vec3 } | null;
}

function headingMemory({ memories }: Track): HeadingMemory {
  return memories.heading as HeadingMemory;
}

function notePlace(track: Track): void {
  const memory = headingMemory(track);
  const [{ lastEpoch: epoch }, state] = [gnssMemory(track), newestEstimate(track)];
  if (epoch !== memory.placed?.epoch)
    memory.placed = { epoch, time: newestNode(track).time, position: positionOf(state), velocity: velocityOf(state) };
}

function observe(track: Track): Observation[] {
  const { world, rig, basis } = track;
  if (basis.course === "assumed") notePlace(track);
  if (!world) return [];
  return takeReached(track, headingMemory(track).waiting, receiverClocks(track)).flatMap((epoch) => {
    const { time, antenna: source } = epoch;
    const { position, propagation } = attach(track, time, receiverClocks(track));
    const factors = attitudeFactors(
      rig,
      epoch,
      worldFromLocalAt(track, world, epoch),
      propagation,
      track.model.at[askewBlockName(source)] ?? null,
    );
    return factors.map((factor) => ({ position, factor, time, source, gate: GATE }));
  });
}

function frameSigma(track: Track): number | null {
  const { placed } = headingMemory(track);
  if (track.basis.course !== "assumed" || !placed) return null;
  const coasted = vec3.addScaled(placed.position, placed.velocity, newestNode(track).time - placed.time);
  return WRONG_WAY_SHARE * vec3.distance(coasted, positionOf(newestEstimate(track)));
}

/** Runs the recent frames again once the heading is found, so that nothing stays linearised at a wrong one. */
function restart({ window, recent, newest }: Situation): Restart | null {
  const { basis, world, rig } = window;
  const isAssumed = basis.course === "assumed";
  const hasChanged = (): boolean =>
    recent.some(({ velocity }) => vec3.distance(velocity, newest.velocity) > TELLING_CHANGE);
  if (!world || newest.frame.gnss.length === 0 || !(basis.alignment === "no_heading" || (isAssumed && hasChanged())))
    return null;
  const found = findHeading(rig, world, recent, headingMemory(window).search);
  if (!found || (isAssumed && found.course)) return null;
  if (isAssumed && so3.angle(found.turn) < CONFIRMING) {
    window.amend({ course: null });
    return null;
  }
  const up = so3.unrotate(recent[0].rotation, [0, 0, 1]);
  const vehicleFromBody = found.forward && vehicleAxes(found.forward, up);
  return {
    basis: { alignment: "aligned", levelled: true, course: found.course, vehicleFromBody },
    frames: turned(recent, found.turn),
    keepsRecent: false,
  };
}

export const heading: Sensor = {
  name: "heading",
  blocks: askewBlocks,
  factors: { attitude: linearizeAttitude, direction: linearizeDirection },
  createMemory: (): HeadingMemory => ({ waiting: [], search: { forward: null, lastFit: -Infinity }, placed: null }),
  take(track, { gnss }): void {
    if (track.basis.alignment !== "aligned") return;
    const telling = gnss.filter(({ solution }) => solution.baseline ?? solution.heading ?? solution.attitude);
    headingMemory(track).waiting.push(...telling);
  },
  observe,
  frameSigma,
  checks: [headingCheck],
  mends: { heading: mendHeadings },
  live: {
    weigh: (window, observation) =>
      test(window, observation).chiSquared <= observation.gate ? weighted(window, observation, 1) : null,
    restart,
  },
};
