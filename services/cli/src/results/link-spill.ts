import type { StagedFile } from "./output-folder.ts";

const LENGTH_BYTES = 4;

/** A stack of the smoother's links, on disk. Each is followed by its length, so no index is kept in memory. */
export class LinkSpill {
  readonly #file: StagedFile;
  #size = 0;

  constructor(file: StagedFile) {
    this.#file = file;
  }

  push(links: readonly Uint8Array[]): void {
    for (const link of links) {
      const length = Buffer.alloc(LENGTH_BYTES);
      length.writeUInt32LE(link.length);
      this.#file.write(link);
      this.#file.write(length);
      this.#size += link.length + LENGTH_BYTES;
    }
  }

  *newestFirst(): Generator<Uint8Array> {
    for (let end = this.#size; end > 0; ) {
      const length = this.#file.read(end - LENGTH_BYTES, LENGTH_BYTES).readUInt32LE();
      end -= length + LENGTH_BYTES;
      yield this.#file.read(end, length);
    }
  }
}
