import { expect, it } from "vitest";
import { WarningLog } from "./warning-log.ts";

it("lists twenty warnings of a kind, counts the rest, and drops repeats", () => {
  const heard = [];
  const log = new WarningLog((warning) => heard.push(warning));
  for (let i = 0n; i < 25n; i++) log.warn({ code: "sensor-silent", sensor: "imu", time: i, text: "Silent." });
  log.warn({ code: "sensor-silent", sensor: "imu", time: 0n, text: "Silent." });
  const { warnings } = log.close([]);
  expect(warnings).toHaveLength(21);
  expect(warnings[20].text).toMatch(/^5 more/);
  expect(heard).toEqual(warnings);
});

it("counts a rejected record once, whether or not the drive's totals have it", () => {
  const log = new WarningLog(() => {});
  for (const reason of ["late", "late", "unknown-sensor"])
    log.reject({ vehicle: "v", drive: "d", sensor: "imu", reason, text: "" });
  expect(log.close([{ sensor: "imu", reason: "late", count: 20 }]).rejected).toEqual([
    { sensor: "imu", reason: "late", count: 20 },
    { sensor: "imu", reason: "unknown-sensor", count: 1 },
  ]);
});
