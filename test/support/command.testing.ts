import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

export const BIN = process.env.FLEETPOSE_BIN as string;

/** Runs a program to its end, whatever its exit status. */
export function execute(file: string, args: string[], options = {}) {
  return new Promise<{ status: number; stdout: string; stderr: string }>((resolve) => {
    execFile(file, args, { maxBuffer: 1 << 28, ...options }, (error, stdout, stderr) => {
      resolve({ status: error ? Number(error.code ?? -1) : 0, stdout, stderr });
    });
  });
}

/** Runs the bundled command, as a user would. */
export function fleetpose(...args: string[]) {
  return execute(process.execPath, [BIN, ...args]);
}

/** A new folder that is removed after the file's tests. Call it outside of a test. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "fleetpose-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
