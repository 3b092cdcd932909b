import { Worker } from "node:worker_threads";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Lease } from "../group/lease.ts";
import { leastBusy, TaskThreads } from "./task-threads.ts";

function place(threads: number, services: string[], partitions: number) {
  const loads = Array.from({ length: threads }, () => []);
  for (const service of services) {
    for (let partition = 0; partition < partitions; partition++)
      loads[leastBusy(loads, { service, partition })].push({ service, partition });
  }
  return loads;
}

test("each service's partitions are spread evenly over the threads", () => {
  const property = fc.property(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 1, max: 30 }), (threads, count) => {
    const loads = place(threads, ["a", "b", "c"], count);
    const shares = loads.map((tasks) => tasks.filter(({ service }) => service === "c").length);
    expect(Math.max(...shares)).toBe(Math.ceil(count / threads));
  });
  fc.assert(property, { seed: 1 });
});

test("the stages of one partition go to different threads", () => {
  expect(place(3, ["a", "b", "c"], 1).map(({ length }) => length)).toEqual([1, 1, 1]);
  for (const tasks of place(2, ["a", "b"], 12)) expect(new Set(tasks.map(({ partition }) => partition)).size).toBe(12);
});

test("a thread that dies fails the whole with its error, and holds up no stop", async () => {
  const script = `const { parentPort } = require("node:worker_threads");
    parentPort.postMessage({ kind: "status", tasks: [] });
    parentPort.on("message", () => { throw new Error("out of order"); });`;
  const threads = new TaskThreads([new Worker(script, { eval: true })]);
  await threads.started;
  const task = threads.start("a", 0, new Lease());
  await expect(threads.failed).rejects.toThrow("out of order");
  await task.stop(1e6);
  await threads.start("a", 1, new Lease()).stop(1e6);
  await threads.end();
});
