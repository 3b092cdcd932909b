import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ARCHIVED_TOPICS, listDrives } from "@fleetpose/archiver";
import { expect, test } from "vitest";
import { ALL_TOPICS } from "../../services/cli/src/fleet/topology.ts";
import { fleetpose, scratchFolder } from "../support/command.testing.ts";
import { expectSameResults, succeed } from "./drives.testing.ts";
import { describeOn, flagsOf, newNamespace, openClient, until } from "./kafka.testing.ts";
import { serve, showLogsOnFailure } from "./process.testing.ts";

const folder = scratchFolder();
const file = (name: string) => join(folder, name);

describeOn("kafka", [], "a replay into a namespace", () => {
  test("uses the corrected rig, says how far the poses moved, and leaves the source as it was", async () => {
    showLogsOnFailure();
    const [source, target] = [flagsOf(newNamespace()), flagsOf(newNamespace())];
    const stages = ["sync", "odometry", "fusion", "--partitions", "1"];
    const services = [
      serve(...stages, "archiver", ...source, "--archive", file("archive")),
      serve(...stages, ...target),
    ];
    await succeed("simulate", "country", "--duration", "6", "--out", file("drive"));
    await Promise.all(services.map((service) => service.ready()));
    await succeed("ingest", file("drive"), ...source, "--vehicle", "van", "--speed", "20");
    await succeed("export", ...source, "--vehicle", "van", "--out", file("live"));
    const client = await openClient(source[3], ALL_TOPICS, 1);
    await until(
      "all is archived",
      async () => (await listDrives(file("archive")))[0] && (await client.lagOf("archiver", ARCHIVED_TOPICS, 0)) === 0,
    );
    await services[0].stop();
    const ends = () => Promise.all(ALL_TOPICS.map((topic) => client.offsetOf(topic, 0, "end")));
    const before = await ends();

    writeFileSync(file("rig.yaml"), "gnss:\n  - { lever_arm: [0, 0, 5] }\n");
    const replay = ["replay", file("archive"), "--rig", file("rig.yaml")];
    const { stdout } = await succeed(...replay, ...target);
    expect(Number(/against the old +([\d.]+) m RMS/.exec(stdout)[1])).toBeGreaterThan(2);
    await Promise.all([
      succeed("export", ...target, "--vehicle", "van", "--out", file("kafka")),
      succeed(...replay, "--out", file("embedded")),
    ]);
    expectSameResults(file("kafka"), file("embedded"));

    const [again, home] = await Promise.all([fleetpose(...replay, ...target), fleetpose(...replay, ...source)]);
    expect(again).toMatchObject({ status: 1, stderr: expect.stringMatching(/has had the drive/) });
    expect(home).toMatchObject({ status: 2, stderr: expect.stringMatching(/never writes to the namespace/) });
    expect(await ends()).toEqual(before);
    client.close();
  });
});
