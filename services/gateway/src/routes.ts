import type { Tokens } from "@fleetpose/access";
import { Refusal } from "@fleetpose/access";
import { FleetposeError, messageOf } from "@fleetpose/errors";
import type { Logger } from "@fleetpose/stream/kafka";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { authorize } from "./access.ts";
import { AVRO_TYPES, JSON_TYPE, MAX_AVRO_BYTES, MAX_JSON_BYTES, readBatch } from "./batch.ts";
import type { GatewayBroker } from "./broker.ts";
import { openApiDocument } from "./openapi.ts";
import { poseView } from "./pose-view.ts";
import { type GatewayLimits, Throttle } from "./throttle.ts";

export interface GatewayOptions {
  readonly broker: GatewayBroker;
  /** Asked at each request, so that tokens can change while it runs. Null admits anyone on loopback. */
  readonly tokens: () => Tokens | null;
  readonly limits: GatewayLimits;
  readonly log: Logger;
}

type VehicleRequest = FastifyRequest<{ Params: { vehicle: string }; Body: Buffer | undefined }>;

const BROKER_RETRY_SECONDS = 2;

const TOO_LARGE = new Refusal(
  413,
  "limit-exceeded",
  `A body may have ${MAX_AVRO_BYTES} bytes of Avro, or ${MAX_JSON_BYTES} of JSON. Send smaller batches.`,
);
const WRONG_TYPE = new Refusal(415, "format-unknown", `Send ${AVRO_TYPES[0]} or ${JSON_TYPE}, uncompressed.`);

function isJson(request: FastifyRequest): boolean {
  return request.headers["content-type"]?.toLowerCase().startsWith(JSON_TYPE) ?? false;
}

function asRefusal(error: unknown, log: Logger): Refusal {
  if (error instanceof Refusal) return error;
  const { statusCode = 500 } = error as { statusCode?: number };
  if (statusCode === TOO_LARGE.status) return TOO_LARGE;
  if (statusCode === WRONG_TYPE.status) return WRONG_TYPE;
  if (statusCode < 500) return new Refusal(statusCode, "bad-request", messageOf(error));
  if (error instanceof FleetposeError && error.code !== "unavailable") {
    return new Refusal(error.code === "limit-exceeded" ? 413 : 400, error.code, error.message);
  }
  // The cause names our brokers, which is for the operator alone.
  log.warn({ error: messageOf(error) }, "a request failed");
  return new Refusal(503, "unavailable", "The broker did not answer. Send the same again.", BROKER_RETRY_SECONDS);
}

/** A Fastify plugin with the gateway's routes. */
export async function gatewayRoutes(
  app: FastifyInstance,
  { broker, tokens, limits, log }: GatewayOptions,
): Promise<void> {
  const throttle = new Throttle(limits, broker);
  const description = openApiDocument();

  async function admit(request: VehicleRequest): Promise<void> {
    authorize(request, request.params.vehicle, tokens());
    throttle.admitRequest(request.params.vehicle);
  }

  async function admitBody(request: VehicleRequest, reply: FastifyReply): Promise<void> {
    const { vehicle } = request.params;
    const limit = isJson(request) ? MAX_JSON_BYTES : MAX_AVRO_BYTES;
    const bytes = Number(request.headers["content-length"] ?? limit);
    if (bytes > limit) throw TOO_LARGE;
    if ((request.headers["content-encoding"] ?? "identity") !== "identity") throw WRONG_TYPE;
    reply.raw.once("close", throttle.admitBody(vehicle, bytes));
  }

  app.removeAllContentTypeParsers();
  for (const type of [JSON_TYPE, ...AVRO_TYPES]) {
    const bodyLimit = type === JSON_TYPE ? MAX_JSON_BYTES : MAX_AVRO_BYTES;
    app.addContentTypeParser(type, { parseAs: "buffer", bodyLimit }, (_, body, done) => done(null, body));
  }

  app.setErrorHandler((error, _, reply) => {
    const { status, code, message, retrySeconds } = asRefusal(error, log);
    if (retrySeconds !== undefined) reply.header("retry-after", Math.ceil(retrySeconds));
    if (status === 401) reply.header("www-authenticate", "Bearer");
    return reply.code(status).send({ code, message });
  });

  app.get("/v1/openapi.json", async () => description);

  app.post("/v1/vehicles/:vehicle/records", { onRequest: [admit, admitBody] }, async (request: VehicleRequest) => {
    const { body, params } = request;
    if (!body) throw WRONG_TYPE;
    throttle.chargeBody(params.vehicle, body.length);
    const messages = await readBatch(body, isJson(request), params.vehicle);
    throttle.chargeRecords(params.vehicle, messages.length);
    await broker.send(messages);
    return { accepted: messages.length };
  });

  app.get("/v1/vehicles/:vehicle/pose", { onRequest: admit }, async (request: VehicleRequest, reply) => {
    const pose = await broker.latestPose(request.params.vehicle);
    if (!pose)
      throw new Refusal(404, "no-pose", "This vehicle has no recent pose. Send its rig and its sensors' records.");
    reply.header("cache-control", "no-store");
    return poseView(pose);
  });
}
