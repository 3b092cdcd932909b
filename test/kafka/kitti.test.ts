import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/command.testing.ts";
import { kittiDrive } from "../support/real-data.ts";
import { expectSameResults, readJson, succeed } from "./drives.testing.ts";
import { describeOn, flagsOf, newNamespace } from "./kafka.testing.ts";
import { serve, showLogsOnFailure } from "./process.testing.ts";

const folder = scratchFolder();

describeOn("kafka", ["data"], "KITTI 0013 on Kafka", () => {
  test("separate processes, and a replay from their archive, give the bytes of the embedded run", async () => {
    showLogsOnFailure();
    const [archive, embedded, exported, replayed] = ["archive", "run", "export", "replay"].map((name) =>
      join(folder, name),
    );
    const kafka = flagsOf(newNamespace());
    // All start at once on a namespace that has no topics yet, as they do in a deployment.
    const [archiver, ...stages] = ["archiver", "sync", "odometry", "fusion", "evaluator"].map((name) =>
      serve(name, ...kafka, "--partitions", "3", "--archive", archive),
    );
    await Promise.all([archiver, ...stages].map((service) => service.ready()));
    await succeed("ingest", kittiDrive("0013"), ...kafka, "--vehicle", "kitti");
    await Promise.all([
      succeed("export", ...kafka, "--vehicle", "kitti", "--out", exported),
      succeed("run", kittiDrive("0013"), "--out", embedded),
    ]);
    expectSameResults(exported, embedded);
    const [summary, expected] = [exported, embedded].map((results) => readJson(results, "summary.json"));
    expect({ ...summary, cpu_ms_per_frame: null }).toEqual({ ...expected, frames: 144, cpu_ms_per_frame: null });
    expect(summary.cpu_ms_per_frame.odometry).toBeGreaterThan(0);

    expect(await Promise.all([archiver, ...stages].map((service) => service.stop()))).toEqual([0, 0, 0, 0, 0]);
    await succeed("replay", archive, "--vehicle", "kitti", "--out", replayed);
    expectSameResults(replayed, embedded);
    expect(readJson(replayed, "comparison.json")).toMatchObject({
      compared: 144,
      position_m: { max: expect.closeTo(0, 6) },
    });
  });
});
