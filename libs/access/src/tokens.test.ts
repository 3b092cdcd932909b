import { expect, test } from "vitest";
import { checkExposure, Tokens } from "./index.ts";

const TOKEN = "0123456789abcdef+/==";

test.each([
  `van ${TOKEN}`,
  `# fleet\r\n\r\n  van\t${TOKEN}  # spare\r\n`,
  `van: "${TOKEN}"`,
  `vehicle,token\nvan,${TOKEN}`,
  `van; ${TOKEN}`,
])("%j admits the van", (text) => {
  const tokens = new Tokens(text, "f");
  expect([`Bearer ${TOKEN}`, `Bearer ${TOKEN}x`, TOKEN, undefined].map((header) => tokens.vehicleOf(header))).toEqual([
    "van",
    null,
    null,
    null,
  ]);
});

test.each([
  ["", /has no tokens/],
  [TOKEN, /line 1: write a vehicle and its token/],
  ["van short", /at least 16/],
  [`../x ${TOKEN}`, /id must be/],
  [`van ${TOKEN}\nbus ${TOKEN}`, /line 2: another vehicle has this token/],
])("%j is refused, and the token is not quoted", (text, message) => {
  expect(() => new Tokens(text, "f")).toThrow(message);
  expect(() => new Tokens(text, "f")).not.toThrow(TOKEN);
});

test("only loopback is allowed without tokens", () => {
  for (const host of ["127.0.0.1", "127.8.0.1", "::1", "localhost"])
    expect(() => checkExposure(host, null)).not.toThrow();
  for (const host of ["0.0.0.0", "::", "", "0", "127.0.0.1.example", "192.0.2.1"]) {
    expect(() => checkExposure(host, null)).toThrow(/without tokens/);
    expect(() => checkExposure(host, new Tokens(`van ${TOKEN}`, "f"))).not.toThrow();
  }
});
