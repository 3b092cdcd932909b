import { type Adjustment, adjust, NoOverlap, type Survey } from "@fleetpose/adjustment";
import { FleetposeError } from "@fleetpose/errors";
import { FindingsLog } from "@fleetpose/formats";
import { type AdjustmentSummary, type PassSummary, renderAdjustmentReport } from "@fleetpose/report";
import { paced } from "../mapping/paced.ts";
import { type OutputFolder, SUMMARY_FILE } from "../results/output-folder.ts";
import { Pacer } from "../results/pacer.ts";
import { VERSION } from "../version.ts";
import { type CloudSource, pointsIn } from "./cloud-source.ts";
import type { Job } from "./job.ts";
import { type LoadedPass, loadPass, loadReference, type OpenPass, openSurvey } from "./load-survey.ts";
import { marksOf, readMarkTables } from "./marks.ts";
import { writePass } from "./pass-files.ts";
import { within } from "./progress.ts";
import { BIN_EDGES, curvesOf, summariseMarks, summarisePass } from "./summary.ts";

/** Shares of the whole work that are done once the clouds are read, and once they are matched. */
const [READ, SOLVED] = [0.55, 0.88];

function* solve(survey: Survey, passes: readonly LoadedPass[], job: Job): Generator<number, Adjustment> {
  try {
    return yield* adjust(survey, { method: job.method, sections: job.sections ?? null, search: job.search });
  } catch (error) {
    if (!(error instanceof NoOverlap)) throw error;
    const { path } = passes[error.pass].sources[0];
    const other = job.referenceCloud ? `the reference ${job.referenceCloud[0]}` : "any other pass";
    throw new FleetposeError(
      "no-overlap",
      job.referenceCloud || passes.length > 1
        ? `${path} does not overlap ${other}: they have no surface in common within ${job.search} m. Check that they show the same place in the same coordinates and heights, or raise --search.`
        : `${path} does not overlap itself, and shows no second scanner. Give --reference-cloud, another pass, or --tie-points with --control-points.`,
    );
  }
}

function* work(
  job: Job,
  opened: readonly OpenPass[],
  references: readonly CloudSource[],
  folder: OutputFolder,
  log: FindingsLog,
): Generator<number, AdjustmentSummary> {
  const findings = log.of(null);
  const tables = readMarkTables(job);
  const before = (index: number): number => pointsIn(opened.slice(0, index).flatMap(({ sources }) => sources));
  const readBefore = (index: number): number => (READ * before(index)) / (before(opened.length) + pointsIn(references));
  const writtenBefore = (index: number): number => SOLVED + ((1 - SOLVED) * before(index)) / before(opened.length);

  const passes: LoadedPass[] = [];
  for (const [i, pass] of opened.entries())
    passes.push(yield* within(loadPass(pass, job, findings), readBefore(i), readBefore(i + 1)));
  const marks = marksOf(tables, passes, job, findings);
  const reference =
    references.length > 0
      ? yield* within(loadReference(references, passes, job, findings), readBefore(opened.length), READ)
      : null;
  const adjustment = yield* within(solve({ passes, reference, marks }, passes, job), READ, SOLVED);

  const summaries: PassSummary[] = [];
  for (const [i, pass] of passes.entries()) {
    const outputs = yield* within(
      writePass(pass, adjustment.passes[i], i, folder, findings),
      writtenBefore(i),
      writtenBefore(i + 1),
    );
    summaries.push(summarisePass(pass, adjustment.passes[i], outputs, findings));
  }
  const summary: AdjustmentSummary = {
    format: "fleetpose-adjustment",
    version: 1,
    software: `fleetpose ${VERSION}`,
    method: job.method,
    reference_clouds: job.referenceCloud ?? [],
    histogram_edges_m: BIN_EDGES,
    passes: summaries,
    marks: summariseMarks(marks, adjustment, findings),
    warnings: log.notices.map(({ code, text }) => ({ code, text })),
  };
  folder.write("report.html", [renderAdjustmentReport(summary, adjustment.passes.map(curvesOf))]);
  folder.write(SUMMARY_FILE, [`${JSON.stringify(summary, null, 2)}\n`]);
  folder.publish();
  return summary;
}

/** Reads a job's files, corrects its passes, and writes the results. Progress is the share done. */
export async function adjustSurvey(
  job: Job,
  folder: OutputFolder,
  onProgress: (share: number) => void,
): Promise<AdjustmentSummary> {
  const log = new FindingsLog();
  const { passes, references } = await openSurvey(job, log.of(null));
  return paced(work(job, passes, references, folder, log), new Pacer(), onProgress);
}
