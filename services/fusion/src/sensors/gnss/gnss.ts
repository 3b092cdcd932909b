import type { WorldFrame } from "@fleetpose/geodesy";
import { type Quat, so3, type Vec3, vec3 } from "@fleetpose/geometry";
import type { GnssMount, Place, Rig } from "@fleetpose/messages";
import { type Advice, listed, type RigError } from "../../calibration.ts";
import type { Frame } from "../../frame.ts";
import { fromScratch, type Restart, type Situation, sinceStart } from "../../live/restart.ts";
import { type Block, entries } from "../../state-model.ts";
import type { Track } from "../../track.ts";
import type { Sensor } from "../sensor.ts";
import { gnssRepeatsCheck } from "./check-repeats.ts";
import { velocityCheck } from "./check-velocity.ts";
import { FIXES_TO_TRUST } from "./dispute.ts";
import { firstFix } from "./epochs.ts";
import { weighEpoch } from "./gate.ts";
import { createGnssMemory, emptyFixReport, gnssMemory } from "./memory.ts";
import { withoutRepeats, withoutVelocities } from "./mend.ts";
import { observeEpochs, renewSlowError } from "./observe.ts";
import { linearizeGnssPosition } from "./position-factor.ts";
import { linearizeGnssVelocity } from "./velocity-factor.ts";

/** Seconds over which a receiver's slow error forgets itself. */
const BIAS_TIME = 90;
/** Metres by which a lever arm that is right may be off. */
const LEVER_ARM_SIGMA = 0.005;
/** A lever arm is not told closer than this, in metres, or than this share of the fixes' sigma. */
const LEVER_ARM_DOUBT = 0.03;
const FIX_SIGMA_SHARE = 0.25;
/** Metres. A smaller error is corrected without a word. */
const WORTH_TELLING = 0.08;
/** While the fixes and the estimate disagree, either may be wrong. This share of the distance is added to the sigma. */
const DISPUTED_SHARE = 0.35;
/** Times that a start is run again without its first fixes. */
const MOST_RETRIES = 3;

function adviseOnLeverArm({ name, leverArm }: GnssMount, { values, sigmas }: RigError): Advice | null {
  const error = vec3.at(values, 0);
  const text =
    `The motion puts the lever_arm of ${name} at ${listed(vec3.add(leverArm, error), 2)} m, give or take ` +
    `${listed(sigmas, 2)}, where the rig has ${listed(leverArm, 2)}. The estimate was used; measure it again.`;
  return vec3.norm(error) < WORTH_TELLING ? null : { code: "lever-arm", sensor: name, text };
}

function blocks({ gnss: [antenna], imu, lidar }: Rig): Block[] {
  if (!antenna) return [];
  const sensor = antenna.name;
  const leverArm: Block = {
    name: "leverArm",
    sensor,
    entries: entries(3, 0.3, 3e-5, 0.05),
    claim: {
      blame: 2,
      sigmas: Array(3).fill(LEVER_ARM_SIGMA),
      trusted: null,
      doubt: (track) => Array(3).fill(Math.max(LEVER_ARM_DOUBT, FIX_SIGMA_SHARE * gnssMemory(track).sigma)),
      advise: (error) => adviseOnLeverArm(antenna, error),
    },
  };
  return [
    { name: "gnssBias", sensor, entries: entries(3, 1, 0, Infinity), correlationTime: BIAS_TIME },
    ...(imu || lidar.length > 0 ? [leverArm] : []),
    // Many receivers give the mean velocity since their last epoch.
    ...(imu ? [{ name: "velocityLag", sensor, entries: entries(1, 0.1, 1e-4, 0.02) }] : []),
  ];
}

function take(track: Track, { gnss }: Frame): void {
  const memory = gnssMemory(track);
  memory.report = emptyFixReport();
  if (!track.world) return;
  memory.positions.push(...gnss.filter(({ solution }) => solution.position && solution.covariance));
  memory.velocities.push(...gnss.filter(({ solution }) => solution.velocity));
}

function locate(
  rig: Rig,
  frame: Frame,
  world: WorldFrame | null,
  rotation: Quat,
): { position: Vec3; velocity?: Vec3 } | null {
  const fix = firstFix(frame);
  if (!fix || !world) return null;
  const antenna = world.fromGeodetic(fix.solution.position as Place);
  const position = vec3.sub(antenna, so3.rotate(rotation, rig.gnss[fix.antenna].leverArm));
  return { position, velocity: fix.solution.velocity?.value };
}

function doubtsStart(track: Track): boolean {
  const { run, firstAccepted } = gnssMemory(track);
  return run !== null || firstAccepted.length < FIXES_TO_TRUST;
}

/** At the first fix, and if the start rested on fixes that the later ones contradict. */
function restart(situation: Situation): Restart | null {
  const { window, newest, tries } = situation;
  const origin = window.basis.origin ? null : firstFix(newest.frame)?.solution.position;
  if (origin) return { ...fromScratch(situation, origin), keepsRecent: true };
  const { falseFixes } = gnssMemory(window);
  const frames = falseFixes.length > 0 && tries < MOST_RETRIES ? sinceStart(situation) : null;
  const withoutFalseFixes = (frame: Frame): Frame => ({
    ...frame,
    gnss: frame.gnss.filter(({ time }) => !falseFixes.includes(time)),
  });
  return (
    frames && { frames: frames.map((one) => ({ ...one, frame: withoutFalseFixes(one.frame) })), keepsRecent: true }
  );
}

export const gnss: Sensor = {
  name: "gnss",
  blocks,
  levels: {
    "fixed-white": { least: 1, most: 100, gain: 0.03, span: 10 },
    "other-white": { least: 1, most: 100, gain: 0.03, span: 10 },
    "fixed-slow": { least: 1, most: 1e3, gain: 0, span: 10 },
    "other-slow": { least: 1, most: 1e3, gain: 0, span: 10 },
    velocity: { least: 1, most: 100, gain: 0.03, span: 10 },
  },
  factors: { "gnss-position": linearizeGnssPosition, "gnss-velocity": linearizeGnssVelocity },
  createMemory: createGnssMemory,
  take,
  observe: observeEpochs,
  adjustWalk: renewSlowError,
  frameSigma: (track) => (gnssMemory(track).miss > 0 ? DISPUTED_SHARE * gnssMemory(track).miss : null),
  checks: [gnssRepeatsCheck, velocityCheck],
  mends: { position: withoutRepeats, velocity: withoutVelocities },
  live: {
    wantsState: (window) => gnssMemory(window).positions.length > 0,
    weigh: weighEpoch,
    locate,
    doubtsStart,
    restart,
  },
};
