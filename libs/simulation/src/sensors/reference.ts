import { nanoseconds } from "@fleetpose/geodesy";
import { so3 } from "@fleetpose/geometry";
import type { Trajectory } from "../motion/trajectory.ts";
import type { Emission, Recording } from "./channel.ts";

export const REFERENCE_NAME = "reference";

/** Hz */
const RATE = 50;

/** The body's true pose, on the true clock. */
export function* referenceRecords(recording: Recording, worldFromBody: Trajectory): Generator<Emission> {
  const { vehicle, drive, start, duration, frame } = recording;
  for (let sequence = 0; sequence / RATE <= duration; sequence++) {
    const due = sequence / RATE;
    const pose = worldFromBody(due);
    const place = frame.toGeodetic(pose.translation);
    const rotation = so3.between(so3.fromMatrix(frame.worldFromLocal(place)), pose.rotation);
    const sample = { time: start + nanoseconds(due), place, position: null, rotation };
    yield {
      due,
      message: { type: "ReferencePose", value: { vehicle, drive, sensor: REFERENCE_NAME, sequence, sample } },
    };
  }
}
