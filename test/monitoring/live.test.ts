// Each service in a process of its own, on a real broker, scraped by a real Prometheus.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { openDrive } from "@fleetpose/formats";
import { encodeMessage } from "@fleetpose/messages";
import { simulateDrive } from "@fleetpose/simulation";
import { type FleetClient, qualify, SENSOR_TOPICS } from "@fleetpose/stream/kafka";
import { afterAll, beforeAll, expect, test } from "vitest";
import { freePort, type LocalBroker } from "../../deploy/broker/local-broker.ts";
import { LocalPrometheus } from "../../deploy/prometheus/local-prometheus.ts";
import { sendDrive } from "../../services/cli/src/fleet/send-drive.ts";
import { ALL_TOPICS } from "../../services/cli/src/fleet/topology.ts";
import { succeed } from "../kafka/drives.testing.ts";
import { BROKERS, newNamespace, openClient, until } from "../kafka/kafka.testing.ts";
import { hasJava, privateBroker } from "../kafka/private-broker.testing.ts";
import { killAll, Service, serve, showLogsOnFailure } from "../kafka/process.testing.ts";
import { scratchFolder } from "../support/command.testing.ts";
import { ROOT } from "../support/real-data.ts";
import { describeWithPrometheus, parseMetrics, promtool, query, querySince } from "./prometheus.testing.ts";

const SERVICES = ["sync", "odometry", "fusion", "mapping", "evaluator", "archiver", "gateway", "console"];
/** Seconds. They only keep a broken test from hanging. */
const PATIENCE = 400;
const LIMIT = { timeout: 900_000 };

const folder = scratchFolder();

function panelQueries() {
  const dashboards = join(ROOT, "deploy", "grafana", "dashboards");
  return readdirSync(dashboards).flatMap((name) => {
    const { panels } = JSON.parse(readFileSync(join(dashboards, name), "utf8"));
    return panels
      .filter(({ type }) => type !== "row")
      .flatMap(({ title, targets }) => targets.map(({ expr }) => ({ panel: `${name}: ${title}`, expr })));
  });
}

