import { spawnSync } from "node:child_process";
import { freePort, LocalBroker } from "../../deploy/broker/local-broker.ts";

function runs(program: string, ...args: string[]) {
  return spawnSync(program, args, { encoding: "utf8", timeout: 60_000 });
}

/** Whether deploy/broker can run here. */
export function hasJava() {
  const version = /version "(\d+)/.exec(runs("java", "-version").stderr ?? "")?.[1];
  return Number(version) >= 17 && runs("mvn", "--version").status === 0;
}

export function hasDocker() {
  return runs("docker", "info").status === 0;
}

/** A broker that is not yet started. `settings` is given its port and its controller's. */
export async function privateBroker(folder: string, settings = (_port: number, _controllerPort: number) => ({})) {
  const [port, controllerPort] = [await freePort(), await freePort()];
  return new LocalBroker({
    folder,
    port,
    controllerPort,
    heapMegabytes: 512,
    settings: settings(port, controllerPort),
  });
}
