import {
  closeSync,
  existsSync,
  fsyncSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readSync,
  realpathSync,
  renameSync,
  rmdirSync,
  rmSync,
  writeSync,
} from "node:fs";
import { hostname } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { crc32 } from "node:zlib";
import { FleetposeError, messageOf } from "@fleetpose/errors";
import type { Scratch } from "@fleetpose/estimation";

/** It is the last to appear and the first to go, so it vouches for the others. */
export const SUMMARY_FILE = "summary.json";

/** What a command writes into its folder. */
export interface ResultKind {
  /** The names of all that it may write. Any other file in the staging folder is scratch. */
  readonly names: RegExp;
  /** Where given, files of those names are replaced only if they come with this one and a summary. */
  readonly witness?: { readonly file: string; readonly of: string };
}

const RUN_RESULTS: ResultKind = {
  names:
    /^((live|odometry)\.csv|trajectory\.(csv|tum|geojson)|trajectory-crs\.(csv|prj)|(sbet|smrmsg)_fleetpose\.out|report\.html|summary\.json)$/,
};

/** Ends the name of a file that is not yet in place. */
const PARTIAL = ".partial";

/** A process id means something only on its own machine, and a folder may be shared by several. */
const STAGING_PREFIX = `.fleetpose-partial-${crc32(hostname()).toString(16)}-`;

const BUFFER_BYTES = 1 << 16;

const CURES: Record<string, string> = {
  ENOSPC: "the disk is full. Free some space, or choose another folder",
  EDQUOT: "the disk quota is used up. Free some space, or choose another folder",
  EFBIG: "a file has reached the size limit of this process or disk. Raise it, or choose another folder",
  EACCES: "permission is denied. Choose a folder that you may write to",
  EROFS: "the file system is read-only. Choose another folder",
  EEXIST: "it is a file. Name a folder",
  ENOTDIR: "a part of that path is a file. Name a folder",
};

function writing<T>(folder: string, action: () => T): T {
  try {
    return action();
  } catch (cause) {
    if (cause instanceof FleetposeError) throw cause;
    const why = CURES[(cause as NodeJS.ErrnoException).code ?? ""] ?? messageOf(cause);
    throw new FleetposeError("output-failed", `The results cannot be written to ${folder}: ${why}.`, { cause });
  }
}

/** A file that is written from start to end, through a buffer. */
export class StagedFile {
  readonly #folder: string;
  #descriptor: number | null;
  #pending: Uint8Array[] = [];
  #pendingBytes = 0;

  /** `folder` is for messages. */
  constructor(path: string, folder: string) {
    this.#folder = folder;
    this.#descriptor = writing(folder, () => openSync(path, "wx+"));
  }

  write(data: string | Uint8Array): void {
    const bytes = typeof data === "string" ? Buffer.from(data) : data;
    this.#pending.push(bytes);
    this.#pendingBytes += bytes.length;
    if (this.#pendingBytes >= BUFFER_BYTES) this.#flush();
  }

  /** Of what was written. */
  read(position: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafeSlow(length);
    this.#readInto(position, bytes);
    return bytes;
  }

  /** For reading and writing anywhere, in place of `write`. */
  asScratch(): Scratch {
    return {
      write: (position, bytes): void => {
        const descriptor = this.#flush();
        writing(this.#folder, () => {
          for (let at = 0; at < bytes.length; )
            at += writeSync(descriptor, bytes, at, bytes.length - at, position + at);
        });
      },
      read: (position, target): void => this.#readInto(position, target),
    };
  }

  /** Some file systems report a full disk only here. */
  sync(): void {
    const descriptor = this.#flush();
    writing(this.#folder, () => fsyncSync(descriptor));
  }

  close(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = null;
    if (descriptor !== null) closeSync(descriptor);
  }

  #readInto(position: number, target: Uint8Array): void {
    const descriptor = this.#flush();
    writing(this.#folder, () => {
      if (readSync(descriptor, target, 0, target.length, position) < target.length)
        throw new Error("a temporary file was cut short");
    });
  }

  #flush(): number {
    const descriptor = this.#descriptor;
    if (descriptor === null) throw new Error("The results were discarded.");
    const bytes = Buffer.concat(this.#pending);
    this.#pending = [];
    this.#pendingBytes = 0;
    writing(this.#folder, () => {
      for (let at = 0; at < bytes.length; ) at += writeSync(descriptor, bytes, at);
    });
    return descriptor;
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}

