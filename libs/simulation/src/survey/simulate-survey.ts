import { FleetposeError } from "@fleetpose/errors";
import type { Pose } from "@fleetpose/geometry";
import { checkOptions } from "../options.ts";
import { Random } from "../random.ts";
import { withError } from "./pose-errors.ts";
import { profile, type ScanLine } from "./profiler.ts";
import { rail } from "./rail.ts";
import type { Run, SurveyOptions } from "./survey-scene.ts";
import { twinScanner } from "./twin-scanner.ts";

const SURVEYS = { rail, "twin-scanner": twinScanner } as const;

export type SurveyName = keyof typeof SURVEYS;

export const SURVEY_NAMES = Object.keys(SURVEYS) as readonly SurveyName[];

export function isSurveyName(name: string): name is SurveyName {
  return Object.hasOwn(SURVEYS, name);
}

/** Its times are seconds from its own start, and its coordinates are metres from the start of the route. */
export interface SimulatedPass {
  readonly duration: number;
  /** Its recorded trajectory has no error. */
  readonly isTrue: boolean;
  readonly stated: Run["stated"];
  truthAt(time: number): Pose;
  /** What its GNSS/INS solution says. */
  recordedAt(time: number): Pose;
  lines(): Generator<ScanLine>;
}

const USUAL_COLUMNS = 1000;

/** Seconds. */
const SHORTEST = 2;

/** The passes of a survey with 2D profilers, computed as their lines are asked for, with no I/O. */
export function simulateSurvey(name: SurveyName, options: SurveyOptions = {}): SimulatedPass[] {
  checkOptions(options);
  const { seed = 1, noiseSeed = seed, columns = USUAL_COLUMNS, duration = SHORTEST } = options;
  if (duration < SHORTEST)
    throw new FleetposeError("usage", `The duration is ${duration} s. Give a survey ${SHORTEST} s or more.`);
  const noise = new Random(`${name}/${seed}/noise ${noiseSeed}`);
  return SURVEYS[name](new Random(`${name}/${seed}`), noise, options).map((run, index) => ({
    duration: run.duration,
    isTrue: run.error(0).shift.every((value) => value === 0),
    stated: run.stated,
    truthAt: run.worldFromVehicle,
    recordedAt: (time: number): Pose => withError(run.worldFromVehicle(time), run.error(time)),
    *lines(): Generator<ScanLine> {
      const scanners = run.profilers.map((_, scanner) =>
        profile(run, scanner, columns, noise.fork(`${index}/${scanner}`)),
      );
      const { linesASecond } = run.profilers[0];
      for (let line = 0; line < Math.floor(run.duration * linesASecond); line++) {
        for (const lineAt of scanners) yield lineAt(line / linesASecond);
      }
    },
  }));
}
