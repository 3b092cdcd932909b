import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { BIN, execute, fleetpose, scratchFolder } from "../support/command.testing.ts";
import { readJson, succeed } from "./drives.testing.ts";
import { describeOn } from "./kafka.testing.ts";
import { privateBroker } from "./private-broker.testing.ts";
import { killAll, Service, showLogsOnFailure } from "./process.testing.ts";

const folder = scratchFolder();
const file = (name: string) => join(folder, name);

describeOn("java", [], "a broker that demands TLS, a client certificate and SASL", () => {
  const password = "a password for this test";
  const tls = ["--tls-ca", file("cert.pem"), "--tls-cert", file("cert.pem"), "--tls-key", file("key.pem")];
  const sasl = ["--sasl-mechanism", "plain", "--sasl-username", "fleet", "--sasl-password-file", file("password")];
  let broker: Awaited<ReturnType<typeof privateBroker>>;

  beforeAll(async () => {
    const subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"];
    const files = ["-keyout", file("key.pem"), "-out", file("cert.pem")];
    execFileSync("openssl", ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2", ...subject, ...files], {
      stdio: "pipe",
    });
    writeFileSync(file("both.pem"), `${readFileSync(file("key.pem"))}${readFileSync(file("cert.pem"))}`);
    writeFileSync(file("password"), `${password}\n`);
    const login = `username="fleet" password="${password}" user_fleet="${password}"`;
    broker = await privateBroker(file("broker"), (port, controllerPort) => ({
      listeners: `SASL_SSL://127.0.0.1:${port},CONTROLLER://127.0.0.1:${controllerPort}`,
      "listener.security.protocol.map": "SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT",
      "inter.broker.listener.name": "SASL_SSL",
      "sasl.enabled.mechanisms": "PLAIN",
      "sasl.mechanism.inter.broker.protocol": "PLAIN",
      "listener.name.sasl_ssl.plain.sasl.jaas.config": `org.apache.kafka.common.security.plain.PlainLoginModule required ${login};`,
      "listener.name.sasl_ssl.ssl.client.auth": "required",
      "ssl.keystore.type": "PEM",
      "ssl.keystore.location": file("both.pem"),
      "ssl.truststore.type": "PEM",
      "ssl.truststore.location": file("cert.pem"),
    }));
    await Promise.all([broker.start(), succeed("simulate", "country", "--duration", "3", "--out", file("drive"))]);
  });

  afterAll(async () => {
    await killAll();
    await broker?.stop("SIGKILL");
  });

  test("serve takes its settings from the environment, and ingest and export from flags", async () => {
    showLogsOnFailure();
    const service = new Service([BIN, "serve", "sync", "odometry", "fusion"], {
      FLEETPOSE_BROKERS: broker.address,
      FLEETPOSE_PARTITIONS: "1",
      FLEETPOSE_PORT: "0",
      FLEETPOSE_TLS_CA: file("cert.pem"),
      FLEETPOSE_TLS_CERT: file("cert.pem"),
      FLEETPOSE_TLS_KEY: file("key.pem"),
      FLEETPOSE_SASL_MECHANISM: "plain",
      FLEETPOSE_SASL_USERNAME: "fleet",
      FLEETPOSE_SASL_PASSWORD: password,
    });
    await service.ready();
    const flags = ["--brokers", broker.address, ...tls, ...sasl, "--vehicle", "van"];
    await succeed("ingest", file("drive"), ...flags);
    await succeed("export", ...flags, "--out", file("out"));
    expect(readJson(file("out"), "summary.json").frames).toBeGreaterThan(25);
    expect(service.lines.join()).not.toContain(password);
  });

  test("a wrong password and an unknown authority each fail with the cause", async () => {
    const ingest = ["ingest", file("drive"), "--brokers", broker.address];
    const env = { ...process.env, FLEETPOSE_SASL_PASSWORD: "wrong" };
    const [login, trust] = await Promise.all([
      execute(process.execPath, [BIN, ...ingest, ...tls, ...sasl.slice(0, 4)], { env }),
      fleetpose(...ingest, "--tls", ...sasl),
    ]);
    expect(login).toMatchObject({ status: 1, stderr: expect.stringMatching(/Invalid username or password/) });
    expect(trust).toMatchObject({ status: 1, stderr: expect.stringMatching(/self.signed certificate/) });
  });
});
