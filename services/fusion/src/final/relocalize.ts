// A sensor that lied has bent the live track, which is then no first guess. The live solution is run again without the lie.
import type { Rig, SensorFault } from "@fleetpose/messages";
import { screen } from "../checks/screen.ts";
import { stepWith } from "../frame.ts";
import { stepOfLink } from "../link.ts";
import { linkOf } from "../live/link-of.ts";
import { createLocalizerState, Localizer } from "../live/localizer.ts";
import type { Window } from "../live/window.ts";
import { framesOf } from "./live-track.ts";

/** The links that a drive would have had if its faults had been known from its start. */
export function* relocalize(
  rig: Rig,
  links: Iterable<Uint8Array>,
  faults: readonly SensorFault[],
): Generator<Uint8Array> {
  const localizer = new Localizer(rig, createLocalizerState());
  const around = { rig, before: {} };
  for (const { frame, link } of framesOf(links)) {
    const screened = screen(frame, faults, around);
    const result = localizer.step(screened);
    yield linkOf(localizer.window as Window, stepWith(stepOfLink(link), screened), result, []);
  }
}
