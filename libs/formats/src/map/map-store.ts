import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { FleetposeError, messageOf } from "@fleetpose/errors";
import { decodeText } from "../text/lines.ts";
import { BlobFolder, sha256, syncFolder, writeDurably } from "./blob-folder.ts";
import { damaged, FORMAT, FORMAT_VERSION, GRAPH, MANIFEST, type Manifest, parseDocument } from "./map-documents.ts";
import { MAX_MAP_KEYFRAMES, type MapGraph, type MapVersion } from "./map-model.ts";
import { packDocument, readDocument, StoredDrive, TileCache, writeDrive } from "./stored-drive.ts";

const VERSION_PATTERN = /^([1-9]\d{0,8})(-[0-9a-f]{8})?$/;
const MAX_MANIFEST_BYTES = 1 << 26;
/** A staging folder that has not changed for so long was left by a writer that was killed. */
const ABANDONED_MILLISECONDS = 3_600_000;

/**
 * A folder that holds every version of one map. A version appears by a single rename, once all that it names is on the
 * disk, and never changes. Any number of processes may read and write at once.
 */
export class MapStore {
  readonly path: string;
  readonly #blobs: BlobFolder;
  readonly #cache: TileCache;

  constructor(path: string) {
    this.path = path;
    this.#blobs = new BlobFolder(resolve(path, "blobs"));
    this.#cache = new TileCache(this.#blobs);
  }

  /** The versions' numbers, ascending. */
  versions(): number[] {
    const folder = join(this.path, "versions");
    const names = existsSync(folder) ? readdirSync(folder) : [];
    return names
      .filter((name) => /^[1-9]\d*$/.test(name))
      .map(Number)
      .sort((a, b) => a - b);
  }

  /** A version by its number or its id; the newest unless one is named. */
  open(version?: string): MapVersion {
    const numbers = this.versions();
    if (numbers.length === 0) {
      const cure = "Name a folder that `run --save-map`, `map merge` or the mapping service wrote.";
      throw new FleetposeError("file-missing", `There is no map in ${this.path}. ${cure}`);
    }
    const newest = numbers[numbers.length - 1];
    const [, digits, checksum] = VERSION_PATTERN.exec(version ?? `${newest}`) ?? [];
    if (!numbers.includes(Number(digits))) {
      const fault = `The map in ${this.path} has no version ${version?.slice(0, 40)}`;
      throw new FleetposeError("file-missing", `${fault}. Its newest is ${newest}; \`fleetpose map list\` shows all.`);
    }
    const { id, manifest } = this.manifestOf(Number(digits));
    if (checksum && id !== version) {
      const fault = `Version ${digits} of the map in ${this.path} is ${id}, not ${version}`;
      throw new FleetposeError("file-missing", `${fault}. Name the store that the pinned version came from.`);
    }
    return { number: Number(digits), id, ...this.#load(manifest) };
  }

  manifestOf(number: number): { readonly id: string; readonly manifest: Manifest } {
    const path = join(this.path, "versions", `${number}`, "manifest.json");
    const size = statSync(path, { throwIfNoEntry: false })?.size;
    if (size === undefined || size > MAX_MANIFEST_BYTES) throw damaged(path, "is missing, or is over 64 MiB");
    const manifest = parseDocument(MANIFEST, decodeText(readFileSync(path)), path);
    return { id: `${number}-${sha256(JSON.stringify(manifest)).slice(0, 8)}`, manifest };
  }

  /** Makes the folders, so that a store which cannot be written is refused before any work is done. */
  prepare(): void {
    this.#writing(() => {
      for (const name of ["versions", "blobs", "partial"]) mkdirSync(join(this.path, name), { recursive: true });
      rmSync(mkdtempSync(join(this.path, "partial", "write-")), { recursive: true });
      for (const name of readdirSync(join(this.path, "partial"))) {
        const path = join(this.path, "partial", name);
        const changed = statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
        if (Date.now() - changed > ABANDONED_MILLISECONDS) rmSync(path, { recursive: true, force: true });
      }
    });
  }

  /**
   * Writes the version that follows `parent`, and yields as it goes. Returns its id, or null if another writer has
   * taken that number: then build on the newest version, and try again.
   */
  *publishing(graph: MapGraph, parent: MapVersion | null): Generator<void, string | null> {
    this.prepare();
    const number = (parent?.number ?? 0) + 1;
    const staging = this.#writing(() => mkdtempSync(join(this.path, "partial", "write-")));
    const write = (content: Uint8Array): string => this.#writing(() => this.#blobs.write(content, staging));
    try {
      const drives: Manifest["drives"] = [];
      for (const one of graph.drives) {
        const record = (one instanceof StoredDrive && one.recordIn(this.#blobs)) || (yield* writeDrive(one, write));
        const addedIn = parent?.addedIn[parent.drives.indexOf(one)] ?? number;
        drives.push({ vehicle: one.vehicle, drive: one.drive, keyframes: one.keyframes.length, addedIn, record });
      }
      const content = { origin: graph.origin, graph: write(packDocument(GRAPH.parse(graph))), drives };
      const manifest = MANIFEST.parse({ format: FORMAT, formatVersion: FORMAT_VERSION, ...content });
      return this.#writing(() => this.#commit(manifest, number, staging)) ? this.manifestOf(number).id : null;
    } finally {
      rmSync(staging, { recursive: true, force: true });
    }
  }

  /** A folder cannot be renamed onto one that holds something, so of two writers only one gets a number. */
  #commit(manifest: Manifest, number: number, staging: string): boolean {
    const [staged, target] = [join(staging, "version"), join(this.path, "versions", `${number}`)];
    mkdirSync(staged);
    writeDurably(join(staged, "manifest.json"), `${JSON.stringify(manifest, null, 2)}\n`);
    for (const folder of [staged, this.#blobs.root, this.path]) syncFolder(folder);
    try {
      renameSync(staged, target);
    } catch (error) {
      if (existsSync(target)) return false;
      throw error;
    }
    syncFolder(join(this.path, "versions"));
    return true;
  }

  #load({ origin, graph, drives: entries }: Manifest): Omit<MapVersion, "number" | "id"> {
    const path = this.#blobs.pathOf(graph);
    const stated = entries.reduce((sum, { keyframes }) => sum + keyframes, 0);
    if (stated > MAX_MAP_KEYFRAMES) throw damaged(path, `has more than ${MAX_MAP_KEYFRAMES} keyframes`);
    const { poses, sigmas, closures } = readDocument(this.#blobs, graph, GRAPH);
    const drives = entries.map((entry) => new StoredDrive(entry, this.#cache));
    const nodes = drives.reduce((sum, { keyframes }) => sum + keyframes.length, 0);
    const isStray = closures.some(({ nodes: [a, b] }) => a === b || Math.max(a, b) >= nodes);
    if (poses.length !== nodes || sigmas.length !== nodes || isStray)
      throw damaged(path, "does not fit the map's drives");
    return { origin, drives, poses, sigmas, closures, addedIn: entries.map(({ addedIn }) => addedIn) };
  }

  #writing<T>(action: () => T): T {
    try {
      return action();
    } catch (cause) {
      if (cause instanceof FleetposeError) throw cause;
      const cure = "Its earlier versions are whole. Free some space, or name a folder that you may write to.";
      throw new FleetposeError(
        "output-failed",
        `The map cannot be written to ${this.path} (${messageOf(cause)}). ${cure}`,
        { cause },
      );
    }
  }
}
