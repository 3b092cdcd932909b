import type { Pose } from "@fleetpose/geometry";
import type {
  DriveSummary,
  FusionHandOver,
  Message,
  Notice,
  OdometryStep,
  PoseEstimate,
  Rig,
} from "@fleetpose/messages";
import {
  endedHandOver,
  loadState,
  type Processor,
  type RestoredFrom,
  type StageHandOver,
  type StateFormat,
  saveState,
} from "@fleetpose/stream";
import { type CrossCheckState, createCrossCheck, crossCheck } from "./checks/cross-check.ts";
import { frameOf } from "./frame.ts";
import {
  createLinkBacklog,
  type LinkBacklog,
  linksOfPose,
  linksOfSummary,
  noteSentPose,
} from "./hand-over/link-backlog.ts";
import { estimateOf, resumeLocalizer } from "./hand-over/resume.ts";
import { fromVersion1 } from "./hand-over/version-1/hand-over.ts";
import { linkOf } from "./live/link-of.ts";
import { createLocalizerState, type Localized, Localizer, type LocalizerState } from "./live/localizer.ts";
import type { Window } from "./live/window.ts";
import { adviceOf, healthOf, noticeOf } from "./reporting.ts";
import { gnssMemory } from "./sensors/gnss/memory.ts";

const FORMAT: StateFormat<"FusionHandOver"> = { stage: "fusion", version: 2, fromVersion1 };

const MAX_NOTICES = 40;

const TEXTS = {
  recovering: "The fixes disagreed with the estimate for too long, so the estimate went over to them.",
  diverged:
    "The estimate kept leaving the fixes, and was started anew. Check the rig's lever arm, rotations and units.",
};

interface FusionState {
  /** Null before the rig and after the drive's end. */
  drive: { readonly rig: Rig; readonly localizer: LocalizerState; readonly checks: CrossCheckState } | null;
  lastFix: number | null;
  wasRecovering: boolean;
  /** By antenna. */
  rejectedFixes: number[];
  told: number;
  finished: boolean;
  backlog: LinkBacklog;
  /** Of the last pose that an earlier release sent after its checkpoint. */
  sentOdometry: Pose | null;
}

function noRig({ vehicle, drive }: OdometryStep): Message {
  const text = "Fusion has not seen this drive's rig. Replay the drive.";
  return { type: "Rejection", value: { vehicle, drive, sensor: null, reason: "no-rig", text } };
}

