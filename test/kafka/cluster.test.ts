// `npm run bench -- faults` runs this with 200 faults. FLEETPOSE_FAULTS and FLEETPOSE_SEED give others.
import { loadavg } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { listDrives } from "@fleetpose/archiver";
import { deadLetterTopic, POSES_TOPIC, SENSOR_TOPICS, topicSettings } from "@fleetpose/stream/kafka";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { LocalCluster } from "../../deploy/broker/local-cluster.ts";
import { Random } from "../../libs/simulation/src/random.ts";
import { KafkaClient } from "../../libs/stream/src/kafka/client/client.ts";
import { offsetsOf } from "../../libs/stream/src/kafka/client/fetch.ts";
import { produce } from "../../libs/stream/src/kafka/client/produce.ts";
import { createTopics } from "../../libs/stream/src/kafka/client/topic-admin.ts";
import { ensureTopics } from "../../libs/stream/src/kafka/topic-setup.ts";
import { ALL_TOPICS, STAGES } from "../../services/cli/src/fleet/topology.ts";
import { scratchFolder } from "../support/command.testing.ts";
import { ACTIONS, brokerIn, faultAt, healed, strike } from "./cluster-faults.testing.ts";
import { LappingVehicle, PoseWatch } from "./cluster-fleet.testing.ts";
import { send, succeed } from "./drives.testing.ts";
import { postToAny } from "./fault-fleet.testing.ts";
import { describeOn, openClient, readTopic, until, withAdmin } from "./kafka.testing.ts";
import { killAll, type Service, serve, showLogsOnFailure } from "./process.testing.ts";

const FAULTS = Number(process.env.FLEETPOSE_FAULTS ?? 3);
const SEED = Number(process.env.FLEETPOSE_SEED ?? 1);
/** No fault starts later than this, and those so far are checked and reported. */
const LAST_FAULT_AT = Date.now() + 60_000 * Number(process.env.FLEETPOSE_MINUTES ?? Infinity);
const LAP_SECONDS = Math.min(20 * FAULTS, 180);
const PARTITIONS = 2;
/** With this, the brokers and the services keep their default timeouts, under which a pause may be longer than the limit. */
const HAS_DEFAULTS = Boolean(process.env.FLEETPOSE_DEFAULT_TIMEOUTS);
const SESSION_SECONDS = HAS_DEFAULTS ? 10 : 6;
const KAFKA_DEFAULTS = {
  "request.timeout.ms": "30000",
  "controller.socket.timeout.ms": "30000",
  "broker.heartbeat.interval.ms": "2000",
  "broker.session.timeout.ms": "9000",
  "group.initial.rebalance.delay.ms": "3000",
};
/** Set by the timeouts of the cluster and of the group, and not by the machine's speed. */
const LONGEST_PAUSE_SECONDS = 30;
const NOTABLE_PAUSE_SECONDS = 18;

const folder = scratchFolder();

function say(line: string) {
  process.stdout.write(`${line}\n`);
}

function sayLogsSince(since: number, instances: readonly Service[]) {
  const entries = instances.flatMap((service, instance) => service.logged("").map((entry) => ({ instance, ...entry })));
  for (const { time, level, hostname, namespace, msg, ...fields } of entries.sort((a, b) => a.time - b.time))
    if (time >= since) say(`  ${((time - since) / 1000).toFixed(1)} s: ${msg} ${JSON.stringify(fields)}`);
}

function reportPauses(seen: { action: string; killsService: boolean; pause: number }[]) {
  say("| Fault | Services | Count | Median pause, s | Longest, s |\n|---|---|---|---|---|");
  for (const action of ACTIONS)
    for (const killsService of [false, true]) {
      const own = seen.filter((fault) => fault.action === action && fault.killsService === killsService);
      const pauses = own.map(({ pause }) => pause).sort((a, b) => a - b);
      const figures = [pauses[pauses.length >> 1], pauses.at(-1)].map((pause) => pause?.toFixed(1));
      if (own.length > 0)
        say(`| ${[action, killsService ? "one killed" : "left alone", own.length, ...figures].join(" | ")} |`);
    }
}

