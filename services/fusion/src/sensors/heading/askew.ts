// Two antennas are rarely quite in line with the rig's baseline. The angle between the two is estimated.
import { DEGREE } from "@fleetpose/geometry";
import type { GnssMount, Rig } from "@fleetpose/messages";
import type { Advice, RigError } from "../../calibration.ts";
import { type Block, entries } from "../../state-model.ts";
import { baselineOf } from "./attitude-sensors.ts";

/** Radians: before any data, by which a baseline that is right may be off, within which none is told, and worth telling. */
const [PRIOR_SIGMA, RIGHT_SIGMA, DOUBT, WORTH_TELLING] = [5, 0.05, 0.15, 0.5].map((degrees) => degrees * DEGREE);

export function askewBlockName(antenna: number): string {
  return `baselineAskew${antenna}`;
}

function advise({ name }: GnssMount, { values: [angle], sigmas: [sigma] }: RigError): Advice | null {
  const text =
    `The motion puts the baseline of ${name} ${Math.abs(angle / DEGREE).toFixed(1)}° to the ${angle > 0 ? "left" : "right"} of ` +
    `the rig's, give or take ${(sigma / DEGREE).toFixed(1)}°. The estimate was used; measure the antennas again.`;
  return Math.abs(angle) < WORTH_TELLING ? null : { code: "baseline-askew", sensor: name, text };
}

/** Where another sensor sees the body, for each antenna that may give a baseline or a heading. */
export function askewBlocks(rig: Rig): Block[] {
  if (!rig.imu && rig.lidar.length === 0) return [];
  return rig.gnss.flatMap((mount, antenna): Block[] => {
    const claim = {
      blame: 5,
      sigmas: [RIGHT_SIGMA],
      trusted: null,
      doubt: () => [DOUBT],
      advise: (error: RigError) => advise(mount, error),
    };
    const block = {
      name: askewBlockName(antenna),
      sensor: mount.name,
      entries: entries(1, PRIOR_SIGMA, 1e-6, 0.01),
      claim,
    };
    return baselineOf(rig, antenna) ? [block] : [];
  });
}
