import { join } from "node:path";
import { simulateDrive } from "@fleetpose/simulation";
import { FRAMES_TOPIC, ODOMETRY_TOPIC, POSES_TOPIC, QUALITY_TOPIC, TRAJECTORIES_TOPIC } from "@fleetpose/stream/kafka";
import { expect, test } from "vitest";
import { ALL_TOPICS } from "../../services/cli/src/fleet/topology.ts";
import { valuesOf } from "../mapping/drives.testing.ts";
import { BIN, scratchFolder } from "../support/command.testing.ts";
import { posesOf, solveFinal } from "../support/final-solution.ts";
import { laterBuild, releasedBuild } from "../support/other-builds.testing.ts";
import { honesty, score } from "../support/simulated-run.ts";
import { finishedOutputs, readJson, send, succeed } from "./drives.testing.ts";
import { describeOn, flagsOf, newNamespace, openClient, readTopic, SHORTEST_SESSION, until } from "./kafka.testing.ts";
import { Service, showLogsOnFailure } from "./process.testing.ts";

const folder = scratchFolder();
const STAGES = ["sync", "odometry", "fusion", "evaluator"];
/** Another major version of Node to go on under. By itself it makes a build compute other numbers. */
const NEXT_NODE = process.env.FLEETPOSE_NEXT_NODE;
const DEAD_LETTERS = ALL_TOPICS.filter(({ name }) => name.startsWith("dead-letters"));

/** Two vehicles in one partition, whose drives are sent a share at a time. */
async function openFleet() {
  const kafka = flagsOf(newNamespace());
  const client = await openClient(kafka[3], ALL_TOPICS, 1);
  const drives = [
    simulateDrive("industrial", { vehicle: "van", duration: 10, columns: 200, gnss: "rtk", wheel: true }),
    simulateDrive("country", { vehicle: "car", duration: 30, without: ["lidar"] }),
  ].map((drive) => ({ drive, vehicle: drive.rig.vehicle, records: [...drive.records()], sent: 0 }));
  const flags = [...kafka, "--port", "0", "--threads", "1", "--session-timeout", `${SHORTEST_SESSION}`];
  return {
    kafka,
    client,
    drives,
    /** It writes a checkpoint only at its start and when it is stopped, so that a kill leaves a journal. */
    serve: (bin: string, more: string[] = [], node?: string) =>
      new Service([bin, "serve", ...STAGES, ...more, ...flags, "--checkpoint-interval", "3600"], {}, node),
    /** Returns when the evaluator has seen new poses of each vehicle. */
    async sendUpTo(share: number) {
      for (const one of drives) {
        const reports = async () => (await readTopic(client, QUALITY_TOPIC, one.vehicle)).length;
        const [before, end] = [await reports(), Math.round(share * one.records.length)];
        await send(client, one.records.slice(one.sent, end));
        one.sent = end;
        await until(`${one.vehicle} is evaluated`, async () => (await reports()) > before + 1);
      }
    },
  };
}

async function expectWholeDrives({ client, drives, kafka }) {
  for (const { drive, vehicle } of drives) {
    const reports = await finishedOutputs(client, vehicle, QUALITY_TOPIC);
    const summary = reports.at(-1).value;
    const frames = [...Array(summary.frames).keys()];
    const whole = ["Rig", ...frames, "DriveSummary"];
    for (const topic of [FRAMES_TOPIC, ODOMETRY_TOPIC, POSES_TOPIC]) {
      const outputs = await readTopic(client, topic, vehicle);
      expect(
        outputs.map(({ type, value }) => (value.measurements ?? value).index ?? type),
        topic.name,
      ).toEqual(whole);
    }
    const counted = valuesOf(reports, "Quality").map((quality) => quality.frames);
    expect(counted.slice(1, -1).every((count, i) => count - counted[i] >= 9 && count - counted[i] <= 11)).toBe(true);
    expect([counted.at(-1), summary.complete, summary.rejected]).toEqual([frames.length, true, []]);
    expect(summary.notices.map(({ code, text }) => [code, text.split(":")[0]])).toEqual(
      STAGES.map((stage) => ["upgraded", stage]),
    );

    const outputs = await readTopic(client, POSES_TOPIC, vehicle);
    const live = valuesOf(outputs, "PoseEstimate");
    const final = posesOf(
      solveFinal(
        outputs[0].value,
        outputs.slice(1).map(({ value }) => value),
      ),
    );
    const times = live.map(({ time }) => time);
    expect(final.map(({ index }) => index)).toEqual(frames);
    for (const poses of [live, final]) expect(honesty(score(drive, times, poses)).within).toBeGreaterThanOrEqual(0.97);
  }
  for (const topic of DEAD_LETTERS) expect(await readTopic(client, topic)).toEqual([]);
  await succeed("export", ...kafka, "--vehicle", "van", "--out", join(folder, "out"));
  expect(readJson(join(folder, "out"), "summary.json").warnings.map(({ code }) => code)).toContain("upgraded");
}

describeOn("kafka", [], "running drives", () => {
  test.each(["SIGTERM", "SIGKILL"] as const)(
    "go on from the first release after %s, under today's build with its state versions raised",
    async (signal) => {
      showLogsOnFailure();
      const [released, later, fleet] = await Promise.all([releasedBuild(), laterBuild(), openFleet()]);
      let old = await fleet.serve(released.bin).ready();
      await fleet.sendUpTo(0.4);
      if (signal === "SIGKILL") {
        // So that the journal follows a checkpoint from the middle of the drives.
        await old.stop();
        old = fleet.serve(released.bin);
        await fleet.sendUpTo(0.7);
      }
      await old.stop(signal);
      const next = fleet.serve(later.bin, ["mapping", "--archive", join(folder, "archive")], NEXT_NODE);
      await fleet.sendUpTo(1);

      await expectWholeDrives(fleet);
      expect(next.logged("restored").map(({ replayed }) => replayed > 0)).toEqual(
        STAGES.map(() => signal === "SIGKILL"),
      );
      const mapped = await until("the van is mapped", async () => {
        const parts = valuesOf(await readTopic(fleet.client, TRAJECTORIES_TOPIC, "van"), "TrajectoryPart");
        return parts.length > 0 && parts.flatMap(({ poses }) => poses);
      });
      expect(mapped).toHaveLength((await readTopic(fleet.client, POSES_TOPIC, "van")).length - 2);
      await next.stop();
      fleet.client.close();
    },
  );

  test("go on from today's build after SIGKILL, under one that computes other numbers", async () => {
    showLogsOnFailure();
    const changed = () => laterBuild(["const POINT_SPACING = 0.4;", "const POINT_SPACING = 0.45;"]);
    const [later, fleet] = await Promise.all([NEXT_NODE ? { bin: BIN } : changed(), openFleet()]);
    const old = await fleet.serve(BIN).ready();
    await fleet.sendUpTo(0.6);
    await old.stop("SIGKILL");
    const next = fleet.serve(later.bin, [], NEXT_NODE);
    await fleet.sendUpTo(1);
    await expectWholeDrives(fleet);
    await next.stop();
    fleet.client.close();
  });
});
