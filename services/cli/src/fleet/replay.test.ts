import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { listDrives } from "@fleetpose/archiver";
import { simulateDrive } from "@fleetpose/simulation";
import { beforeAll, expect, test } from "vitest";
import { BIN, execute, fleetpose, scratchFolder } from "../../../../test/support/command.testing.ts";
import { writeArchive } from "../../../archiver/src/archive.testing.ts";

const folder = scratchFolder();
const file = (...names: string[]) => join(folder, ...names);
const json = (...names: string[]) => JSON.parse(readFileSync(file(...names), "utf8"));

/** From 2026-05-04T12:00:00Z. */
const recordsOf = (vehicle: string, duration = 4) => [
  ...simulateDrive("country", { vehicle, drive: "d1", duration, startTime: 1_777_896_000_000_000_000n }).records(),
];

beforeAll(() => writeArchive(file("archive"), recordsOf("van"), recordsOf("bus")));

test("several drives each get a folder, and a damaged one fails the run without stopping the others", async () => {
  const archive = await writeArchive(file("damaged"), recordsOf("van"), recordsOf("bus"));
  truncateSync((await listDrives(archive, "bus"))[0].files.find(({ type }) => type === "ImuBatch").path, 9000);
  const result = await fleetpose("replay", archive, "--threads", "2", "--out", file("both"));
  expect(result).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/bus, d1: The archive is damaged: .*ImuBatch.avro has 9000 bytes/),
  });
  expect([readdirSync(file("both")), json("both", "van", "d1", "summary.json").vehicle]).toEqual([["van"], "van"]);

  expect(
    (await fleetpose("replay", archive, "--vehicle", "bus", "--skip-damaged", "--out", file("salvaged"))).status,
  ).toBe(0);
  expect(json("salvaged", "summary.json").warnings).toContainEqual(
    expect.objectContaining({ code: "archive-damaged" }),
  );
});

test("threads give the bytes that one thread gives, also when they start from source", async () => {
  const replay = (out: string, threads: string) => [
    "replay",
    file("archive"),
    "--out",
    file(out),
    "--threads",
    threads,
  ];
  const [one, two] = await Promise.all([
    fleetpose(...replay("one", "1")),
    execute(process.execPath, ["--import", "tsx", "services/cli/src/main.ts", ...replay("two", "2")]),
  ]);
  expect([one.status, two.status, two.stdout.match(/there is no old result/g).length], two.stderr).toEqual([0, 0, 2]);
  for (const name of ["van/d1/live.csv", "van/d1/trajectory.csv", "bus/d1/trajectory.csv"])
    expect(readFileSync(file("two", name), "latin1"), name).toBe(readFileSync(file("one", name), "latin1"));
});

test("a signal ends a replay in threads, and leaves no partial result", async () => {
  const archive = await writeArchive(file("long"), recordsOf("van", 100), recordsOf("bus", 100));
  const child = spawn(process.execPath, [BIN, "replay", archive, "--out", file("cut"), "--threads", "2"]);
  const ended = once(child, "exit");
  while (!existsSync(file("cut")) && child.exitCode === null) await sleep(10);
  child.kill("SIGTERM");
  expect(await ended).toEqual([null, "SIGTERM"]);
  const left = existsSync(file("cut")) ? readdirSync(file("cut"), { recursive: true }) : [];
  expect(left.filter((name) => name.includes("d1"))).toEqual([]);
});

test("a fault that every drive would have ends a replay in threads with that one error", async () => {
  writeFileSync(file("plain"), "");
  const result = await fleetpose("replay", file("archive"), "--out", file("plain"), "--threads", "2");
  expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(/^error: [^\n]*\[output-failed\]\n$/) });
});

test("a time range and a corrected lever arm give a result that is compared with an earlier one", async () => {
  const replay = ["replay", file("archive"), "--vehicle", "van"];
  expect((await fleetpose(...replay, "--out", file("whole"))).stdout).toMatch(/there is no old result/);
  const { leverArm } = recordsOf("van")[0].value.gnss[0];
  writeFileSync(
    file("rig.yaml"),
    `gnss: { file: gone.pos, lever_arm: [${leverArm[0]}, ${leverArm[1]}, ${leverArm[2] + 3}] }\n`,
  );
  const range = ["--from", "2026-05-04T14:00:01+02:00", "--to", "1777896003"];
  const result = await fleetpose(
    ...replay,
    ...range,
    "--rig",
    file("rig.yaml"),
    "--compare",
    file("whole"),
    "--out",
    file("part"),
  );
  expect(result.status, result.stderr).toBe(0);
  const { start, end } = json("part", "summary.json");
  expect([start, end]).toEqual([expect.closeTo(1_777_896_001, 0), expect.closeTo(1_777_896_003, 0)]);
  expect(json("part", "comparison.json").position_m.median).toBeCloseTo(3, 0);
});

test("a drive whose rig never came is replayed with a rig file", async () => {
  const archive = await writeArchive(file("rigless"), recordsOf("van").slice(1));
  expect((await fleetpose("replay", archive, "--out", file("none"))).stderr).toMatch(/has no rig .* Give --rig/);
  writeFileSync(file("all.yaml"), "imu: {}\ngnss: [{ lever_arm: [0, 0, 1] }]\n");
  expect((await fleetpose("replay", archive, "--rig", file("all.yaml"), "--out", file("rigged"))).status).toBe(0);
  expect(json("rigged", "summary.json").frames).toBeGreaterThan(35);
});

const OUT = ["--out", file("never")];
/** A server of our own that hangs up on every caller. */
const deaf = createServer((socket) => socket.destroy()).unref();
await once(deaf.listen(0, "127.0.0.1"), "listening");
const BROKERS = ["--brokers", `127.0.0.1:${deaf.address().port}`];

test.each([
  [2, /either --out, or --brokers and --namespace/, ["replay", file("archive")]],
  [2, /never writes to the live namespace/, ["replay", file("archive"), ...BROKERS, "--namespace", "live"]],
  [2, /--from takes Unix seconds/, ["replay", file("archive"), ...OUT, "--from", "yesterday"]],
  [1, /no records of such a drive/, ["replay", file("archive"), ...OUT, "--from", "2026-05-05"]],
  [1, /cannot be read/, ["replay", file("nothing"), ...OUT]],
  [2, /vehicle id "..\/x" must be/, ["export", ...BROKERS, ...OUT, "--vehicle", "../x"]],
  [1, /Kafka at 127.0.0.1:\d+ failed: .* Check that it is running/, ["export", ...BROKERS, ...OUT, "--vehicle", "van"]],
  [2, /no service "synk"/, ["serve", "synk", ...BROKERS]],
  [2, /no broker's address/, ["serve", "sync", "--brokers", "a b"]],
  [2, /SASL needs/, ["serve", "sync", ...BROKERS, "--sasl-mechanism", "plain"]],
  [2, /will not listen on "0.0.0.0" without tokens/, ["serve", "gateway", ...BROKERS, "--host", "0.0.0.0"]],
])("a wrong call ends with %i and %s", async (status, text, args) => {
  expect(await fleetpose(...args)).toMatchObject({ status, stderr: expect.stringMatching(text) });
  expect(existsSync(file("never"))).toBe(false);
});
