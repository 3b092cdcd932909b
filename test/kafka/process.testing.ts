import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { afterAll, onTestFailed } from "vitest";
import { BIN } from "../support/command.testing.ts";
import { until } from "./kafka.testing.ts";

const started: Service[] = [];

afterAll(killAll);

export async function killAll() {
  await Promise.all(started.splice(0).map((service) => service.stop("SIGKILL")));
}

/** Call it inside a test. */
export function showLogsOnFailure() {
  onTestFailed(() => {
    for (const { child, lines } of started)
      console.error(`${child.spawnargs.slice(2)}\n${lines.slice(-25).join("\n")}`);
  });
}

/** A Node process that logs lines of JSON to standard error. */
export class Service {
  readonly child: ChildProcess;
  readonly lines: string[] = [];
  readonly exited: Promise<number | null>;

  constructor(args: string[], env = {}, node = process.execPath) {
    this.child = spawn(node, args, {
      stdio: ["ignore", "ignore", "pipe"],
      env: { ...process.env, ...env },
    });
    createInterface(this.child.stderr).on("line", (line) => this.lines.push(line));
    this.exited = once(this.child, "close").then(([status]) => status);
    started.push(this);
  }

  get isAlive() {
    return this.child.exitCode === null && this.child.signalCode === null;
  }

  logged(text: string) {
    return this.lines.filter((line) => line.includes(`"msg":"${text}`)).map((line) => JSON.parse(line));
  }

  async awaitLog(text: string) {
    await until(`"${text}" is logged`, () => this.logged(text).length > 0 || !this.isAlive);
    return this.logged(text)[0] ?? Promise.reject(new Error(`It ended before "${text}":\n${this.lines.join("\n")}`));
  }

  async url(): Promise<string> {
    return (await this.awaitLog("serving")).url;
  }

  async ready() {
    const url = await this.url();
    await until("the service is ready", async () => (await fetch(`${url}/readyz`)).ok);
    return this;
  }

  stop(signal: NodeJS.Signals = "SIGTERM") {
    this.child.kill(signal);
    return this.exited;
  }
}

/** With one thread unless `--threads` is given, since each costs its start and its warming up. */
export function serve(...args: string[]) {
  return new Service([BIN, "serve", ...args, "--port", "0"], { FLEETPOSE_THREADS: "1" });
}
