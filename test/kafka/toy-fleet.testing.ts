// A namespace of its own with the toy stage, for one test. Such tests mostly wait, so they can run at once.
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { deadLetterTopic } from "@fleetpose/stream/kafka";
import { buildSync } from "esbuild";
import { expect, type TestContext } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { BIN } from "../support/command.testing.ts";
import { CONNECTION, newNamespace, openClient, readTopic, SHORTEST_SESSION, until } from "./kafka.testing.ts";
import { Service } from "./process.testing.ts";
import { chain, TOY_OUTPUT, TOY_TOPICS, toyRecord, toyRig } from "./toy-stage.testing.ts";

export const PARTITIONS = 2;

const TOY = join(dirname(BIN), "toy-stage.js");

/** From source, each of its many starts would take seconds. */
export function bundleToy() {
  const options = {
    bundle: true,
    format: "esm",
    platform: "node",
    external: Object.keys(manifest.dependencies),
  } as const;
  buildSync({ ...options, entryPoints: ["test/kafka/toy-stage.testing.ts"], outfile: TOY });
}

export async function toyFleet({ onTestFailed, onTestFinished }: TestContext) {
  const client = await openClient(newNamespace(), TOY_TOPICS, PARTITIONS);
  const toys: Service[] = [];
  onTestFailed(() => console.error(toys.map(({ lines }) => lines.slice(-25).join("\n")).join("\n\n")));
  onTestFinished(async () => {
    await Promise.all(toys.map((toy) => toy.stop("SIGKILL")));
    client.close();
  });

  function startToy(settings = {}, env = {}) {
    const all = {
      ...CONNECTION,
      namespace: client.fleet.namespace,
      partitions: PARTITIONS,
      sessionSeconds: SHORTEST_SESSION,
      ...settings,
    };
    toys.push(new Service([TOY], { TOY_SETTINGS: JSON.stringify(all), ...env }));
    return toys[toys.length - 1];
  }

  const send = (...messages) => client.send(messages.map((message) => client.encode(message)));
  const outputsOf = async (vehicle: string) =>
    (await readTopic(client, TOY_OUTPUT)).filter(({ value }) => value.vehicle === vehicle);
  const deadLetters = async () => (await readTopic(client, deadLetterTopic("toy"))).map(({ value }) => value);
  const awaitOutputs = (vehicle: string, count: number) =>
    until(`${vehicle} has ${count} outputs`, async () => (await outputsOf(vehicle)).length >= count);

  /** Sends without a break, in uneven bursts on two topics, until it is stopped. Gives the count of each sensor. */
  function feed(vehicles: string[]) {
    let stopped = false;
    const done = (async () => {
      await send(...vehicles.map(toyRig));
      const counts = { wheel: 0, pulse: 0 };
      for (let round = 0; !stopped; round++, await sleep(15)) {
        const sensor = (round * round) % 7 < 2 ? "wheel" : "pulse";
        await send(...vehicles.map((vehicle) => toyRecord(vehicle, sensor, counts[sensor])));
        counts[sensor]++;
      }
      return counts;
    })();
    return () => {
      stopped = true;
      return done;
    };
  }

  /** Each record shows once, and each hash follows from all outputs before it, as they were committed. */
  async function expectExactlyOnce(vehicle: string, counts: Record<string, number>) {
    await awaitOutputs(vehicle, 1 + counts.wheel + counts.pulse);
    const [rig, ...outputs] = await outputsOf(vehicle);
    const seen = { wheel: 0, pulse: 0 };
    let hash = 0;
    for (const { value } of outputs) {
      hash = chain(hash, value.sensor, value.sequence);
      expect([value.sequence, value.time]).toEqual([seen[value.sensor]++, BigInt(hash)]);
    }
    expect([rig.type, seen]).toEqual(["Rig", counts]);
  }

  async function awaitProgress(vehicle: string) {
    await awaitOutputs(vehicle, (await outputsOf(vehicle)).length + 40);
  }

  return { client, startToy, send, outputsOf, deadLetters, awaitOutputs, feed, expectExactlyOnce, awaitProgress };
}
