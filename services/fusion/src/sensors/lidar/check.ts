// The sweeps' speed against the receiver's or the wheels'.
import type { Check, Inquiry } from "../../checks/check.ts";
import { accuse, endFault, lastingFault } from "../../checks/fault.ts";
import { sweepSpeedOver, wheelSpeedOver } from "../../checks/legs.ts";
import { createSpeedRecord, judgeSpeed, noteVerdict, type SpeedRecord } from "../../checks/speeds.ts";

/** Sweeps that give less than this share of the speed stand still. */
const STANDING_SHARE = 0.25;

function compare({ rig, given, passed, log, start }: Inquiry, record: SpeedRecord): void {
  if (rig.lidar.length === 0) return;
  const verdict = judgeSpeed(
    passed,
    (span) => sweepSpeedOver(given.ticks, span),
    (span) => wheelSpeedOver(passed, span),
    "the wheels",
  );
  if (!verdict) return;
  const { speed, witness, witnessed, outcome } = verdict;
  const stands = speed < STANDING_SHARE * witnessed;
  // Between the two alone, the wheels are the likelier to be wrong.
  if (witness === "the wheels" && outcome === "disagrees" && !stands) return;
  const settled = noteVerdict(record, verdict, start);
  const lasting = lastingFault(log, "lidar-disagrees");
  if (lasting && settled?.isWrong === false) endFault(log, lasting, settled.since);
  if (lasting || !settled?.isWrong) return;
  const sensor = rig.lidar[0].name;
  const cure = stands
    ? "Its points may be in a world frame already, or show only what moves along with the vehicle. Give them in its own frame."
    : "Check that its points are in metres, and that it sees fixed surroundings.";
  const text = `The sweeps of ${sensor} gave ${speed.toFixed(1)} m/s while ${witness} gave ${witnessed.toFixed(1)} m/s, and were left out. ${cure}`;
  accuse(log, { code: "lidar-disagrees", source: "sweeps", sensor, from: settled.since, text }, true);
}

export const sweepsCheck: Check<SpeedRecord> = { name: "sweeps", createMemory: createSpeedRecord, compare };
