import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { DATA, PYTHON, ROOT } from "../support/real-data.ts";

export const vendor = (name: string) => join(DATA, "vendors", name);

export function vendorPeer(...args: string[]) {
  const script = join(ROOT, "test/formats/vendor_peers.py");
  return JSON.parse(execFileSync(PYTHON, [script, ...args], { maxBuffer: 1 << 27 }).toString());
}

/** Infinite for lists of different lengths. */
export function largestDifference(a: ArrayLike<number>, b: ArrayLike<number>) {
  let most = a.length === b.length && a.length > 0 ? 0 : Infinity;
  for (let i = 0; i < a.length; i++) most = Math.max(most, Math.abs(a[i] - b[i]));
  return most;
}
