import {
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmdirSync,
  rmSync,
} from "node:fs";
import { join } from "node:path";
import { FleetposeError } from "@fleetpose/errors";
import { StagedFile } from "../results/output-folder.ts";

/** It is the last to appear and the first to go, so it vouches for the others. */
export const SUMMARY_FILE = "summary.json";

const STAGING = ".fleetpose-adjusting-";

/** Whatever an adjustment may write. */
const RESULT =
  /^(summary\.json|report\.html|adjusted(-\d+)?\.las|corrections(-\d+)?\.csv|trajectory(-\d+)?\.(tum|csv|pos|sbet))$/;

/** The first file of a kind has no number. */
export function numbered(stem: string, index: number, extension: string): string {
  return `${stem}${index > 0 ? `-${index + 1}` : ""}.${extension}`;
}

/** Results gather in a hidden folder, and replace those of an earlier adjustment only once all are on the disk. */
export class ResultFolder {
  readonly #path: string;
  readonly #isNew: boolean;
  readonly #staging: string;

  constructor(path: string, inputs: readonly string[]) {
    this.#path = path;
    this.#isNew = !existsSync(path);
    this.#staging = this.guarded(() => {
      mkdirSync(path, { recursive: true });
      const sources = inputs.filter((input) => existsSync(input)).map((input) => realpathSync(input));
      const isOurs = existsSync(join(path, "adjusted.las")) && existsSync(join(path, SUMMARY_FILE));
      for (const name of this.#earlier()) {
        const target = join(realpathSync(path), name);
        const what = sources.includes(target)
          ? "an input"
          : lstatSync(target).isDirectory()
            ? "a folder"
            : isOurs
              ? null
              : "not from an earlier adjustment";
        if (what)
          throw new FleetposeError(
            "output-failed",
            `${join(path, name)} is ${what}, and a result would replace it. Choose another folder.`,
          );
      }
      // What a killed adjustment left may be gigabytes.
      for (const name of readdirSync(path).filter((entry) => entry.startsWith(STAGING)))
        rmSync(join(path, name), { recursive: true, force: true });
      return mkdtempSync(join(path, STAGING));
    });
  }

  /** Where a result is to be written. */
  pathOf(name: string): string {
    return join(this.#staging, name);
  }

  write(name: string, pieces: Iterable<string | Uint8Array>): void {
    const file = new StagedFile(this.pathOf(name), this.#path);
    try {
      for (const piece of pieces) file.write(piece);
      file.sync();
    } finally {
      file.close();
    }
  }

  publish(): void {
    const summaryLast = (a: string, b: string): number => Number(a === SUMMARY_FILE) - Number(b === SUMMARY_FILE);
    this.guarded(() => {
      for (const name of this.#earlier().sort(summaryLast).reverse()) rmSync(join(this.#path, name));
      for (const name of readdirSync(this.#staging).sort(summaryLast))
        renameSync(this.pathOf(name), join(this.#path, name));
      rmdirSync(this.#staging);
    });
  }

  /** After `publish` it does nothing. */
  discard(): void {
    rmSync(this.#staging, { recursive: true, force: true });
    if (this.#isNew && existsSync(this.#path) && readdirSync(this.#path).length === 0) rmdirSync(this.#path);
  }

  /** Names this folder in any failure of the file system. */
  guarded<T>(action: () => T): T {
    try {
      return action();
    } catch (cause) {
      if (!(cause instanceof Error && "syscall" in cause)) throw cause;
      const cure = "Name a folder that you may write to, on a disk with room for the clouds as plain LAS.";
      throw new FleetposeError(
        "output-failed",
        `The results cannot be written to ${this.#path} (${cause.message}). ${cure}`,
        { cause },
      );
    }
  }

  #earlier(): string[] {
    return readdirSync(this.#path).filter((name) => RESULT.test(name));
  }
}
