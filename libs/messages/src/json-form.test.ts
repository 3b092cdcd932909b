import fc from "fast-check";
import { expect, test } from "vitest";
import { fullMessage } from "../../../tools/formats/message-samples.ts";
import { encodeMessage, MESSAGE_TYPES, makeImuMount, makeRig, messageFromJson, toJson } from "./index.ts";

const HEAD = { vehicle: "van", drive: "d" };
const pulse = (fields: object) => ({
  type: "Pulse",
  value: { ...HEAD, sensor: "s", sequence: 0, time: "1", ...fields },
});

test.each(MESSAGE_TYPES)("a %s comes back from JSON text with the same bytes", (type) => {
  const message = fullMessage(type);
  expect(encodeMessage(messageFromJson(JSON.parse(JSON.stringify(toJson(message)))))).toEqual(encodeMessage(message));
});

test("fields that are left out take the schema's defaults", () => {
  const { value } = messageFromJson({
    type: "Rig",
    value: { ...HEAD, time: "1700000000123456789", imu: { name: "imu" } },
  });
  expect(value).toEqual(makeRig({ ...HEAD, time: 1_700_000_000_123_456_789n, imu: makeImuMount() }));
});

test.each([
  [pulse({ time: 1.7e18 }), /Pulse.time must be a 64-bit integer in quotes/],
  [pulse({ time: "9223372036854775808" }), /64-bit/],
  [pulse({ sequence: 0.5 }), /Pulse.sequence must be an int32/],
  [pulse({ sensor: undefined }), /Pulse.sensor is missing/],
  [pulse({ tme: "1" }), /has no field "tme". It has vehicle, drive/],
  [{ type: "Rig", value: { ...HEAD, time: 0, platform: "boat" } }, /one of wheeled, free/],
  [
    { type: "Rig", value: { ...HEAD, time: 0, gnss: [{ name: "g", leverArm: [1] }] } },
    /gnss\[0\].leverArm has 1 items/,
  ],
  [{ type: "DeadLetter", value: { ...toJson(fullMessage("DeadLetter").value), value: "not base64!" } }, /base64/],
  [{ type: "constructor", value: {} }, /must name a schema/],
])("a wrong field is named: %#", (json, text) => {
  expect(() => messageFromJson(json)).toThrow(text);
});

test("any JSON in any field is refused with a reason, or can be encoded", () => {
  const fields = Object.keys(fullMessage("LidarSweep").value);
  const property = fc.property(fc.constantFrom(...fields), fc.jsonValue(), (field, json) => {
    const value = { ...toJson(fullMessage("LidarSweep").value), [field]: json };
    let message: ReturnType<typeof messageFromJson>;
    try {
      message = messageFromJson({ type: "LidarSweep", value });
    } catch (error) {
      return error.code === "bad-message";
    }
    return encodeMessage(message).length > 0;
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
