// Exports a finished run for Foxglove, from the trajectory.csv that it wrote.
import { accessSync, constants, existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { FleetposeError, messageOf } from "@fleetpose/errors";
import { isOwnMcap, type PoseRow, readLines, writeMcap } from "@fleetpose/formats";
import { parseSeconds } from "@fleetpose/geodesy";
import { DEGREE, type Vec3 } from "@fleetpose/geometry";
import type { Place } from "@fleetpose/messages";
import type { RunSummary } from "@fleetpose/report";
import { discardOnSignal } from "./interruption.ts";
import { StagedFile } from "./output-folder.ts";
import { Pacer } from "./pacer.ts";

function fromDegrees({ latitude, longitude, height }: Place): Place {
  return { latitude: latitude * DEGREE, longitude: longitude * DEGREE, height };
}

/** The poses that are in the world frame: one from before the first fix is not. */
function* posesIn(path: string, isTied: boolean): Generator<PoseRow> {
  let names: string[] | undefined;
  for (const { text } of readLines(path)) {
    const cells = text.split(",");
    names ??= cells;
    const cell = (name: string): string => cells[names?.indexOf(name) ?? -1];
    const time = parseSeconds(cell("time"));
    if (time === null || (isTied && cell("latitude") === "")) continue;
    const vector = (x: string, y: string, z: string): Vec3 => [Number(cell(x)), Number(cell(y)), Number(cell(z))];
    const enu = (prefix: string): Vec3 => vector(`${prefix}east`, `${prefix}north`, `${prefix}up`);
    const [latitude, longitude, height] = vector("latitude", "longitude", "height");
    yield {
      time,
      place: isTied ? fromDegrees({ latitude, longitude, height }) : null,
      worldFromBody: { translation: enu(""), rotation: [...vector("qx", "qy", "qz"), Number(cell("qw"))] },
      sigma: enu("sigma_"),
      status: cell("status"),
      velocity: enu("velocity_"),
      sigmaHeading: Number(cell("sigma_heading_deg")) * DEGREE,
    };
  }
}

function cannotWrite(path: string, why: string, cause?: unknown): FleetposeError {
  return new FleetposeError("output-failed", `${path} cannot be written: ${why}. Give --mcap another path.`, { cause });
}

/** Appears whole or not at all, and replaces nothing but an earlier export. */
export class McapFile {
  readonly #path: string;
  readonly #partial: string;

  /** Refuses a path that cannot be used, before the run has cost anything. */
  constructor(path: string) {
    this.#path = path;
    this.#partial = join(dirname(path), `.${basename(path)}.${process.pid}.partial`);
    if (!/\.mcap$/i.test(path))
      throw new FleetposeError("usage", `${path} must end in .mcap, or Foxglove will not open it.`);
    if (existsSync(path) && !isOwnMcap(path)) throw cannotWrite(path, "it exists, and is no earlier export");
    let folder = dirname(resolve(path));
    while (!existsSync(folder)) folder = dirname(folder);
    try {
      accessSync(`${folder}/`, constants.W_OK);
    } catch (cause) {
      throw cannotWrite(path, `${folder} is no folder that you may write to`, cause);
    }
  }

  /** `results` is the run's folder. */
  async write(results: string, { vehicle, drive, origin }: RunSummary): Promise<void> {
    const poses = (): Iterable<PoseRow> => posesIn(join(results, "trajectory.csv"), origin !== null);
    const pacer = new Pacer(undefined);
    const discard = (): void => rmSync(this.#partial, { force: true });
    const stopWatching = discardOnSignal(discard, "the results are written, and the MCAP is not");
    let file: StagedFile | undefined;
    try {
      mkdirSync(dirname(this.#path), { recursive: true });
      const staged = new StagedFile(this.#partial, this.#path);
      file = staged;
      await writeMcap({ vehicle, drive, origin: origin && fromDegrees(origin), poses }, async (bytes) => {
        staged.write(bytes);
        if (pacer.isDue) await pacer.pause();
      });
      staged.sync();
      renameSync(this.#partial, this.#path);
    } catch (cause) {
      throw cause instanceof Error && "syscall" in cause ? cannotWrite(this.#path, messageOf(cause), cause) : cause;
    } finally {
      stopWatching();
      file?.close();
      if (file) discard();
    }
  }
}
