import type { ControlOutcome, ControlSighting, FinalSolution } from "@fleetpose/fusion";
import type { Notice } from "@fleetpose/messages";
import type { OutputFolder } from "./output-folder.ts";
import type { Pacer } from "./pacer.ts";
import type { PoseLog } from "./pose-log.ts";

/** A run whose drive is solved, and whose results are not yet written. */
export interface SolvedRun {
  readonly solution: FinalSolution;
  readonly poses: PoseLog;
  readonly folder: OutputFolder;
  readonly pacer: Pacer;
  warn(notice: Notice): void;
  /** Solves again with surveyed points. `poses` stay as they were until `takePoses`. */
  constrain(sightings: readonly ControlSighting[]): Promise<ControlOutcome[]>;
  takePoses(): Promise<void>;
}
