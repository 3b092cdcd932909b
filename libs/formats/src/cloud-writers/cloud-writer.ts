import { closeSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync, statSync, writeSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import { FleetposeError, messageOf } from "@fleetpose/errors";
import { vec3 } from "@fleetpose/geometry";
import type { CloudFormat, CloudFrame, CloudTotals, PointBatch } from "./cloud-format.ts";
import { LasFormat } from "./las-format.ts";
import { pcdFormat, plyFormat } from "./plain-formats.ts";

const FORMATS = { las: (frame: CloudFrame): CloudFormat => new LasFormat(frame), ply: plyFormat, pcd: pcdFormat };

export type CloudKind = keyof typeof FORMATS;

function cloudKindOf(path: string): CloudKind {
  const kind = extname(path).slice(1).toLowerCase();
  if (Object.hasOwn(FORMATS, kind)) return kind as CloudKind;
  throw new FleetposeError(
    "usage",
    `The name ${path} tells no format that can be written. End it in .las, .ply or .pcd.`,
  );
}

/** Streams points to a file, which appears whole or not at all. Call `discard` in a `finally`. */
export class CloudWriter {
  readonly kind: CloudKind;
  readonly #path: string;
  readonly #partial: string;
  readonly #low = [Infinity, Infinity, Infinity];
  readonly #high = [-Infinity, -Infinity, -Infinity];
  #descriptor: number | null;
  #format: CloudFormat | null = null;
  #size = 0;
  #count = 0;

  /** The file is opened at once, so that a bad path is refused before any work is done. */
  constructor(path: string) {
    this.kind = cloudKindOf(path);
    this.#path = path;
    // One name, so that the next run replaces what a killed one left.
    this.#partial = join(dirname(path), `.${basename(path)}.partial`);
    this.#descriptor = this.#writing(() => {
      if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) throw new Error("it is a folder");
      mkdirSync(dirname(path), { recursive: true });
      return openSync(this.#partial, "w");
    });
  }

  get count(): number {
    return this.#count;
  }

  begin(frame: CloudFrame): void {
    this.#format = FORMATS[this.kind](frame);
    this.#size = this.#writeAt(0, this.#format.header(this.#totals));
  }

  write(batch: PointBatch): void {
    const { positions } = batch;
    for (let axis = 0; axis < 3; axis++) {
      let [low, high] = [this.#low[axis], this.#high[axis]];
      for (let i = axis; i < positions.length; i += 3) {
        if (positions[i] < low) low = positions[i];
        if (positions[i] > high) high = positions[i];
      }
      [this.#low[axis], this.#high[axis]] = [low, high];
    }
    this.#count += batch.offsets.length;
    this.#size += this.#writeAt(this.#size, (this.#format as CloudFormat).records(batch));
  }

  publish(): void {
    this.#writeAt(0, (this.#format as CloudFormat).header(this.#totals));
    this.#writing(() => {
      fsyncSync(this.#descriptor as number);
      this.#close();
      renameSync(this.#partial, this.#path);
    });
  }

  /** After `publish` it does nothing. */
  discard(): void {
    this.#close();
    rmSync(this.#partial, { force: true });
  }

  get #totals(): CloudTotals {
    const [low, high] = [this.#low, this.#high].map((corner) => (this.#count > 0 ? vec3.at(corner, 0) : vec3.ZERO));
    return { count: this.#count, low, high };
  }

  #close(): void {
    if (this.#descriptor !== null) closeSync(this.#descriptor);
    this.#descriptor = null;
  }

  #writeAt(position: number, bytes: Buffer): number {
    this.#writing(() => {
      for (let at = 0; at < bytes.length; )
        at += writeSync(this.#descriptor as number, bytes, at, bytes.length - at, position + at);
    });
    return bytes.length;
  }

  #writing<T>(action: () => T): T {
    try {
      return action();
    } catch (cause) {
      const fault = `The cloud cannot be written to ${this.#path} (${messageOf(cause)})`;
      throw new FleetposeError("output-failed", `${fault}. Free some space, or name another file.`, { cause });
    }
  }
}