describeOn("java", [], "a cluster of three brokers, with three simulated vehicles", () => {
  const vehicles = ["with-lidar", "by-topic", "by-gateway"].map((id) => new LappingVehicle(id, folder));
  const clients = [];
  let cluster: LocalCluster;

  async function connect(namespace = "live") {
    clients.push(await openClient(namespace, ALL_TOPICS, PARTITIONS, cluster.addresses));
    return clients.at(-1);
  }

  beforeAll(async () => {
    const settings = HAS_DEFAULTS ? KAFKA_DEFAULTS : {};
    cluster = await LocalCluster.plan({ nodes: 3, port: 0, folder, heapMegabytes: 320, settings });
    const scenarios = [["industrial", "--columns", "60"], ["country"], ["country"]];
    const simulation = (i: number) => ["--duration", `${LAP_SECONDS}`, "--seed", `${10 * SEED + i}`];
    await Promise.all([
      cluster.start(),
      ...vehicles.map((vehicle, i) => vehicle.record(...scenarios[i], ...simulation(i))),
    ]);
  });

  afterAll(async () => {
    await killAll();
    for (const client of clients) client.close();
    await cluster?.stop("SIGKILL");
  });

  test(`${FAULTS} faults of brokers change no file, and pause poses briefly`, {
    timeout: FAULTS * 200_000,
  }, async () => {
    showLogsOnFailure();
    const random = new Random(`cluster/${SEED}`);
    const client = await connect();
    const archive = join(folder, "archive");
    const flags = ["--brokers", cluster.addresses, "--archive", archive, "--session-timeout", `${SESSION_SECONDS}`];
    const everStarted: Service[] = [];
    const start = () =>
      everStarted[everStarted.push(serve("sync,odometry,fusion,evaluator,archiver,gateway", ...flags)) - 1];
    const instances = [start(), start()];
    for (const instance of instances) await instance.ready();

    const direct = async (carries: (message) => boolean) => {
      const own = await connect();
      return { carries, send: (messages) => send(own, messages) };
    };
    const uplinks = [
      [await direct(() => true)],
      // As a producer of another make does, it goes on with one topic while another's leader hangs.
      [await direct(({ type }) => type === "ImuBatch"), await direct(({ type }) => type !== "ImuBatch")],
      [{ carries: () => true, send: (messages) => postToAny(() => instances, "by-gateway", messages) }],
    ];
    const watch = new PoseWatch(await connect());
    const driving = Promise.all(vehicles.map((vehicle, i) => vehicle.drive(uplinks[i], cluster.addresses)));
    await watch.flowing(vehicles);
    watch.takeLongestPause();

    const seen = [];
    for (let index = 0; index < FAULTS && Date.now() < LAST_FAULT_AT; index++) {
      const fault = faultAt(index, random);
      const broker = await brokerIn(cluster, fault.role, PARTITIONS, random);
      const struckAt = Date.now();
      const survivor = cluster.brokers.find((other) => other !== broker);
      const [delay, victim] = [3000 * random.next(), random.chance(0.5) ? 0 : 1];
      const killService = async () => {
        await sleep(delay);
        await instances[victim].stop("SIGKILL");
        instances[victim] = start();
      };
      const [mend] = await Promise.all([strike(broker, fault.action), fault.killsService && killService()]);
      // A frozen broker stays so until the fleet has gone on without it.
      if (fault.action === "freeze") await watch.flowing(vehicles);
      await mend();
      await healed(cluster, survivor);
      for (const instance of instances) await instance.ready();
      await watch.flowing(vehicles);
      seen.push({ ...fault, pause: watch.takeLongestPause() });
      const what = `${fault.action} ${fault.role}${fault.killsService ? ", and a service" : ""}`;
      say(
        `${index + 1}. ${what}: poses paused for ${seen[index].pause.toFixed(1)} s, at a load of ${loadavg()[0].toFixed(0)}`,
      );
      // A long run shows at once what went wrong, since it may be cut off.
      const differing = vehicles.flatMap((vehicle) => vehicle.laps.flat());
      if (differing.length > 0) say(`  These differ from the embedded run's: ${differing.join(", ")}`);
      if (seen[index].pause > NOTABLE_PAUSE_SECONDS) sayLogsSince(struckAt, instances);
    }
    for (const vehicle of vehicles) vehicle.finish();
    await driving;
    await watch.stop();

    const logged = (text: string) => everStarted.flatMap((service) => service.logged(text));
    const laps = vehicles.flatMap((vehicle) => vehicle.laps);
    reportPauses(seen);
    say(`${laps.filter((lap) => lap.length === 0).length} of ${laps.length} drives equal the embedded run's.`);
    say(`${watch.poses} poses; ${logged("restarting the partition").length} restarts of a partition after an error.`);
    say(`${logged("finished a transaction").length} transactions that Kafka had torn were finished.`);
    expect.soft(laps.flat()).toEqual([]);
    expect.soft(watch.poses).toBeGreaterThan(9 * LAP_SECONDS * laps.length);
    expect.soft(seen.filter(({ pause }) => pause > LONGEST_PAUSE_SECONDS)).toEqual([]);
    expect.soft([...logged("the restore gave other"), ...logged("data lost")]).toEqual([]);
    for (const { stage } of STAGES) expect.soft(await readTopic(client, deadLetterTopic(stage.name))).toEqual([]);

    let onBroker = watch.poses;
    for (let partition = 0; partition < PARTITIONS; partition++) {
      const lag = () => client.lagOf("archiver", [...SENSOR_TOPICS, POSES_TOPIC], partition);
      await until("the archiver has committed all", async () => (await lag()) === 0);
      for (const topic of SENSOR_TOPICS) onBroker += await client.offsetOf(topic, partition, "end");
    }
    const files = (await listDrives(archive)).flatMap((drive) => drive.files);
    expect(files.reduce((sum, { records }) => sum + records, 0)).toBe(onBroker);
  });

  test("ingest works just after the first broker died, and topics that are made meanwhile are as safe as ever", async () => {
    await killAll();
    await cluster.brokers[0].stop("SIGKILL");
    const ingest = ["ingest", join(folder, "by-topic", "drive"), "--brokers", cluster.addresses];
    await succeed(...ingest, "--namespace", "at-once", "--partitions", "1");
    // Its writes went through, so the cluster no longer lists the broker.
    await connect("later");
    await withAdmin(
      async (admin) => {
        expect((await admin.describeCluster()).brokers).toHaveLength(2);
        for (const name of ["fleetpose.at-once.poses", "fleetpose.later.poses"]) {
          const { topics } = await admin.fetchTopicMetadata({ topics: [name] });
          expect(topics[0].partitions[0].replicas).toHaveLength(3);
          const resources = [{ type: 2, name, configNames: ["min.insync.replicas"] }];
          const settings = await admin.describeConfigs({ resources, includeSynonyms: false });
          expect(settings.resources[0].configEntries[0].configValue).toBe("2");
        }
      },
      { brokers: [cluster.brokers[1].address] },
    );
  });

  test("a topic that acknowledges what one broker has is used, with a warning", async () => {
    const connection = { brokers: [cluster.brokers[1].address] };
    const client = new KafkaClient(connection);
    clients.push(client);
    const settings = { ...topicSettings(POSES_TOPIC), "min.insync.replicas": 1 };
    await createTopics(client, new Map([["fleetpose.weak.poses", settings]]), 1, 2);
    const warn = vi.fn();
    for (const namespace of ["weak", "later"]) await ensureTopics(client, namespace, [POSES_TOPIC], { warn });
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/weak.poses has .* 2 and min.insync.replicas=1/)]]);
  });

  test("a leader tells how far it has taken records that it cannot show", async () => {
    const client = new KafkaClient({ brokers: [cluster.brokers[1].address] });
    clients.push(client);
    const place = { topic: "fleetpose.later.sensors.imu", partition: 0 };
    const endAt = async (point) => (await offsetsOf(client, [place], point))[0].offset;
    const [{ address }] = await client.routes.byConfirmedLeader([place]);
    // With two of three controllers gone, nobody can take this follower out of the in-sync replicas.
    cluster.brokers.findLast((broker) => broker.address !== address).freeze();
    produce(client, [{ ...place, key: "k", value: null }]).catch(() => {});
    await until("the leader has the record", async () => (await endAt("unreplicated-end")) > 0);
    expect(await endAt("end")).toBe(0);
  });
});
