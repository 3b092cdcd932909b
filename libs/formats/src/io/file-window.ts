import type { InputFile } from "./input-file.ts";

/** Reads ahead, so that a run of small records costs one system call. */
export class FileWindow {
  readonly file: InputFile;
  readonly #size: number;
  #bytes: Buffer = Buffer.alloc(0);
  #start = 0;

  constructor(file: InputFile, size: number = 1 << 13) {
    this.file = file;
    this.#size = size;
  }

  /** Fewer bytes at the file's end. */
  read(position: number, length: number): Buffer {
    if (position < this.#start || position + length > this.#start + this.#bytes.length) {
      this.#bytes = this.file.read(position, Math.max(length, this.#size));
      this.#start = position;
    }
    return this.#bytes.subarray(position - this.#start, position - this.#start + length);
  }
}
