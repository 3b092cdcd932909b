import { createHash } from "node:crypto";
import { Tokens } from "@fleetpose/access";
import { FleetposeError } from "@fleetpose/errors";
import { encodeMessage, toJson } from "@fleetpose/messages";
import { Validator } from "@seriousme/openapi-schema-validator";
import Fastify from "fastify";
import { expect, test, vi } from "vitest";
import { z } from "zod";
import { MissingRight } from "../../../libs/stream/src/kafka/client/errors.ts";
import { fullMessage } from "../../../tools/formats/message-samples.ts";
import { MAX_JSON_BYTES, MAX_RECORDS } from "./batch.ts";
import { gatewayRoutes } from "./index.ts";

const [VAN, BUS] = ["van-token-0123456789", "bus-token-0123456789"];
const TOKENS = new Tokens(`van ${VAN}\nbus sha256:${createHash("sha256").update(BUS).digest("hex")}`, "tokens");

const pulse = (fields = {}) => ({
  type: "Pulse",
  value: { vehicle: "van", drive: "d", sensor: "s", sequence: 0, time: 1n, ...fields },
});

function gateway({ tokens = TOKENS, limits = {}, ...overrides } = {}) {
  const stored = [];
  const broker = {
    send: async (messages) => void stored.push(...messages),
    partitionOf: () => 0,
    backlogOf: () => 0,
    latestPose: async () => null,
    ...overrides,
  };
  const all = { requestsPerSecond: 1e6, bytesPerSecond: 1e12, backlog: 10, ...limits };
  const app = Fastify().register(gatewayRoutes, { broker, tokens: () => tokens, limits: all, log: { warn: () => {} } });
  const post = (payload, headers = {}, vehicle = "van") =>
    app.inject({
      method: "POST",
      url: `/v1/vehicles/${vehicle}/records`,
      headers: {
        authorization: `Bearer ${VAN}`,
        "content-type": `application/${Buffer.isBuffer(payload) ? "avro" : "json"}`,
        ...headers,
      },
      payload: Array.isArray(payload) ? JSON.stringify(toJson(payload)) : payload,
    });
  return { app, post, stored };
}

test("success is answered only after the broker has taken the records", async () => {
  let acknowledge: () => void;
  const { post } = gateway({ send: () => new Promise<void>((resolve) => (acknowledge = resolve)) });
  const answered = vi.fn();
  const answer = post([pulse()]).then(answered);
  await vi.waitUntil(() => acknowledge, 60_000);
  await new Promise((resolve) => setTimeout(resolve, 50));
  expect(answered).not.toHaveBeenCalled();
  acknowledge();
  await answer;
  expect(answered.mock.calls[0][0].json()).toEqual({ accepted: 1 });
});

test("an operator's token sends nothing", async () => {
  const { post, stored } = gateway({ tokens: new Tokens(`* ${VAN}`, "tokens") });
  expect([(await post([pulse()])).statusCode, (await post([pulse()], {}, "*")).statusCode]).toEqual([403, 400]);
  expect(stored).toEqual([]);
});

test("a broker that is away, or denies a right, is a 503 that says when to try again, and not where the broker is", async () => {
  for (const error of [new FleetposeError("unavailable", "inner-host"), new MissingRight("Write", "topic", "inner")]) {
    const answer = await gateway({ send: () => Promise.reject(error) }).post([pulse()]);
    expect([answer.statusCode, answer.headers["retry-after"]]).toEqual([503, "2"]);
    expect(answer.body).not.toContain("inner");
  }
});

const sweep = fullMessage("LidarSweep");
const summary = fullMessage("DriveSummary");

test.each([
  ["no token", 401, "unauthorized", [pulse()], { authorization: "" }],
  ["another vehicle's token", 403, "wrong-vehicle", [pulse()], { authorization: `bearer ${BUS}` }],
  ["another vehicle's record", 403, "wrong-vehicle", [pulse(), pulse({ vehicle: "bus" })]],
  ["a bad drive id", 400, "bad-id", [pulse(), pulse({ drive: "../x" })]],
  ["a forged result", 400, "wrong-topic", [{ ...summary, value: { ...summary.value, vehicle: "van" } }]],
  ["a sweep whose columns do not fit", 400, "bad-sweep", [{ ...sweep, value: { ...sweep.value, vehicle: "van" } }]],
  ["cut Avro", 400, "bad-message", Buffer.concat([encodeMessage(pulse()), encodeMessage(pulse()).subarray(0, 14)])],
  ["an unknown schema", 400, "unknown-schema", encodeMessage(pulse()).fill(7, 2, 10)],
  ["broken JSON", 400, "bad-message", "[{"],
  ["too many records", 413, "limit-exceeded", Array(MAX_RECORDS + 1).fill(pulse())],
  ["8 MiB of nested arrays", 413, "limit-exceeded", `${"[".repeat(4e6)}${"]".repeat(4e6)}`],
  ["8 MiB of empty objects in one record", 413, "limit-exceeded", `[[${"{},".repeat(2.7e6)}{}]]`],
  ["8 MiB of empty records", 400, "bad-message", `[${"{},".repeat(2.7e6)}{}]`],
  ["too many bytes", 413, "limit-exceeded", " ".repeat(MAX_JSON_BYTES + 1)],
  ["a form", 415, "format-unknown", "a=1", { "content-type": "text/plain" }],
  ["a compressed body", 415, "format-unknown", [pulse()], { "content-encoding": "gzip" }],
])("%s is refused with %i, and nothing is stored", async (_, status, code, payload, headers = {}) => {
  const { post, stored } = gateway();
  const answer = await post(payload, headers);
  expect([answer.statusCode, answer.json().code, stored]).toEqual([status, code, []]);
});

