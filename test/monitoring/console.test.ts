import { Tokens } from "@fleetpose/access";
import { consoleRoutes, FleetBoard } from "@fleetpose/console";
import type { MessageOf } from "@fleetpose/messages";
import { simulateDrive } from "@fleetpose/simulation";
import Fastify from "fastify";
import { type Browser, chromium } from "playwright-core";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { CHROMIUM, describeWith } from "../support/needs.testing.ts";
import { outputsOf } from "./embedded-fleet.testing.ts";
import { quality, trouble } from "./quality.testing.ts";

const TOKEN = "operator+token/0123456789==";
const MARKUP = `<img src=x onerror="alert(1)">&amp;`;
const LONG = { timeout: 60_000 };

describeWith(["chromium"], "the console in Chromium", () => {
  const drive = simulateDrive("industrial", {
    vehicle: "van-7",
    duration: 40,
    gnss: "rtk",
    without: ["lidar"],
    faults: ["gnss-outage:from=15"],
  });
  let records: MessageOf<"Quality">[];
  let browser: Browser;

  beforeAll(async () => {
    records = outputsOf(drive.records()).flatMap(([, message]) => (message.type === "Quality" ? message : []));
    browser = await chromium.launch({ executablePath: CHROMIUM });
  }, 600_000);
  afterAll(() => browser?.close());

  /** A console that has seen `seconds` of the simulated van, beside a good bus. */
  async function open(seconds: number, tokens: Tokens | null = null, width = 1280) {
    const board = new FleetBoard(() => 0);
    for (const message of [quality("bus-1", 0), ...records.slice(0, seconds)]) board.take(message, 0);
    const app = Fastify({ forceCloseConnections: true });
    app.register(consoleRoutes, { board, namespace: "live", tokens: () => tokens, isCurrent: () => true });
    const url = await app.listen({ host: "127.0.0.1", port: 0 });
    const page = await browser.newPage({ viewport: { width, height: 900 } });
    onTestFinished(() => page.close().then(() => app.close()));
    page.setDefaultTimeout(LONG.timeout);
    const faults: string[] = [];
    page.on("console", (message) => faults.push(message.text()));
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
    await page.goto(url);
    const rows = () =>
      page
        .locator("#fleet tbody tr")
        .evaluateAll((all) => all.map(({ cells }) => `${cells[0].textContent} ${cells[1].textContent}`));
    return { app, board, page, faults, rows };
  }

  it("moves a vehicle to the top as it gets into trouble, says why, and asks for nothing from outside", async () => {
    const { board, page, faults, rows } = await open(12);
    await expect.poll(rows, LONG).toEqual(["bus-1 Good", "van-7 Good"]);
    await page.getByRole("link", { name: "bus-1" }).focus();
    for (const message of records.slice(12)) board.take(message, 0);
    await expect.poll(rows, LONG).toEqual(["van-7 Degraded", "bus-1 Good"]);
    expect(await page.locator(".why").first().textContent()).toMatch(/may be [\d.]+ m off.*No fix was used for 25 s/);
    expect(await page.evaluate(() => document.activeElement.textContent)).toBe("bus-1");
    await page.getByRole("searchbox").fill("outage");
    await expect.poll(rows, LONG).toEqual(["van-7 Degraded"]);
    expect(faults).toEqual([]);
  });

  it("draws a vehicle's track north up and to scale, with its bound and its events", async () => {
    const { page, faults } = await open(Infinity);
    await page.getByRole("link", { name: "van-7" }).click();
    await page.locator("#track").waitFor();
    const plan = await page.locator("#view").evaluate((view) => ({
      start: view.querySelector("#track polyline").getAttribute("points").split(/[, ]/, 2).map(Number),
      end: ["cx", "cy", "r"].map((name) => Number(view.querySelector("circle.bound").getAttribute(name))),
      scale:
        view.querySelector(".scale rect").width.baseVal.value /
        Number.parseFloat(view.querySelector(".scale text").textContent),
    }));
    const [from, to] = [records[0], records.at(-1)].map(
      ({ value }) => drive.truthAt(value.time).worldFromBody.translation,
    );
    const { errorBound } = records.at(-1).value;
    const drawn = [plan.end[0] - plan.start[0], plan.start[1] - plan.end[1]].map((pixels) => pixels / plan.scale);
    expect(Math.hypot(to[0] - from[0], to[1] - from[1])).toBeGreaterThan(5 * errorBound);
    expect(Math.hypot(drawn[0] - (to[0] - from[0]), drawn[1] - (to[1] - from[1]))).toBeLessThan(errorBound);
    expect(plan.end[2] / plan.scale).toBeCloseTo(errorBound, 2);
    expect(await page.locator("#bound polyline.level-2").count()).toBeGreaterThan(0);
    expect(await page.locator("#events").textContent()).toMatch(/gnss-outage/);
    expect(await page.locator("#view").textContent()).not.toMatch(/NaN|undefined|Infinity|null/);
    await page.goBack();
    await page.locator("#fleet").waitFor();
    expect(faults).toEqual([]);
  });

  it("shows users' text as text, on a phone too", async () => {
    const { board, page } = await open(5, null, 390);
    const notices = [{ code: MARKUP.slice(0, 8), text: MARKUP }];
    board.take(
      quality("bus-1", 1, { drive: "d1", status: MARKUP, notices, troubles: [trouble("odd", false, MARKUP)] }),
      0,
    );
    await expect.poll(() => page.locator("#fleet").textContent(), LONG).toContain(MARKUP);
    await page.getByRole("link", { name: "bus-1" }).click();
    expect(await page.locator("#events").textContent()).toContain(MARKUP);
    expect(await page.locator("img").count()).toBe(0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(390);
  });

  it("shows nothing until it has a token, keeps that out of the address, and forgets it on request", async () => {
    const { page, rows } = await open(5, new Tokens(`* ${TOKEN}`, "tokens.txt"));
    const signIn = async (token: string) => {
      await page.getByLabel("Token").fill(token);
      await page.keyboard.press("Enter");
    };
    await signIn("wrong tøken €");
    await page.getByText("This token is not known.").waitFor();
    expect(await page.content()).not.toContain("van-7");
    await signIn(TOKEN);
    await expect.poll(rows, LONG).toHaveLength(2);
    await page.reload();
    await expect.poll(rows, LONG).toHaveLength(2);
    expect(page.url()).toMatch(/\/console\/$/);
    await page.getByRole("button", { name: "Sign out" }).click();
    await page.getByLabel("Token").waitFor();
    expect(await rows()).toEqual([]);
  });

  it("says when its server is gone", async () => {
    const { app, page, rows } = await open(5);
    await expect.poll(rows, LONG).toHaveLength(2);
    await app.close();
    expect(await page.getByRole("alert").textContent()).toMatch(/does not answer/);
  });
});
