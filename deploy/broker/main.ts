// `npm run broker`: a single-node Kafka on loopback, in the foreground.
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { messageOf } from "@fleetpose/errors";
import { Command, InvalidArgumentError } from "commander";
import { DEFAULT_HEAP_MEGABYTES, freePort, LocalBroker } from "./local-broker.ts";

function wholeNumber(text: string): number {
  if (/^\d{1,5}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number.");
}

const options = new Command("npm run broker --")
  .description("Runs a single-node Apache Kafka on 127.0.0.1 until it is interrupted")
  .option("--port <n>", "0 takes a free one", wholeNumber, 9092)
  .option("--data <dir>", "kept between runs", fileURLToPath(new URL("../../.cache/broker", import.meta.url)))
  .option("--heap <megabytes>", "Java's heap", wholeNumber, DEFAULT_HEAP_MEGABYTES)
  .parse()
  .opts<{ port: number; data: string; heap: number }>();

const broker = new LocalBroker({
  folder: resolve(options.data),
  port: options.port || (await freePort()),
  controllerPort: await freePort(),
  heapMegabytes: options.heap,
});

let interrupted = false;
for (const signal of ["SIGINT", "SIGTERM"]) {
  process.on(signal, () => {
    interrupted = true;
    void broker.stop();
  });
}

try {
  await broker.start();
  if (interrupted) await broker.stop();
  else process.stdout.write(`Kafka is ready on ${broker.address}. Its log is ${broker.logFile}\n`);
  await broker.exited;
  if (!interrupted) throw new Error(`The broker ended. See ${broker.logFile}`);
} catch (error) {
  if (!interrupted) process.stderr.write(`error: ${messageOf(error)}\n`);
  process.exitCode = interrupted ? 0 : 1;
}
