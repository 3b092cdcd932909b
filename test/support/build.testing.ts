import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";

/** Bundles the command once for all tests, into a folder of this test run's own. */
export default function setup() {
  const out = join(".cache", `build-${process.pid}`);
  execFileSync(process.execPath, ["--import", "tsx", "tools/build.ts", "--out", out, "--skip-types"], {
    stdio: "inherit",
  });
  process.env.FLEETPOSE_BIN = join(process.cwd(), out, "main.js");
  return () => rmSync(out, { recursive: true, force: true });
}
