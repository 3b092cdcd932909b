import { existsSync } from "node:fs";
import { join } from "node:path";
import {
  type Facts,
  type Findings,
  FindingsLog,
  formatRigFile,
  type Observation,
  type Probe,
  type ProbedStream,
  probePath,
  type StreamKind,
} from "@fleetpose/formats";
import { seconds } from "@fleetpose/geodesy";
import { Cadence, type CadenceFigures } from "./cadence.ts";
import type { Disagreement } from "./cross-checks.ts";

export interface StreamFigures extends CadenceFigures {
  readonly name: string;
  readonly kind: StreamKind;
  readonly count: number;
  /** Unix seconds; the file's own where it gives no date; null where it gives no times. */
  readonly start: number | null;
  readonly end: number | null;
  readonly first: Facts | null;
  readonly clock: string;
  readonly time_scale: string;
  readonly units: ProbedStream["units"];
  /** Epochs by their kind of fix. */
  readonly qualities?: Readonly<Record<string, number>>;
}

/** What `inspect --json` prints. */
export interface Inspection {
  readonly format: string;
  readonly warnings: readonly string[];
  /** Sensors that disagree with the others, which the warnings tell too. Null if they were not compared. */
  readonly disagreements: readonly Disagreement[] | null;
  readonly streams: readonly StreamFigures[];
  readonly other_topics: NonNullable<Probe["otherTopics"]>;
  /** The text of a rig.yaml to start from. */
  readonly rig: string | null;
}

/** Seconds. A shorter gap is counted, and not warned of. */
const WARNED_GAP = 1;

class StreamTally {
  readonly #stream: ProbedStream;
  readonly #observations: Iterator<Observation>;
  readonly #cadence = new Cadence();
  readonly #qualities: Record<string, number> = {};
  #count = 0;
  #first: Facts | null = null;
  #start = Infinity;
  #end = -Infinity;
  /** Of the latest observation, in seconds. */
  reached = -Infinity;

  constructor(stream: ProbedStream, findings: Findings) {
    this.#stream = stream;
    this.#observations = stream.observe(findings)[Symbol.iterator]();
  }

  /** False at the stream's end. */
  advance(): boolean {
    const { done, value } = this.#observations.next();
    if (done) return false;
    const { stamp, start, end, quality, facts }: Observation = value;
    this.#count++;
    this.#first ??= facts();
    if (quality) this.#qualities[quality] = (this.#qualities[quality] ?? 0) + 1;
    if (stamp === null || start === null || end === null) return true;
    this.#cadence.add(stamp);
    this.reached = seconds(end);
    this.#start = Math.min(this.#start, seconds(start));
    this.#end = Math.max(this.#end, this.reached);
    return true;
  }

  figures(): StreamFigures {
    const { name, kind, clock, scale, units } = this.#stream;
    const [start, end] = this.#start <= this.#end ? [this.#start, this.#end] : [null, null];
    const qualities = kind === "gnss" ? this.#qualities : undefined;
    return {
      name,
      kind,
      count: this.#count,
      start,
      end,
      first: this.#first,
      ...this.#cadence.figures(),
      clock,
      time_scale: scale,
      units,
      qualities,
    };
  }
}

/** The streams move together, so that a bag is read once. */
function readAll(tallies: readonly StreamTally[]): void {
  const open = new Set(tallies);
  while (open.size > 0) {
    let hindmost: StreamTally | undefined;
    for (const tally of open) if (!hindmost || tally.reached < hindmost.reached) hindmost = tally;
    if (hindmost && !hindmost.advance()) open.delete(hindmost);
  }
}

function warningsOf(stream: StreamFigures): string[] {
  const {
    name,
    kind,
    first,
    clock,
    gaps,
    longest_gap_s: gap,
    repeated_stamps: repeated,
    backward_stamps: backward,
  } = stream;
  const checks: [boolean, string][] = [
    [
      gap > WARNED_GAP && kind !== "heading",
      `has ${gaps} ${gaps === 1 ? "gap" : "gaps"}, the longest of ${gap.toFixed(1)} s`,
    ],
    [repeated > 0, `repeats a stamp ${repeated} ${repeated === 1 ? "time" : "times"}`],
    [backward > 0 && clock !== "pps", `steps back in time ${backward} ${backward === 1 ? "time" : "times"}`],
    [kind === "gnss" && first === null, "has no fix"],
    [clock === "gps_week", "counts seconds of a GPS week and gives no date, so its start and end are in those"],
  ];
  return checks.filter(([holds]) => holds).map(([, text]) => `${name} ${text}.`);
}

/** A receiver can be set against any sensor and against itself. Other sensors need a rig that says how they are mounted. */
function isComparable(streams: readonly StreamFigures[], path: string, rigFile: string | undefined): boolean {
  return streams.some(({ kind }) => kind === "gnss") || rigFile !== undefined || existsSync(join(path, "rig.yaml"));
}

/** Reads a file or a drive to its end. */
export async function inspect(path: string, rigFile?: string): Promise<Inspection> {
  const log = new FindingsLog();
  const probe = await probePath(path, rigFile, log);
  const tallies = probe.streams.map((stream) => new StreamTally(stream, log.of(stream.name)));
  readAll(tallies);
  const streams = tallies.map((tally) => tally.figures());
  const rejected = log.rejected
    .filter(({ count }) => count > 1)
    .map(({ sensor, reason, count }) => `${sensor}: ${count} records are left out in all (${reason}).`);
  const disagreements = isComparable(streams, path, rigFile)
    ? await (await import("./cross-checks.ts")).findDisagreements(path, rigFile)
    : null;
  const disagreeing = (disagreements ?? []).map(
    ({ from_s, until_s, text }) => `From ${from_s.toFixed(0)} to ${until_s.toFixed(0)} s: ${text}`,
  );
  return {
    format: probe.format,
    warnings: [
      ...new Set([...log.notices.map(({ text }) => text), ...rejected, ...streams.flatMap(warningsOf), ...disagreeing]),
    ],
    disagreements,
    streams,
    other_topics: probe.otherTopics ?? [],
    rig: probe.rig ? formatRigFile(probe.rig) : null,
  };
}
