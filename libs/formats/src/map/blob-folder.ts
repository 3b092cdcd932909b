import { createHash } from "node:crypto";
import {
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { damaged } from "./map-documents.ts";

export function sha256(content: Uint8Array | string): string {
  return createHash("sha256").update(content).digest("hex");
}

export function writeDurably(path: string, content: Uint8Array | string): void {
  const descriptor = openSync(path, "w");
  try {
    writeFileSync(descriptor, content);
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Makes the names in a folder outlast a power cut, where the system can. */
export function syncFolder(path: string): void {
  if (process.platform === "win32") return;
  const descriptor = openSync(path, "r");
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Files that are named by the SHA-256 of their content. One never changes, so all versions of a map can share it. */
export class BlobFolder {
  readonly root: string;

  constructor(root: string) {
    this.root = root;
  }

  pathOf(hash: string): string {
    return join(this.root, hash.slice(0, 2), hash.slice(2));
  }

  read(hash: string): Buffer {
    const path = this.pathOf(hash);
    if (!existsSync(path)) throw damaged(path, "is missing");
    const content = readFileSync(path);
    if (sha256(content) !== hash) throw damaged(path, "does not match its checksum");
    return content;
  }

  /** Returns its hash. It appears whole or not at all. `staging` is a folder on the same file system. */
  write(content: Uint8Array, staging: string): string {
    const hash = sha256(content);
    const path = this.pathOf(hash);
    if (existsSync(path) && readFileSync(path).equals(content)) return hash;
    mkdirSync(dirname(path), { recursive: true });
    writeDurably(join(staging, hash), content);
    renameSync(join(staging, hash), path);
    syncFolder(dirname(path));
    return hash;
  }
}
