import { decodeClouds, encodeClouds } from "@fleetpose/formats/map";
import type { CloudShelf } from "@fleetpose/mapping";
import type { PointBlock } from "@fleetpose/messages";
import type { StagedFile } from "../results/output-folder.ts";

/** Keeps a drive's keyframe clouds in a scratch file. */
export class FileShelf implements CloudShelf {
  readonly #file: StagedFile;
  readonly #starts = [0];

  constructor(file: StagedFile) {
    this.#file = file;
  }

  put(cloud: PointBlock): void {
    const bytes = encodeClouds([cloud]);
    this.#file.write(bytes);
    this.#starts.push(this.#starts[this.#starts.length - 1] + bytes.length);
  }

  get(number: number): PointBlock {
    const [start, end] = [this.#starts[number], this.#starts[number + 1]];
    return decodeClouds(this.#file.read(start, end - start), "of this run's keyframes")[0];
  }
}
