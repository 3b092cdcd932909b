import { Tokens } from "@fleetpose/access";
import Fastify from "fastify";
import { expect, test } from "vitest";
import { quality } from "../../../test/monitoring/quality.testing.ts";
import { consoleRoutes, FleetBoard } from "./index.ts";

const [OPERATOR, VAN] = ["operator-0123456789", "van-token-0123456789"];

function setUp(tokens: Tokens | null, vehicles = ["van", "bus"], isCurrent = true) {
  const board = new FleetBoard(() => 0);
  for (const vehicle of vehicles) board.take(quality(vehicle, 0), 0);
  const app = Fastify().register(consoleRoutes, {
    board,
    namespace: "live",
    tokens: () => tokens,
    isCurrent: () => isCurrent,
  });
  return (url: string, token?: string, host = "localhost") =>
    app.inject({ url, headers: { host, ...(token && { authorization: `Bearer ${token}` }) } });
}

const listed = ({ body }) => [...body.matchAll(/href="#([^"]+)"/g)].map((match) => match[1]);

test("an operator's token shows the fleet, a vehicle's shows that vehicle, and no other shows anything", async () => {
  const get = setUp(new Tokens(`* ${OPERATOR}\nvan ${VAN}`, "tokens.txt"));
  expect(listed(await get("/console/view", OPERATOR))).toEqual(["bus", "van"]);
  expect(listed(await get("/console/view", VAN))).toEqual(["van"]);
  const statuses = async (token?: string) =>
    Promise.all(
      ["van", "bus", "nobody"].map(async (name) => (await get(`/console/view?vehicle=${name}`, token)).statusCode),
    );
  expect(await statuses(OPERATOR)).toEqual([200, 200, 404]);
  expect(await statuses(VAN)).toEqual([200, 403, 403]);
  for (const token of [undefined, `${VAN}x`]) expect(await statuses(token)).toEqual([401, 401, 401]);
  expect((await get("/console/view")).headers["www-authenticate"]).toBe("Bearer");
});

test("without tokens, only a request that is addressed to loopback is answered", async () => {
  const get = setUp(null);
  expect(listed(await get("/console/view"))).toEqual(["bus", "van"]);
  expect((await get("/console/view", undefined, "fleet.example")).json().code).toBe("tokens-needed");
});

test("a large fleet shows its worst 500, and the search reaches the others", async () => {
  const get = setUp(
    null,
    Array.from({ length: 502 }, (_, i) => `van-${i}`),
  );
  const all = await get("/console/view");
  expect([listed(all).length, all.body.includes("the worst 500 of 502")]).toEqual([500, true]);
  expect(listed(await get("/console/view?find=VAN-501"))).toEqual(["van-501"]);
  expect((await get("/console/view?find=a&find=b&vehicle=a&vehicle=b")).statusCode).toBe(200);
});

test("it says when it is out of touch with the broker", async () => {
  expect((await setUp(null, [], false)("/console/view")).body).toMatch(/may be out of date.*No vehicle has sent/s);
});
