import { appendFileSync, writeFileSync } from "node:fs";

const BUFFERED_CHARACTERS = 1 << 18;

/** A text file that grows line by line. It holds no descriptor, so there is nothing to release after a failure. */
export class LineFile {
  readonly #path: string;
  #pending = "";

  constructor(path: string, header: string) {
    this.#path = path;
    writeFileSync(path, `${header}\n`);
  }

  add(line: string): void {
    this.#pending += `${line}\n`;
    if (this.#pending.length > BUFFERED_CHARACTERS) this.flush();
  }

  flush(): void {
    appendFileSync(this.#path, this.#pending);
    this.#pending = "";
  }
}
