import { FleetposeError } from "@fleetpose/errors";
import { ODOMETRY_CSV_HEADER, odometryCsvLine, POSE_CSV_HEADER, poseCsvLine, tumLine } from "@fleetpose/formats";
import { ADVICE_CODES, isFaultCode, type SmoothedPose } from "@fleetpose/fusion";
import { nanoseconds } from "@fleetpose/geodesy";
import type { DriveSummary, Message, Notice, PoseEstimate, Rig } from "@fleetpose/messages";
import { MapCloud, type RunSummary, renderReport, type SummaryWarning } from "@fleetpose/report";
import { DriveMapping } from "../mapping/drive-mapping.ts";
import type { MapProducts } from "../mapping/map-products.ts";
import { paced } from "../mapping/paced.ts";
import { DriveLog } from "./drive-log.ts";
import { FinalTrajectory, incomplete } from "./final-trajectory.ts";
import { GeoJsonWriter } from "./geojson.ts";
import type { OutageTest } from "./outage-test.ts";
import { OutputFolder, type StagedFile } from "./output-folder.ts";
import { Pacer } from "./pacer.ts";
import type { PoseLog } from "./pose-log.ts";
import type { SolvedRun } from "./solved-run.ts";
import { summarise } from "./summary.ts";
import { WarningLog } from "./warning-log.ts";

export interface ResultOptions {
  /** Files that the run reads. It is refused if a result would replace one. */
  readonly inputs?: readonly string[];
  readonly onWarning?: (warning: SummaryWarning) => void;
  /** Notices that tell the user nothing, since the run was asked to cause them. */
  readonly isExpected?: (notice: Notice) => boolean;
  /** Made by `finish`, and discarded with the writer. */
  readonly products?: MapProducts | null;
  /** Stops `finish`. */
  readonly signal?: AbortSignal;
}

/** What only the process that ran the stages knows. */
export interface RunExtras {
  /** CPU time of each stage, and the process's usage when the run began. */
  readonly cpu?: { readonly stageMilliseconds: Readonly<Record<string, number>>; readonly since: NodeJS.CpuUsage };
  readonly outageTest?: OutageTest;
}

function cpuPerFrame(
  { stageMilliseconds, since }: NonNullable<RunExtras["cpu"]>,
  frames: number,
): RunSummary["cpu_ms_per_frame"] {
  const { user, system } = process.cpuUsage(since);
  const [sync, odometry, fusion] = ["sync", "odometry", "fusion"].map(
    (stage) => (stageMilliseconds[stage] ?? 0) / frames,
  );
  return { sync, odometry, fusion, total: (user + system) / 1000 / frames };
}

function notFinite(kind: string, index: number): FleetposeError {
  return new FleetposeError(
    "unobservable",
    `The ${kind} pose of frame ${index} is not finite. Check the rig's units and mounts, and the warnings above.`,
  );
}

function sizeOf({ links, notices, rejected }: DriveSummary): number {
  return links.length + notices.length + rejected.length;
}

function isAdvice({ code }: Notice): boolean {
  return ADVICE_CODES.includes(code);
}

function isFinitePose({ worldFromBody, covariance }: Pick<PoseEstimate, "worldFromBody" | "covariance">): boolean {
  return [...worldFromBody.translation, ...worldFromBody.rotation, ...covariance].every(Number.isFinite);
}

/**
 * Writes the results of one drive from the outputs of its stages. Nothing appears in the folder until `finish`
 * succeeds. Call `discard` in a `finally`.
 */
export class ResultWriter {
  readonly #folder: OutputFolder;
  readonly #liveFile: StagedFile;
  readonly #odometryFile: StagedFile;
  readonly #final: FinalTrajectory;
  readonly #mapping: DriveMapping;
  readonly #products: MapProducts | null;
  readonly #warnings: WarningLog;
  readonly #isExpected: ResultOptions["isExpected"];
  readonly #pacer: Pacer;
  readonly #cloud = new MapCloud();
  #rig: Rig | null = null;
  #log: DriveLog | null = null;
  #end: DriveSummary | null = null;

