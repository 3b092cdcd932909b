import type { Message, Quality } from "@fleetpose/messages";
import { fullMessage } from "../../tools/formats/message-samples.ts";

const START = 1_750_000_000n * 1_000_000_000n;

/** A good second of a vehicle that drives north at 10 m/s, tied to no place. */
export function quality(vehicle: string, second: number, changes: Partial<Quality> = {}): Message {
  const value = {
    ...fullMessage("Quality").value,
    ...{ vehicle, drive: "d1", time: START + BigInt(second) * 1_000_000_000n, last: false, status: "tracking" },
    ...{ place: null, position: [0, 10 * second, 0], errorBound: 0.1, notices: [], troubles: [] },
    ...changes,
  };
  return { type: "Quality", value };
}

export function summary(vehicle: string, changes = {}): Message {
  return {
    type: "DriveSummary",
    value: { ...fullMessage("DriveSummary").value, vehicle, drive: "d1", notices: [], ...changes },
  };
}

export function trouble(reason: string, severe = false, text = `Text of ${reason}.`) {
  return { reason, sensor: null, severe, text };
}
