import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { messageOf } from "@fleetpose/errors";

const POM = fileURLToPath(new URL("pom.xml", import.meta.url));
const COPY_DEPENDENCIES = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies";

/** The folder of the jars that pom.xml names. Maven fetches them on first use. */
export function kafkaJars(): string {
  const version = createHash("sha256").update(readFileSync(POM)).digest("hex").slice(0, 12);
  const folder = fileURLToPath(new URL(`../../.cache/kafka-${version}`, import.meta.url));
  if (existsSync(folder)) return folder;
  mkdirSync(dirname(folder), { recursive: true });
  const partial = mkdtempSync(`${folder}-`);
  try {
    const options = ["--quiet", "--batch-mode", "--file", POM, "-DincludeScope=runtime"];
    execFileSync("mvn", [...options, `-DoutputDirectory=${partial}`, COPY_DEPENDENCIES], { stdio: ["ignore", 2, 2] });
    // Another process may have finished first.
    if (!existsSync(folder)) renameSync(partial, folder);
  } catch (cause) {
    const cure = "Install Java 17 or later and Maven (on Debian: apt-get install default-jre-headless maven).";
    throw new Error(`Maven could not fetch Kafka: ${messageOf(cause)}\n${cure}`, { cause });
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return folder;
}
