import { statSync } from "node:fs";
import { Tokens } from "@fleetpose/access";
import { messageOf } from "@fleetpose/errors";
import { readText } from "@fleetpose/formats";
import type { Logger } from "@fleetpose/stream/kafka";

const CHECK_MILLISECONDS = 1000;

function versionOf(path: string): string {
  try {
    const { ino, mtimeMs, size } = statSync(path);
    return `${ino} ${mtimeMs} ${size}`;
  } catch {
    return "unreadable";
  }
}

/** Reads the file now, and again after it changes, so that a token can be revoked with no restart. */
export function followTokenFile(path: string, log: Logger): () => Tokens {
  let version = versionOf(path);
  let tokens = new Tokens(readText(path), path);
  let checkedAt = performance.now();
  return () => {
    if (performance.now() - checkedAt < CHECK_MILLISECONDS) return tokens;
    checkedAt = performance.now();
    const current = versionOf(path);
    if (current === version) return tokens;
    version = current;
    try {
      tokens = new Tokens(readText(path), path);
      log.info({ path }, "read the tokens anew");
    } catch (error) {
      log.error({ error: messageOf(error) }, "the earlier tokens stay in force");
    }
    return tokens;
  };
}
