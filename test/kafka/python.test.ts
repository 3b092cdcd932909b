import { join } from "node:path";
import { type FleetClient, RIG_TOPIC } from "@fleetpose/stream/kafka";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ALL_TOPICS } from "../../services/cli/src/fleet/topology.ts";
import { execute, scratchFolder } from "../support/command.testing.ts";
import { PYTHON, ROOT } from "../support/real-data.ts";
import { describeOn, flagsOf, newNamespace, openClient } from "./kafka.testing.ts";
import { type Service, serve, showLogsOnFailure } from "./process.testing.ts";

const folder = scratchFolder();

/** Counts each type's records by vehicle, and checks every file against its manifest. */
const READ_ARCHIVE = `
import collections, fastavro, hashlib, json, pathlib, sys
counts = collections.defaultdict(collections.Counter)
for path in pathlib.Path(sys.argv[1]).glob("*/*/*/*/manifest.json"):
    manifest = json.loads(path.read_text())
    for entry in manifest["files"]:
        file = path.parent / (entry["type"] + ".avro")
        records = list(fastavro.reader(file.open("rb")))
        assert hashlib.sha256(file.read_bytes()).hexdigest() == entry["sha256"] and len(records) == entry["records"]
        assert all(record["vehicle"] == manifest["vehicle"] for record in records)
        counts[manifest["vehicle"]][entry["type"]] += len(records)
print(json.dumps(counts))`;

const PLACE_KEYS = `
import confluent_kafka, sys
producer = confluent_kafka.Producer({"bootstrap.servers": sys.argv[1], "partitioner": "murmur2_random"})
for length in range(1, 65):
    producer.produce(sys.argv[2], key=("van-7_Zq.9" * 7)[:length], value=b"")
producer.flush()`;

describeOn("kafka", ["python"], "Python's confluent-kafka and fastavro", () => {
  const kafka = flagsOf(newNamespace());
  const archive = join(folder, "archive");
  let client: FleetClient;
  let service: Service;

  async function python(...args: string[]) {
    const { status, stdout, stderr } = await execute(PYTHON, args);
    expect(status, stderr).toBe(0);
    return stdout;
  }

  async function runExample(...args: string[]) {
    const csv = await python(join(ROOT, "examples", "python_vehicle.py"), ...kafka, ...args);
    return csv
      .trim()
      .split("\n")
      .slice(1)
      .map((line) => line.split(","));
  }

  beforeAll(async () => {
    client = await openClient(kafka[3], ALL_TOPICS, 3);
    service = await serve("sync", "odometry", "fusion", "archiver", ...kafka, "--archive", archive).ready();
  });
  afterAll(() => client.close());

  test("the example feeds a drive with lz4, and reads poses that follow the path that it made up", async () => {
    showLogsOnFailure();
    const rows = await runExample("--seconds", "10");
    expect(rows).toHaveLength(100);
    for (const [time, east, north] of rows.map((row) => row.map(Number))) {
      expect(Math.hypot(east - (8 * time + 6 * Math.sin(time / 2)), north)).toBeLessThan(0.2);
    }
    expect(rows.at(-1)[4]).toBe("tracking");
  });

  test("gzip, snappy and zstd are read too", async () => {
    showLogsOnFailure();
    const runs = ["gzip", "snappy", "zstd"].map((codec) =>
      runExample("--seconds", "1", "--compression", codec, "--vehicle", codec),
    );
    expect((await Promise.all(runs)).map((rows) => rows.length)).toEqual([10, 10, 10]);
  });

  test("fastavro reads every file of the archive", async () => {
    expect(await service.stop()).toBe(0);
    const counts = JSON.parse(await python("-c", READ_ARCHIVE, archive));
    expect(counts["python-car"]).toEqual({
      Rig: 1,
      ImuBatch: 100,
      GnssEpoch: 100,
      LidarSweep: 100,
      PoseEstimate: 100,
      DriveEnd: 1,
    });
  });

  test("librdkafka puts every key where we look for it", async () => {
    await python("-c", PLACE_KEYS, kafka[1], `fleetpose.${kafka[3]}.sensors.rig`);
    const places = [];
    for (const partition of [0, 1, 2]) {
      for await (const { key } of client.records(RIG_TOPIC, partition))
        places.push([partition, client.partitionOf(key)]);
    }
    expect(places.length).toBeGreaterThanOrEqual(64);
    expect(places.filter(([theirs, ours]) => theirs !== ours)).toEqual([]);
  });
});
