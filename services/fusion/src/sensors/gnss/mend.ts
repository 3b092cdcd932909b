import type { GnssSolution, SensorFault } from "@fleetpose/messages";
import type { Predecessors } from "../../checks/check.ts";
import { covers } from "../../checks/fault.ts";
import type { Frame } from "../../frame.ts";

const NUMBERS = {
  position: ({ position }: GnssSolution) => position && [position.latitude, position.longitude, position.height],
  velocity: ({ velocity }: GnssSolution) => velocity?.value,
  baseline: ({ baseline }: GnssSolution) => baseline?.value,
  heading: ({ heading }: GnssSolution) => heading && [heading.angle],
  attitude: ({ attitude }: GnssSolution) => attitude?.localFromBody,
};

/** Changes each solution that a fault covers. */
export function mendEpochs(
  frame: Frame,
  fault: SensorFault,
  mend: (solution: GnssSolution, time: number) => GnssSolution,
): Frame {
  const gnss = frame.gnss.map((epoch) =>
    epoch.antenna === fault.antenna && covers(fault, epoch.time)
      ? { ...epoch, solution: mend(epoch.solution, epoch.time) }
      : epoch,
  );
  return { ...frame, gnss };
}

/** Each part of a solution that only repeats the one before. */
export function withoutRepeats(frame: Frame, fault: SensorFault, { before }: { before: Predecessors }): Frame {
  return mendEpochs(frame, fault, (solution) => {
    const repeats = Object.entries(NUMBERS).filter(([part, numbersOf]) => {
      const [key, numbers] = [`${fault.id} ${part}`, numbersOf(solution)];
      if (!numbers) return false;
      // The fault begins with a repeat.
      const isRepeat = before[key]?.every((number, i) => number === numbers[i]) ?? true;
      before[key] = numbers;
      return isRepeat;
    });
    return { ...solution, ...Object.fromEntries(repeats.map(([part]) => [part, null])) };
  });
}

export function withoutVelocities(frame: Frame, fault: SensorFault): Frame {
  return mendEpochs(frame, fault, (solution) => ({ ...solution, velocity: null }));
}
