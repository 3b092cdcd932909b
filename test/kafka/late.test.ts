import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type FleetClient, POSES_TOPIC } from "@fleetpose/stream/kafka";
import { afterAll, beforeAll, expect, test } from "vitest";
import { PoseTrack } from "../../services/cli/src/fleet/comparison.ts";
import { replayEmbedded } from "../../services/cli/src/fleet/replay-targets.ts";
import { sendDrive } from "../../services/cli/src/fleet/send-drive.ts";
import { ALL_TOPICS } from "../../services/cli/src/fleet/topology.ts";
import { scratchFolder } from "../support/command.testing.ts";
import {
  digest,
  embeddedOutputs,
  expectSameResults,
  finishedOutputs,
  readJson,
  send,
  simulated,
  succeed,
} from "./drives.testing.ts";
import { describeOn, flagsOf, newNamespace, openClient, readTopic, until } from "./kafka.testing.ts";
import { serve, showLogsOnFailure } from "./process.testing.ts";

const folder = scratchFolder();
const TEN_MINUTES_AGO = BigInt(Math.round(Date.now() / 1000) - 600) * 1_000_000_000n;

describeOn("kafka", [], "simulated vehicles that upload late, all in one partition", () => {
  const kafka = flagsOf(newNamespace());
  let client: FleetClient;

  const sendOnly = ({ messages }, ...types: string[]) =>
    send(
      client,
      messages.filter(({ type }) => types.includes(type)),
    );

  async function expectEmbeddedResult({ rig, messages }) {
    const expected = embeddedOutputs(messages).fusion;
    expect((await finishedOutputs(client, rig.vehicle)).map(digest)).toEqual(expected);
  }

  beforeAll(async () => {
    client = await openClient(kafka[3], ALL_TOPICS, 1);
    await serve("sync", "odometry", "fusion", ...kafka, "--buffer-mb", "4").ready();
  });
  afterAll(() => client.close());

  test("one topic at a time gives the live result, and a vehicle that drives meanwhile is not held up", async () => {
    showLogsOnFailure();
    const late = simulated("late", 90, { startTime: TEN_MINUTES_AGO, without: ["lidar", "reference"] });
    const live = simulated("live", 3, { seed: 2 });
    await sendOnly(late, "Rig", "DriveEnd", "ImuBatch");
    await sendDrive(client, live, { speed: 1 });
    await expectEmbeddedResult(live);
    expect((await readTopic(client, POSES_TOPIC, "late")).map(({ type }) => type)).toEqual(["Rig"]);
    for (const type of ["WheelBatch", "GnssEpoch"]) {
      await sendOnly(late, type);
      await sleep(1500);
    }
    await expectEmbeddedResult(late);
  });

  test("so does a backlog of more than the buffer, in which stamps count from power-on, the rig comes last and a receiver falls silent", async () => {
    showLogsOnFailure();
    const faults = ["power-on:sensor=imu", "gnss-outage:from=4,to=9", "trigger:sensor=lidar"];
    const drive = simulated("odd", 11, { faults, columns: 400 });
    await sendOnly(drive, "LidarSweep", "GnssEpoch", "WheelBatch");
    await sendOnly(drive, "DriveEnd", "ImuBatch", "Pulse", "ReferencePose");
    await sendOnly(drive, "Rig");
    await expectEmbeddedResult(drive);
  });

  test("sensors that come after the wait is over are counted as late, and a replay uses them", async () => {
    showLogsOnFailure();
    const small = flagsOf(newNamespace());
    const own = await openClient(small[3], ALL_TOPICS, 1);
    const drive = simulated("big", 7, { startTime: TEN_MINUTES_AGO, columns: 100 });
    const isEarly = ({ type }) => ["Rig", "LidarSweep", "ImuBatch"].includes(type);
    const service = serve("sync", "odometry", "fusion", ...small, "--buffer-mb", "1");
    await send(own, drive.messages.filter(isEarly));
    await until("poses come without the rest", async () => (await readTopic(own, POSES_TOPIC)).length > 30);
    await send(
      own,
      drive.messages.filter((message) => !isEarly(message)),
    );
    own.close();

    const [exported, replayed, expected] = ["export", "replay", "expected"].map((name) => join(folder, name));
    await succeed("export", ...small, "--vehicle", "big", "--out", exported);
    await service.stop();
    const { rejected } = readJson(exported, "summary.json");
    expect(rejected).toContainEqual({ sensor: "gnss", reason: "late", count: expect.any(Number) });

    await succeed("replay", "--brokers", small[1], "--from-namespace", small[3], "--vehicle", "big", "--out", replayed);
    await replayEmbedded(drive, new PoseTrack().build(), expected, {});
    expectSameResults(replayed, expected);
    expect(readJson(replayed, "summary.json").rejected).toEqual([]);
  });
});
