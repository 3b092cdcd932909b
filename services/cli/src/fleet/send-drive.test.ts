import { setTimeout as sleep } from "node:timers/promises";
import { simulateDrive } from "@fleetpose/simulation";
import { roughTimeOf } from "@fleetpose/stream";
import { expect, test, vi } from "vitest";
import { sendDrive } from "./send-drive.ts";

const DRIVE = simulateDrive("country", { duration: 10 });
const secondsOf = (message) => Number(roughTimeOf(message) - DRIVE.start) / 1e9;

async function requestsOf(messages, rig = DRIVE.rig, options = {}) {
  const requests = [];
  const client = {
    encode: (message) => ({ message }),
    send: async (batch) => void requests.push(batch.map(({ message }) => message)),
  };
  await sendDrive(client, { rig, records: () => messages }, options);
  return requests;
}

test.each([2, 0.8])(
  "with a maxDelay of %f s, no request spans half of that, and the end goes alone",
  async (maxDelay) => {
    const messages = [...DRIVE.records()];
    const requests = await requestsOf(messages, { ...DRIVE.rig, maxDelay });
    expect(requests.flat()).toEqual(messages);
    expect(requests.at(-1)).toHaveLength(1);
    for (const times of requests.map((batch) => batch.map(secondsOf)))
      expect(Math.max(...times) - Math.min(...times)).toBeLessThan(maxDelay / 2);
  },
);

test("one stamp a year ahead does not stall a paced drive", async () => {
  const messages = [...DRIVE.records()];
  const at = messages.findIndex(({ type, value }) => type === "GnssEpoch" && value.sequence === 3);
  messages[at] = { ...messages[at], value: { ...messages[at].value, time: DRIVE.start + 31_536_000n * 10n ** 9n } };
  expect((await requestsOf(messages, DRIVE.rig, { speed: 100 })).flat()).toHaveLength(messages.length);
});

test("over a slow link, a paced drive goes in larger requests, and does not fall further behind with each", async () => {
  const send = vi.fn(() => sleep(250));
  await sendDrive({ encode: () => ({}), send }, simulateDrive("country", { duration: 2 }), { speed: 1 });
  expect(send.mock.calls.length).toBeLessThan(15);
});