/** What a run that was killed outright left behind. */
function removeAbandoned(folder: string): void {
  for (const name of readdirSync(folder).filter((entry) => entry.startsWith(STAGING_PREFIX))) {
    const pid = Number.parseInt(name.slice(STAGING_PREFIX.length), 10);
    if (pid > 0 && !isRunning(pid)) rmSync(join(folder, name), { recursive: true, force: true });
  }
}

/** In the order in which they appear. */
function resultsAmong(names: readonly string[], kind: ResultKind): string[] {
  return names
    .filter((name) => kind.names.test(name))
    .sort((a, b) => Number(a === SUMMARY_FILE) - Number(b === SUMMARY_FILE));
}

function checkReplaceable(folder: string, inputs: readonly string[], kind: ResultKind): void {
  const sources = inputs.filter((input) => existsSync(input)).map((input) => realpathSync(input));
  const earlier = resultsAmong(readdirSync(folder), kind);
  const refuse = (name: string, what: string): never => {
    const fault = `${join(folder, name)} is ${what}, and a result would replace it`;
    throw new FleetposeError("output-failed", `${fault}. Choose another folder.`);
  };
  for (const name of earlier) {
    const target = join(realpathSync(folder), name);
    if (lstatSync(target).isDirectory()) refuse(name, "a folder");
    if (sources.includes(target)) refuse(name, "an input of this run");
  }
  const { witness } = kind;
  if (witness && earlier.length > 0 && !(earlier.includes(witness.file) && earlier.includes(SUMMARY_FILE)))
    refuse(earlier[0], `not from an earlier ${witness.of}`);
}

/** Results gather in a hidden folder, and replace those of an earlier run only once all are on the disk. */
export class OutputFolder {
  readonly #path: string;
  readonly #kind: ResultKind;
  readonly #staging: string;
  /** The topmost folder that had to be made. */
  readonly #made: string | undefined;
  readonly #files = new Map<string, StagedFile>();

  /** `inputs` are files that must not be replaced. */
  constructor(path: string, inputs: readonly string[] = [], kind: ResultKind = RUN_RESULTS) {
    this.#path = path;
    this.#kind = kind;
    this.#made = this.guarded(() => mkdirSync(resolve(path), { recursive: true }));
    this.#staging = this.guarded(() => {
      checkReplaceable(path, inputs, kind);
      removeAbandoned(path);
      return mkdtempSync(resolve(path, `${STAGING_PREFIX}${process.pid}-`));
    });
  }

  /** A result, or under any other name a scratch file. It stays open until the end. */
  create(name: string): StagedFile {
    const file = new StagedFile(this.pathOf(name), this.#path);
    this.#files.set(name, file);
    return file;
  }

  /** A whole result at once. */
  write(name: string, pieces: Iterable<string | Uint8Array>): void {
    const file = new StagedFile(this.pathOf(name), this.#path);
    try {
      for (const piece of pieces) file.write(piece);
      file.sync();
    } finally {
      file.close();
    }
  }

  /** For a writer that opens and syncs its own file. */
  pathOf(name: string): string {
    return join(this.#staging, name + PARTIAL);
  }

  /** Names this folder, and the cure, in any failure. */
  guarded<T>(action: () => T): T {
    return writing(this.#path, action);
  }

  /** It is synchronous, so that no signal handler runs halfway through. */
  publish(): void {
    this.guarded(() => {
      const staged = readdirSync(this.#staging).map((name) => basename(name, PARTIAL));
      const results = resultsAmong(staged, this.#kind);
      for (const name of results) this.#files.get(name)?.sync();
      for (const file of this.#files.values()) file.close();
      checkReplaceable(this.#path, [], this.#kind);
      for (const name of resultsAmong(readdirSync(this.#path), this.#kind).reverse()) rmSync(join(this.#path, name));
      for (const name of results) renameSync(this.pathOf(name), join(this.#path, name));
      rmSync(this.#staging, { recursive: true, force: true });
    });
  }

  /** Leaves the folder as it was found. After `publish` it does nothing. */
  discard(): void {
    try {
      for (const file of this.#files.values()) file.close();
      rmSync(this.#staging, { recursive: true, force: true });
      for (let folder = dirname(this.#staging); this.#made && folder.startsWith(this.#made); folder = dirname(folder)) {
        rmdirSync(folder);
      }
    } catch {
      // A folder that holds something stays, and the fault that led here is the one to report.
    }
  }
}
