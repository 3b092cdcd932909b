import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { SINGLE_OBJECT_FRAMING } from "@fleetpose/messages";
import { FleetClient, RIG_TOPIC } from "@fleetpose/stream/kafka";
import kafkajs from "kafkajs";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { KafkaClient } from "../../libs/stream/src/kafka/client/client.ts";
import { BIN, execute, fleetpose, scratchFolder } from "../support/command.testing.ts";
import { readJson, succeed } from "./drives.testing.ts";
import { describeOn, until, withAdmin } from "./kafka.testing.ts";
import { privateBroker } from "./private-broker.testing.ts";
import { killAll, Service, serve, showLogsOnFailure } from "./process.testing.ts";

const folder = scratchFolder();
const file = (name: string) => join(folder, name);

/** An unsigned JSON web token that lasts so many seconds. */
function tokenOf(sub: string, seconds: number) {
  const now = Date.now() / 1000;
  const parts = [{ alg: "none" }, { sub, iat: now - 100, exp: now + seconds }];
  return `${parts.map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".")}.`;
}

/** A stand-in for an OAuth server, on loopback, that knows one client. */
async function startIssuer(lifeSeconds: number) {
  const bodies: string[] = [];
  const server = createServer(async (request, response) => {
    bodies.push(await text(request));
    if (request.headers.authorization !== `Basic ${btoa("fleet:se%3Acret")}`)
      return response.writeHead(401).end('{"error":"invalid_client"}');
    response.end(JSON.stringify({ access_token: tokenOf("fleet", lifeSeconds), expires_in: lifeSeconds }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { bodies, url: `http://127.0.0.1:${server.address().port}/token` };
}

describeOn("java", [], "a broker that demands TLS, a client certificate, SASL and rights", () => {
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
    const login = `username="fleet" password="${password}" user_fleet="${password}" user_limited="${password}" user_reader="${password}"`;
    broker = await privateBroker(file("broker"), (port, controllerPort) => ({
      listeners: `SASL_SSL://127.0.0.1:${port},CONTROLLER://127.0.0.1:${controllerPort}`,
      "listener.security.protocol.map": "SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT",
      "inter.broker.listener.name": "SASL_SSL",
      "sasl.enabled.mechanisms": "PLAIN,OAUTHBEARER",
      // With no handler of its own, the broker takes unsigned JSON web tokens, and checks their subject and expiry.
      "listener.name.sasl_ssl.oauthbearer.sasl.jaas.config": `org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";`,
      "listener.name.sasl_ssl.oauthbearer.connections.max.reauth.ms": "60000",
      "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
      "super.users": "User:fleet;User:ANONYMOUS",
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

  const pems = () => ({
    ca: readFileSync(file("cert.pem"), "utf8"),
    cert: readFileSync(file("cert.pem"), "utf8"),
    key: readFileSync(file("key.pem"), "utf8"),
  });

  test("a token from a file or from an OAuth server logs in, and a bad token or secret fails with the cause", async () => {
    const issuer = await startIssuer(600);
    const ingest = (secret: string, ...flags: string[]) => {
      const login = ["--brokers", broker.address, ...tls, "--sasl-mechanism", "oauthbearer", ...flags];
      const env = { ...process.env, FLEETPOSE_SASL_PASSWORD: secret };
      return execute(process.execPath, [BIN, "ingest", file("drive"), ...login], { env });
    };
    writeFileSync(file("token"), `${tokenOf("fleet", 600)}\n`);
    writeFileSync(file("expired"), tokenOf("fleet", -50));
    const endpoint = ["--sasl-token-url", issuer.url, "--sasl-username", "fleet", "--sasl-scope", "kafka"];
    const results = await Promise.all([
      ingest("", "--sasl-token-file", file("token"), "--sasl-extensions", "logicalCluster=one,pool=two"),
      ingest("se:cret", ...endpoint),
      ingest("", "--sasl-token-file", file("expired")),
      ingest("wrong", ...endpoint),
    ]);
    expect(results).toMatchObject([
      { status: 0 },
      { status: 0 },
      { status: 1, stderr: expect.stringMatching(/refuses the bearer token: .*invalid_token/) },
      { status: 1, stderr: expect.stringMatching(/answered 401, "invalid_client"/) },
    ]);
    // One for each process, however many connections it makes.
    expect(issuer.bodies).toEqual(Array(2).fill("grant_type=client_credentials&scope=kafka"));
  });

  test("a connection outlasts its token, by logging in again with a new one", async () => {
    const issuer = await startIssuer(2);
    const source = { url: issuer.url, clientId: "fleet", clientSecret: "se:cret" };
    const connection = {
      brokers: [broker.address],
      tls: pems(),
      sasl: { mechanism: "oauthbearer", source, extensions: {} },
    };
    const client = new KafkaClient(connection);
    onTestFinished(() => client.close());
    await client.insist(() => client.routes.describe([]));
    await sleep(2100);
    // It gets one try. The broker would close a connection whose login had run out.
    expect((await client.routes.describe([])).brokers.size).toBe(1);
    expect(issuer.bodies.length).toBeGreaterThan(1);
  });

  /** On all that starts with the prefix of the namespace `rights`. */
  async function allow(user: string, resource: string, ...operations: string[]) {
    const { AclResourceTypes, AclOperationTypes, AclPermissionTypes, ResourcePatternTypes } = kafkajs;
    const acl = operations.map((operation) => ({
      resourceType: AclResourceTypes[resource],
      resourceName: "fleetpose.rights.",
      resourcePatternType: ResourcePatternTypes.PREFIXED,
      principal: `User:${user}`,
      host: "*",
      operation: AclOperationTypes[operation],
      permissionType: AclPermissionTypes.ALLOW,
    }));
    const config = {
      brokers: [broker.address],
      ssl: pems(),
      sasl: { mechanism: "plain", username: "fleet", password },
    };
    await withAdmin(async (admin) => {
      await admin.createAcls({ acl });
      await until("the broker has the rule", async () => (await admin.describeAcls(acl.at(-1))).resources.length > 0);
    }, config);
  }

  test("each missing right is named, and those that the docs list are enough", async () => {
    await killAll();
    showLogsOnFailure();
    const as = (user: string) => ["--brokers", broker.address, "--namespace", "rights", ...tls, ...sasl.with(3, user)];
    const connection = {
      brokers: [broker.address],
      tls: pems(),
      sasl: { mechanism: "plain", username: "limited", password },
    };
    const address = { connection, namespace: "rights", framing: SINGLE_OBJECT_FRAMING };
    const open = () => FleetClient.open(address, [RIG_TOPIC], { create: true, partitions: 1, patienceSeconds: 60 });
    const expectNeed = async (right: string, act: () => Promise<unknown>) => {
      await expect(act()).rejects.toThrow(`the right ${right} on the topic fleetpose.rights.sensors.rig`);
      await allow("limited", "TOPIC", right.replace("Configs", "_Configs").toUpperCase());
    };
    for (const right of ["Describe", "Create", "DescribeConfigs"]) await expectNeed(right, open);
    const client = await open();
    onTestFinished(() => client.close());
    await expectNeed("Read", () => client.fetch(RIG_TOPIC, 0, 0, 0));
    await expectNeed("Write", () =>
      client.send([{ topic: "fleetpose.rights.sensors.rig", partition: 0, key: "k", value: null }]),
    );

    const start = () => serve("sync,odometry,fusion", ...as("limited"));
    for (const [resource, right, need] of [
      ["GROUP", "READ", /the right Read on the group fleetpose.rights.\w+\./],
      ["TRANSACTIONAL_ID", "WRITE", /the right Write on the transactional id fleetpose.rights.\w+.0\./],
    ] as const) {
      const refused = start();
      expect([await refused.exited, refused.lines.at(-1)]).toEqual([1, expect.stringMatching(need)]);
      await allow("limited", resource, right);
    }
    const service = await start().ready();
    await succeed("ingest", file("drive"), ...as("limited"), "--vehicle", "van");
    await allow("reader", "TOPIC", "READ");
    await succeed("export", ...as("reader"), "--vehicle", "van", "--out", file("limited"));
    expect(service.logged("old checkpoints could not")[0].error).toMatch(/the right Delete on the topic/);
  });
});