  constructor(folder: string, options: ResultOptions = {}) {
    this.#warnings = new WarningLog(options.onWarning ?? ((): void => {}));
    this.#isExpected = options.isExpected;
    this.#pacer = new Pacer(options.signal);
    this.#products = options.products ?? null;
    try {
      this.#folder = new OutputFolder(folder, options.inputs);
      this.#liveFile = this.#folder.create("live.csv");
      this.#odometryFile = this.#folder.create("odometry.csv");
      let scratchFiles = 0;
      this.#final = new FinalTrajectory(() => this.#folder.create(`scratch-${scratchFiles++}`));
      this.#mapping = new DriveMapping(this.#folder.create("keyframes"));
    } catch (error) {
      this.discard();
      throw error;
    }
    this.#liveFile.write(POSE_CSV_HEADER);
    this.#odometryFile.write(ODOMETRY_CSV_HEADER);
  }

  /**
   * Takes any output of any stage. Each stage's must be in order; the stages may interleave in any way. It needs the Rig
   * and fusion's poses and DriveSummary. OdometrySteps add the loops and the map.
   */
  add(message: Message): void {
    if (message.type === "Rig") this.#rig ??= message.value;
    else if (message.type === "PoseEstimate") this.#addPose(message.value);
    else if (message.type === "Rejection") this.#warnings.reject(message.value);
    else if (message.type === "OdometryStep") {
      this.#mapping.addStep(message.value);
      if (message.value.keyframe) this.#cloud.add(message.value.measurements.time, message.value.keyframe);
    } else if (message.type === "DriveSummary") {
      // Each stage adds to it, so fusion's holds the most.
      if (!this.#end || sizeOf(message.value) >= sizeOf(this.#end)) this.#end = message.value;
    }
  }

  /** Solves the whole drive, and puts all results in place. */
  async finish({ cpu, outageTest }: RunExtras = {}): Promise<RunSummary> {
    const [rig, log, end] = [this.#rig, this.#log, this.#end];
    if (!rig || !end) throw incomplete(rig ? "it has no end" : "it has no rig");
    for (const notice of end.notices) if (!isAdvice(notice)) this.#warnings.warn(notice);
    if (!log) {
      const rejected = end.rejected.map(({ sensor, reason, count }) => `${count} of ${sensor} (${reason})`).join(", ");
      const cure = rejected ? `These records were rejected: ${rejected}.` : "Check that its sensors have data.";
      throw new FleetposeError("unobservable", `The drive gave no frame, so there is no pose. ${cure}`);
    }
    if (end.frames !== log.live.count) throw incomplete(`it has ${log.live.count} poses for ${end.frames} frames`);
    if (!log.live.origin && !log.hasOdometry) {
      const fault = "No GNSS fix could be used and no LiDAR sweep registered, and the other sensors cannot hold a pose";
      throw new FleetposeError("unobservable", `${fault}. Check the warnings, and the data of those two.`);
    }
    const { solution } = this.#final;
    solution.add(end.links);
    const made = await this.#solveAndMap(log, rig);
    const clocks = log.clockFigures();
    const at = (time: number): bigint => log.live.epoch + nanoseconds(time);
    for (const { from, until, ...fault } of solution.faults())
      this.#warnings.warn({ ...fault, time: at(from) }, at(until));
    for (const notice of solution.advice((sensor) => clocks[sensor] && clocks[sensor].drift_ppm / 1e6) ??
      end.notices.filter(isAdvice))
      this.#warnings.warn(notice);
    await this.#writeTrajectory(log.smoothed, rig);

    const results = summarise(
      rig,
      log,
      end,
      this.#warnings,
      outageTest && { ...outageTest, leverArm: solution.leverArm(rig, outageTest.antenna) },
    );
    const mapped = { ...results.summary, ...made };
    this.#folder.create("report.html").write(renderReport({ ...results, summary: mapped, cloud: this.#cloud }));
    const summary = { ...mapped, cpu_ms_per_frame: cpu ? cpuPerFrame(cpu, log.live.count) : null };
    this.#folder.create("summary.json").write(`${JSON.stringify(summary, null, 2)}\n`);
    await this.#pacer.pause();
    this.#folder.publish();
    this.#products?.throwIfFailed();
    return summary;
  }

  /** Removes whatever has not been put in place. */
  discard(): void {
    this.#products?.discard();
    // The constructor may have failed before there was one.
    this.#folder?.discard();
  }

  #addPose(pose: PoseEstimate): void {
    this.#log ??= new DriveLog(pose.time);
    const { live } = this.#log;
    if (pose.index < live.count) return;
    if (pose.index > live.count) throw incomplete(`the pose of frame ${live.count} is missing`);
    for (const notice of pose.notices)
      if (!isFaultCode(notice.code) && !this.#isExpected?.(notice)) this.#warnings.warn(notice);
    if (!isFinitePose(pose)) throw notFinite("live", pose.index);
    this.#log.add(pose);
    this.#liveFile.write(poseCsvLine(live.row(pose.index)));
    // Poses of the first release have no odometry.
    if (pose.odomFromBody) this.#odometryFile.write(odometryCsvLine(pose.time, pose.odomFromBody));
    this.#final.solution.add(pose.links);
  }

  #addFinal({ live, smoothed, motionClocks }: DriveLog, pose: SmoothedPose, isClosed: boolean): void {
    if (!isFinitePose(pose)) throw notFinite("smoothed", pose.index);
    const time = live.timeAt(pose.index);
    smoothed.set(pose.index, live.epoch + nanoseconds(time), pose);
    if (!isClosed) motionClocks.add(time, pose.clocks);
    this.#products?.addSmoothed(time, pose);
  }

  /** Finds the final poses, and then makes the products. */
  async #solveAndMap(log: DriveLog, rig: Rig): Promise<Pick<RunSummary, "map" | "coordinates" | "control" | "sbet">> {
    const { smoothed, live } = log;
    const warn = (notice: Notice): void => this.#warnings.warn(notice);
    const take = (pose: SmoothedPose, isClosed: boolean): void => this.#addFinal(log, pose, isClosed);
    const mapped = await paced(this.#final.solve(rig, live.count, this.#mapping, take), this.#pacer);
    for (const notice of mapped.notices) warn(notice);
    if (mapped.correct) smoothed.correct(mapped.correct);
    const run: SolvedRun = {
      solution: this.#final.solution,
      poses: smoothed,
      folder: this.#folder,
      pacer: this.#pacer,
      warn,
      constrain: (sightings) => paced(this.#final.constrain(mapped, sightings), this.#pacer),
      takePoses: () => paced(this.#final.retake(take), this.#pacer),
    };
    const {
      coordinates = null,
      control = null,
      sbet = null,
      ...products
    } = (await this.#products?.make(mapped, run)) ?? {};
    const map = mapped.map && { ...(await paced(this.#mapping.figures(rig, mapped.map), this.#pacer)), ...products };
    return { map, coordinates, control, sbet };
  }

  async #writeTrajectory(poses: PoseLog, rig: Rig): Promise<void> {
    const [csv, tum] = [this.#folder.create("trajectory.csv"), this.#folder.create("trajectory.tum")];
    const geoJson = new GeoJsonWriter(this.#folder.create("trajectory.geojson"), rig);
    csv.write(POSE_CSV_HEADER);
    for (let i = 0; i < poses.count; i++) {
      const row = poses.row(i);
      csv.write(poseCsvLine(row));
      if (poses.isInFrame(i)) tum.write(tumLine(row));
      geoJson.add(row);
      if (this.#pacer.isDue) await this.#pacer.pause();
    }
    geoJson.end();
  }
}