test("JSON may have a byte order mark and a charset", async () => {
  const body = `\ufeff${JSON.stringify(toJson([pulse()]))}`;
  expect((await gateway().post(body, { "content-type": "Application/JSON; charset=utf-8" })).statusCode).toBe(200);
});

test.each([{ requestsPerSecond: 0.01 }, { bytesPerSecond: 1 }])(
  "a vehicle over %o waits, and another does not",
  async (limits) => {
    const { post } = gateway({ limits });
    expect((await post([pulse()])).statusCode).toBe(200);
    const answer = await post([pulse()]);
    expect([answer.statusCode, answer.json().code]).toEqual([429, "rate-limited"]);
    expect(Number(answer.headers["retry-after"])).toBeGreaterThan(0);
    expect((await post([pulse({ vehicle: "bus" })], { authorization: `Bearer ${BUS}` }, "bus")).statusCode).toBe(200);
  },
);

test("the largest record that a schema allows is taken as JSON", async () => {
  const { value } = fullMessage("ImuBatch");
  const { post, stored } = gateway();
  await post([
    { type: "ImuBatch", value: { ...value, vehicle: "van", samples: Array(10_000).fill(value.samples[0]) } },
  ]);
  expect(stored[0].value.samples).toHaveLength(10_000);
});

test("the vehicle that causes a partition's backlog waits at the limit, and another goes on until twice that", async () => {
  let others = 0;
  const { post, stored } = gateway({ limits: { backlog: 1000 }, backlogOf: () => stored.length + others });
  const asBus = () => post([pulse({ vehicle: "bus" })], { authorization: `Bearer ${BUS}` }, "bus");
  for (let i = 0; i < 20; i++) await post(Array(100).fill(pulse()));
  expect([stored.length, (await post([pulse()])).json().code]).toEqual([1100, "backpressure"]);
  expect([(await asBus()).statusCode, (await asBus()).statusCode]).toEqual([200, 200]);
  others = 900;
  expect((await asBus()).json().code).toBe("backpressure");
});

test("a backlog that no vehicle has caused here holds all of them up at the limit", async () => {
  const answers = [10, 11].map((backlog) => gateway({ backlogOf: () => backlog }).post([pulse()]));
  expect((await Promise.all(answers)).map(({ statusCode }) => statusCode)).toEqual([200, 429]);
});

test("while the broker is slow, the bodies in memory are bounded, and the room comes back", async () => {
  const waiting = [];
  let slow = true;
  const { app } = gateway({ send: () => (slow ? new Promise((resolve) => waiting.push(resolve)) : undefined) });
  const url = `${await app.listen({ host: "127.0.0.1", port: 0 })}/v1/vehicles/van/records`;
  const headers = { authorization: `Bearer ${VAN}`, "content-type": "application/json" };
  const post = (body: string) => fetch(url, { method: "POST", headers, body });
  const large = Array.from({ length: 8 }, () => post("[]".padEnd(MAX_JSON_BYTES)));
  await vi.waitUntil(() => waiting.length === 8, 60_000);
  const refused = await post("[]");
  expect([refused.status, (await refused.json()).code]).toEqual([429, "backpressure"]);
  slow = false;
  for (const resolve of waiting) resolve();
  await Promise.all(large);
  expect((await post("[]")).status).toBe(200);
  app.server.closeAllConnections();
  await app.close();
});

test("without tokens it serves loopback's names alone, and valid ids", async () => {
  const { post } = gateway({ tokens: null });
  const statuses = [];
  for (const host of ["127.0.0.1:8470", "[::1]:8470", "localhost", "fleet.example"]) {
    statuses.push((await post([pulse()], { host, authorization: "" })).statusCode);
  }
  expect(statuses).toEqual([200, 200, 200, 403]);
  expect((await post([], {}, "%3Cb%3E")).json().code).toBe("bad-id");
});

test("the OpenAPI description is valid, and its schemas fit what is taken and what is given", async () => {
  const { app } = gateway({ latestPose: async () => fullMessage("PoseEstimate").value });
  const description = (await app.inject("/v1/openapi.json")).json();
  expect(await new Validator().validate(structuredClone(description))).toEqual({ valid: true });
  const $defs = JSON.parse(
    JSON.stringify(description.components.schemas).replaceAll("#/components/schemas/", "#/$defs/"),
  );
  const fits = (name: string, json: unknown) =>
    z.fromJSONSchema({ $defs, $ref: `#/$defs/${name}` }).safeParse(json).success;
  for (const type of ["Rig", "ImuBatch", "GnssEpoch", "LidarSweep", "DriveEnd"])
    expect(fits("Record", toJson(fullMessage(type)))).toBe(true);
  expect(fits("Record", toJson(pulse({ time: 1.5 })))).toBe(false);
  const pose = await app.inject({ url: "/v1/vehicles/van/pose", headers: { authorization: `Bearer ${VAN}` } });
  expect(fits("Pose", pose.json())).toBe(true);
});
