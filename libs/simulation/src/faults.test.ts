import { FleetposeError } from "@fleetpose/errors";
import fc from "fast-check";
import { expect, test } from "vitest";
import { FAULT_KINDS, parseFault } from "./faults.ts";

test("text and objects give the same fault, with its defaults", () => {
  const expected = { kind: "fix-jump", at: 12.5, metres: 5, seconds: 0 };
  expect(parseFault(" fix-jump: at = 12.5 ,")).toEqual(expected);
  expect(parseFault({ kind: "fix-jump", at: 12.5 })).toEqual(expected);
});

test.each([
  ["fog", /no fault "fog".*clock-offset/],
  ["clock-offset:sensor=imu", /seconds.*Its settings are: sensor, seconds/],
  ["clock-offset:sensor=imu,seconds=", /seconds/],
  ["clock-offset:sensor=radar,seconds=1", /sensor.*"imu"/],
  ["cover:shar=1", /shar.*share/],
  ["cover:share=2", /share.*1/],
  ["gnss-outage:from=9,to=3", /from 9 to 3/],
  ["second-lidar:x=1", /no settings/],
])("%s is refused, with the cause", (text, message) => {
  expect(() => parseFault(text)).toThrow(message);
});

test("any text is a fault or a usage error", () => {
  const piece = fc.oneof(
    fc.string(),
    fc.constantFrom(",", "=", ":", "sensor=imu", "at=1", "from", "__proto__", "1e999"),
  );
  const property = fc.property(fc.constantFrom(...FAULT_KINDS), fc.array(piece), (kind, pieces) => {
    try {
      return parseFault(`${kind}:${pieces.join("")}`).kind === kind;
    } catch (error) {
      return error instanceof FleetposeError && error.code === "usage";
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
