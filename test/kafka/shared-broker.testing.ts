import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { hasDocker, hasJava, privateBroker } from "./private-broker.testing.ts";

const IMAGE = "confluentinc/cp-kafka:7.9.1";

async function startLocal() {
  const folder = mkdtempSync(join(tmpdir(), "fleetpose-broker-"));
  const broker = await privateBroker(folder);
  await broker.start();
  process.env.KAFKA_BROKERS = broker.address;
  process.env.FLEETPOSE_OWN_BROKER = "1";
  return async () => {
    await broker.stop("SIGKILL");
    rmSync(folder, { recursive: true, force: true });
  };
}

async function startContainer() {
  const { KafkaContainer } = await import("@testcontainers/kafka");
  const container = await new KafkaContainer(IMAGE).withKraft().start();
  process.env.KAFKA_BROKERS = `${container.getHost()}:${container.getMappedPort(9093)}`;
  return async () => void (await container.stop());
}

/** The tests take KAFKA_BROKERS if it is set, else a broker on this machine's Java, else one in Docker. */
export default async function setup() {
  const java = hasJava();
  if (java) process.env.FLEETPOSE_HAS_JAVA = "1";
  if (process.env.KAFKA_BROKERS) return undefined;
  if (java) return startLocal();
  return hasDocker() ? startContainer() : undefined;
}