/** Gives each frame of a drive its live pose, with the link from which the final solution works. */
export class FusionProcessor implements Processor {
  #state: FusionState = {
    drive: null,
    lastFix: null,
    wasRecovering: false,
    rejectedFixes: [],
    told: 0,
    finished: false,
    backlog: createLinkBacklog(),
    sentOdometry: null,
  };
  #localizer: Localizer | null = null;

  get finished(): boolean {
    return this.#state.finished;
  }

  process(message: Message): Message[] {
    if (message.type === "Rig") this.#start(message.value, createLocalizerState(), createCrossCheck(message.value));
    if (message.type === "DriveSummary") return [{ type: "DriveSummary", value: this.#finish(message.value) }];
    if (message.type !== "OdometryStep") return [message];
    if (!this.#localizer) return [noRig(message.value)];
    return [{ type: "PoseEstimate", value: this.#step(this.#localizer, message.value) }];
  }

  snapshot(): Uint8Array {
    return saveState(FORMAT, this.#state, this.#handOver());
  }

  restore(snapshot: Uint8Array): RestoredFrom {
    const { type, value } = loadState<FusionState, "FusionHandOver">(FORMAT, snapshot);
    if (type === "InnerState") {
      this.#state = value;
      this.#localizer = value.drive && new Localizer(value.drive.rig, value.drive.localizer);
      return "inner-state";
    }
    if (type === "FusionHandOver") this.#resume(value);
    else this.#state.finished = true;
    return "hand-over";
  }

  noteSent(output: Message): void {
    if (output.type !== "PoseEstimate") return;
    noteSentPose(this.#state.backlog, output.value);
    this.#state.sentOdometry = output.value.odomFromBody ?? output.value.worldFromBody;
  }

  #start(rig: Rig, localizer: LocalizerState, checks: CrossCheckState): void {
    Object.assign(this.#state, { drive: { rig, localizer, checks }, rejectedFixes: rig.gnss.map(() => 0) });
    this.#localizer = new Localizer(rig, localizer);
  }

  #step(localizer: Localizer, step: OdometryStep): PoseEstimate {
    const state = this.#state;
    const { vehicle, drive, measurements } = step;
    const { index, time, references } = measurements;
    const { rig, checks } = state.drive as NonNullable<FusionState["drive"]>;
    const { frame, isSpoilt, changed, found } = crossCheck(rig, checks, frameOf(step));
    const result = localizer.step(frame, isSpoilt);
    const told = found.filter(() => state.told++ < MAX_NOTICES).map((fault) => noticeOf(fault, measurements.epoch));
    if (state.sentOdometry && index === state.backlog.sentIndex) localizer.moveOdometryTo(state.sentOdometry);
    const window = localizer.window as Window;
    const { report, lastAccepted } = gnssMemory(window);
    for (const antenna of report.rejected) state.rejectedFixes[antenna]++;
    state.lastFix = lastAccepted ?? state.lastFix;
    return {
      vehicle,
      drive,
      index,
      time,
      status: result.status,
      origin: window.basis.origin,
      ...result.pose,
      odomFromBody: result.odomFromBody,
      health: healthOf(window, step, state.lastFix, checks.log.faults),
      references,
      notices: [...measurements.notices, ...step.notices, ...told, ...this.#noticesOf(result, time)],
      links: linksOfPose(state.backlog, index, [linkOf(window, step, result, changed)]),
    };
  }

  #noticesOf({ status, diverged }: Localized, time: bigint): Notice[] {
    const state = this.#state;
    const code = diverged ? "diverged" : status === "recovering" && !state.wasRecovering ? "recovering" : null;
    state.wasRecovering = status === "recovering";
    return code && state.told++ < MAX_NOTICES ? [{ code, sensor: null, time, text: TEXTS[code] }] : [];
  }

  #finish(summary: DriveSummary): DriveSummary {
    const window = this.#localizer?.window;
    const hasFaults = (this.#state.drive?.checks.log.count ?? 0) > 0;
    const links = linksOfSummary(this.#state.backlog);
    Object.assign(this.#state, { drive: null, finished: true });
    this.#localizer = null;
    if (!window) return summary;
    const gated = window.rig.gnss.map(({ name }, i) => ({
      sensor: name,
      reason: "outlier",
      count: this.#state.rejectedFixes[i],
    }));
    return {
      ...summary,
      rejected: [...summary.rejected, ...gated.filter(({ count }) => count > 0)],
      notices: [...summary.notices, ...(hasFaults ? [] : adviceOf(window))],
      links,
    };
  }

  #handOver(): StageHandOver<"FusionHandOver"> {
    const { drive, finished, lastFix, rejectedFixes, wasRecovering, told, backlog } = this.#state;
    if (finished) return endedHandOver();
    const window = this.#localizer?.window;
    const value = {
      rig: drive?.rig ?? null,
      estimate: drive && window ? estimateOf(window, drive.localizer) : null,
      lastFixTime: lastFix,
      rejectedFixes,
      recovering: wasRecovering,
      noticesGiven: told,
      withdrawnLinks: backlog.withdrawn,
      links: backlog.links,
      faults: drive?.checks.log.faults ?? [],
      faultCount: drive?.checks.log.count ?? 0,
    };
    return { type: "FusionHandOver", value };
  }

  #resume({ rig, estimate, lastFixTime: lastFix, faults, faultCount, ...counters }: FusionHandOver): void {
    const resumed = rig && estimate && resumeLocalizer(rig, estimate, lastFix);
    if (rig) this.#start(rig, resumed?.localizer ?? createLocalizerState(), createCrossCheck(rig, faults, faultCount));
    Object.assign(this.#state, {
      lastFix,
      wasRecovering: counters.recovering,
      rejectedFixes: [...counters.rejectedFixes],
      told: counters.noticesGiven,
      backlog: createLinkBacklog(counters.withdrawnLinks, [...counters.links, ...(resumed ? [resumed.link] : [])]),
    });
  }
}
