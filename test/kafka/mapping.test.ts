import { appendFileSync, readFileSync, watch } from "node:fs";
import { join } from "node:path";
import { ARCHIVED_TOPICS } from "@fleetpose/archiver";
import { MapStore } from "@fleetpose/formats/map";
import { simulateDrive, writeDrive } from "@fleetpose/simulation";
import { TRAJECTORIES_TOPIC } from "@fleetpose/stream/kafka";
import { expect, test } from "vitest";
import { ALL_TOPICS } from "../../services/cli/src/fleet/topology.ts";
import { valuesOf } from "../mapping/drives.testing.ts";
import { readCsv, readJson, succeed } from "../run/drive.testing.ts";
import { scratchFolder } from "../support/command.testing.ts";
import { describeOn, flagsOf, newNamespace, openClient, readTopic, until } from "./kafka.testing.ts";
import { serve, showLogsOnFailure } from "./process.testing.ts";

const folder = scratchFolder();
const file = (...names: string[]) => join(folder, ...names);
const isSame = (a: string, b: string) => readFileSync(file(a)).equals(readFileSync(file(b)));

describeOn("kafka", [], "the mapping service", () => {
  test("maps each drive once through kill -9, and a later vehicle is localized in that version and merged", async () => {
    showLogsOnFailure();
    const kafka = flagsOf(newNamespace());
    const flags = [
      ...kafka,
      "--partitions",
      "1",
      "--session-timeout",
      "3",
      "--archive",
      file("archive"),
      "--save-map",
      file("map"),
    ];
    const stages = serve("sync", "odometry", "fusion", "archiver", ...flags);
    writeDrive(simulateDrive("terraces", { gnss: "rtk", columns: 250, vehicle: "surveyor" }), file("surveyor"));
    writeDrive(simulateDrive("terraces", { noiseSeed: 2, duration: 4, columns: 450, vehicle: "van" }), file("van"));
    appendFileSync(file("van", "rig.yaml"), "map: 1\n");
    await stages.ready();
    const client = await openClient(kafka[3], ALL_TOPICS, 1);
    const compare = async (vehicle: string, ...options: string[]) => {
      await succeed("ingest", file(vehicle), ...kafka);
      await Promise.all([
        succeed("export", ...kafka, "--vehicle", vehicle, "--out", file("exported")),
        succeed("run", file(vehicle), "--out", file("run"), "--save-map", file("embedded"), ...options),
      ]);
      expect(["live.csv", "trajectory.csv"].map((name) => isSame(`exported/${name}`, `run/${name}`))).toEqual([
        true,
        true,
      ]);
      return readJson(file("run", "summary.json"));
    };
    const announced = (vehicle: string) =>
      until(`${vehicle} is mapped`, async () => {
        const messages = await readTopic(client, TRAJECTORIES_TOPIC, vehicle);
        return messages.at(-1)?.type === "MapUpdate" && messages;
      });

    const first = await compare("surveyor");
    expect(first.map.loop_closures).toBeGreaterThan(3);
    const rows = readCsv(file("run", "trajectory.csv"));
    // Once amid the tiles, and once between the version's appearance and the transaction that announces it.
    const store = new MapStore(file("map"));
    store.prepare();
    for (const part of ["blobs", "versions"]) {
      const doomed = serve("mapping", ...flags);
      const watcher = watch(file("map", part), () => doomed.stop("SIGKILL"));
      await doomed.exited;
      watcher.close();
    }
    serve("mapping", ...flags);
    await announced("surveyor");

    const second = await compare("van", "--map", file("embedded"), "--las", file("run.las"));
    expect(second.errors.smoothed.unaligned.ate.rmse).toBeLessThan(0.05);
    const updates = [...(await announced("van")), ...(await announced("surveyor"))];
    expect(valuesOf(updates, "MapUpdate").map(({ version }) => version)).toEqual(
      [second, first].map(({ map }) => map.saved.version),
    );
    expect(store.versions()).toEqual([1, 2]);
    const poses = valuesOf(await announced("surveyor"), "TrajectoryPart").flatMap((part) => part.poses);
    expect(poses.map(({ worldFromBody }) => worldFromBody.translation[0])).toEqual(
      rows.map(({ east }) => expect.closeTo(Number(east), 3)),
    );

    await until("all is archived", async () => (await client.lagOf("archiver", ARCHIVED_TOPICS, 0)) === 0);
    await succeed(
      "replay",
      file("archive"),
      "--vehicle",
      "van",
      "--out",
      file("replayed"),
      "--map",
      file("map"),
      "--las",
      file("replayed.las"),
    );
    expect([isSame("replayed/trajectory.csv", "run/trajectory.csv"), isSame("replayed.las", "run.las")]).toEqual([
      true,
      true,
    ]);
    client.close();
  });
});