describeWithPrometheus(
  "a monitored fleet",
  () => {
    const namespace = `live-${newNamespace()}`;
    const began = Date.now() / 1000;
    const drive = join(folder, "drive");
    const services = new Map<string, Service>();
    let broker: LocalBroker | undefined;
    let brokers = BROKERS;
    let client: FleetClient;
    let prometheus: LocalPrometheus;

    const kafka = () => ["--brokers", brokers, "--namespace", namespace];
    const now = (expr: string) => query(prometheus.url, expr);
    const awaitSeries = (expr: string) => until(expr, async () => (await now(expr))[0], PATIENCE);
    const get = async (name: string, path: string) => (await fetch(`${await services.get(name).url()}${path}`)).text();

    async function start(...names: string[]) {
      const settings = ["--archive", join(folder, "archive"), "--session-timeout", "6", "--checkpoint-interval", "3"];
      for (const name of names) services.set(name, serve(name, ...kafka(), ...settings));
      prometheus.scrape(await Promise.all([...services.values()].map((service) => service.url())));
    }

    beforeAll(async () => {
      if (!brokers) {
        broker = await privateBroker(join(folder, "broker"));
        await broker.start();
        brokers = broker.address;
      }
      client = await openClient(namespace, ALL_TOPICS, 1, brokers);
      prometheus = new LocalPrometheus(join(folder, "prometheus"), await freePort());
      await start(...SERVICES);
      await prometheus.start();
      await succeed(
        "simulate",
        "loop",
        "--out",
        drive,
        "--duration",
        "26",
        "--columns",
        "150",
        "--fault",
        "fix-jump:at=10",
      );
      await awaitSeries(`count(up == 1) == ${SERVICES.length}`);
    }, LIMIT.timeout);

    afterAll(async () => {
      client?.close();
      await killAll();
      await prometheus?.stop();
      await broker?.stop("SIGKILL");
    });

    test(
      "the drive's ATE in Prometheus is that of eval on the export, though the evaluator was killed midway",
      LIMIT,
      async () => {
        showLogsOnFailure();
        const source = await openDrive(drive, { vehicle: "van" });
        const records = [];
        for await (const record of source.records()) records.push(record);
        const cut = Math.floor(0.8 * records.length);
        const send = (part) => sendDrive(client, { rig: source.rig, records: () => part }, { speed: 4 });

        // Two more come through the gateway, and have not ended. One loses its wheel sensor, and one its only aid.
        const gateway = await services.get("gateway").url();
        for (const options of [
          { vehicle: "bus", wheel: true, faults: ["silence:sensor=wheel,from=2"] },
          { vehicle: "truck", gnss: "rtk", faults: ["gnss-outage:from=2"] },
        ]) {
          const other = simulateDrive("industrial", { duration: 9, without: ["lidar", "reference"], ...options });
          const body = Buffer.concat([...other.records()].slice(0, -1).map(encodeMessage));
          const request = { method: "POST", headers: { "content-type": "application/avro" }, body };
          await until(
            "the gateway takes the batch",
            async () => (await fetch(`${gateway}/v1/vehicles/${options.vehicle}/records`, request)).ok,
            PATIENCE,
          );
        }
        await client.send([
          { topic: qualify(namespace, SENSOR_TOPICS[1].name), partition: 0, key: "van", value: Buffer.from("junk") },
        ]);
        await send(records.slice(0, cut));
        await awaitSeries('fleetpose_vehicle_frames_total{vehicle="van"} > 180');
        const midway = await awaitSeries('fleetpose_vehicle_ate_meters{vehicle="van", window="drive"}');

        await services.get("evaluator").stop("SIGKILL");
        await Promise.all([start("evaluator"), send(records.slice(cut))]);
        const { instance } = await awaitSeries('fleetpose_vehicle_info{vehicle="van", status="ended"}');
        const [final] = await now(
          `fleetpose_vehicle_ate_meters{vehicle="van", window="drive", instance="${instance}"}`,
        );
        const figures = await now(
          `{__name__=~"fleetpose_vehicle_(drift|rpe).*", vehicle="van", window!="recent", instance="${instance}"}`,
        );
        expect(instance).not.toBe(midway.instance);
        expect(services.get("evaluator").logged("restored")[0].drives).toBeGreaterThan(0);

        await succeed("export", "--vehicle", "van", ...kafka(), "--out", join(folder, "export"));
        const evaluate = async (align: string) => {
          const files = [join(folder, "export", "live.csv"), join(drive, "reference.csv")];
          return JSON.parse((await succeed("eval", ...files, "--align", align, "--json")).stdout);
        };
        // Before the heading is known, drift compares bare displacements, and a stream cannot align those.
        const [{ ate }, { rpe, drift }] = await Promise.all([evaluate("se3"), evaluate("none")]);
        const figure = (name: string) => figures.find(({ __name__ }) => __name__ === `fleetpose_vehicle_${name}`).value;
        // The files are rounded to a tenth of a millimetre.
        expect(Math.abs(final.value - ate.rmse)).toBeLessThan(2e-5);
        expect(figure("rpe_meters")).toBeCloseTo(rpe.rmse, 4);
        expect(100 * figure("drift_ratio")).toBeCloseTo(drift.percent, 3);
        expect((100 * 180 * figure("drift_radians_per_meter")) / Math.PI).toBeCloseTo(drift.deg_per_100m, 3);
      },
    );

    test("each service's metrics pass promtool, and tell of its work", LIMIT, async () => {
      await awaitSeries('fleetpose_records_total{service="mapping"} > 0');
      for (const name of ["records_total", "processing_seconds_total", "latency_seconds_count"])
        await awaitSeries(`fleetpose_${name}{service="archiver"} > 0`);
      for (const name of SERVICES) {
        const text = await get(name, "/metrics");
        expect(promtool(["check", "metrics"], text), name).toEqual({ status: 0, output: "" });
        const samples = parseMetrics(text);
        expect(samples.find((sample) => sample.name === "fleetpose_records_total").value, name).toBeGreaterThan(0);
        expect(samples.filter(({ fleet }) => fleet !== namespace)).toEqual([]);
      }
    });

    test("every query of every panel has had data", LIMIT, async () => {
      const variables = { $fleet: namespace, $vehicle: "van", $__rate_interval: "1m" };
      const queries = panelQueries();
      const empty = [];
      for (const { panel, expr } of queries) {
        // The fallback to zero would pass for data.
        const filled = expr.replace(" or vector(0)", "").replace(/\$\w+/g, (name) => variables[name]);
        if ((await querySince(prometheus.url, filled, began)).length === 0) empty.push(`${panel}: ${filled}`);
      }
      expect(queries.length).toBeGreaterThan(50);
      expect(empty).toEqual([]);
    });

    test("each trouble is of its own vehicle, and the alerts see them", LIMIT, async () => {
      const since = (expr: string) => querySince(prometheus.url, expr, began);
      const troubles = await since("max by (vehicle, reason) (fleetpose_vehicle_trouble_level)");
      expect(troubles.map(({ vehicle, reason }) => `${vehicle} ${reason}`).sort()).toEqual([
        "bus sensor-silent",
        "truck uncertain",
        "van gnss-jump",
      ]);
      expect(await since('ALERTS{alertname="SensorSilent", vehicle="bus", sensor="wheel"}')).not.toEqual([]);
      expect(await since('ALERTS{alertname="DeadLetters", alertstate="firing", reason="bad-message"}')).not.toEqual([]);
    });

    test("the console has followed the quality topic", LIMIT, async () => {
      await until(
        "the console shows the end",
        async () => (await get("console", "/console/view?vehicle=van")).includes("The drive has ended."),
        PATIENCE,
      );
      expect(await get("console", "/console/view")).toContain("wheel is silent.");
      expect(await services.get("console").stop()).toBe(0);
    });

    test("the demo drives its vehicles to the console, and stops when told", LIMIT, async () => {
      await killAll();
      const port = await freePort();
      const flags = [
        "--brokers",
        brokers,
        "--namespace",
        `${namespace}-demo`,
        "--vehicles",
        "2",
        "--port",
        String(port),
      ];
      const demo = new Service(["--import", "tsx", join(ROOT, "tools", "fleet-demo.ts"), ...flags]);
      const view = () =>
        fetch(`http://127.0.0.1:${port}/console/view`).then(
          (answer) => answer.text(),
          () => "",
        );
      try {
        await until(
          "both vehicles show",
          async () => !demo.isAlive || (await view()).match(/#van-\d/g)?.length === 2,
          PATIENCE,
        );
        expect(demo.isAlive, demo.lines.join("\n")).toBe(true);
      } finally {
        await demo.stop("SIGINT");
      }
      expect(await demo.exited).toBe(0);
      expect(await view()).toBe("");
    });
  },
  BROKERS || hasJava() ? null : "no Kafka: install Java 17 and Maven, or set KAFKA_BROKERS",
);
