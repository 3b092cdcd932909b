import { afterAll, expect, test } from "vitest";
import { fullMessage } from "../../../tools/formats/message-samples.ts";
import { confluentFraming, decodeMessages, encodeMessage, RegistryUnavailable, schemaOf } from "./index.ts";
import { startRegistry } from "./registry.testing.ts";

const registry = await startRegistry();
const framing = await confluentFraming(registry.url.replace("//", "//user:p%40ss@"));
const pulse = { type: "Pulse", value: { vehicle: "v", drive: "d", sensor: "s", sequence: 1, time: -2n } } as const;
/** By the Avro specification: three strings, each after its zigzag length, then zigzag 1 and -2. */
const DATUM = [2, 0x76, 2, 0x64, 2, 0x73, 2, 3];

afterAll(registry.stop);

test("a record is a zero byte, the registry's id and the datum, under the subject of its full name", () => {
  const id = registry.state.schemas.indexOf(JSON.stringify(schemaOf("Pulse"))) + 1;
  expect([...framing.encode(pulse)]).toEqual([0, 0, 0, 0, id, ...DATUM]);
  expect(registry.state.subjects).toContain("fleetpose.Pulse");
  expect(registry.state.authorization).toBe(`Basic ${btoa("user:p@ss")}`);
});

test("a later schema that another writer registered is read, and so is the single-object encoding", async () => {
  const schema = schemaOf("Pulse");
  const later = { ...schema, fields: [...schema.fields, { name: "edge", type: "int", default: 0 }] };
  const id = registry.state.schemas.push(JSON.stringify(later));
  expect(await framing.decode(Uint8Array.of(0, 0, 0, 0, id, ...DATUM, 14))).toEqual(pulse);
  expect(await framing.decode(encodeMessage(pulse))).toEqual(pulse);
});

test("an unknown id and a foreign schema are the record's fault, and an outage is not", async () => {
  const foreign = registry.state.schemas.push('syntax = "proto3";');
  for (const id of [foreign, 200]) {
    await expect(framing.decode(Uint8Array.of(0, 0, 0, 0, id))).rejects.toMatchObject({ code: "unknown-schema" });
  }
  registry.state.down = true;
  const error = await framing.decode(Uint8Array.of(0, 0, 0, 0, 200)).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(RegistryUnavailable);
  expect(error.message).not.toContain("user");
});

test("single-object records that follow one another are told apart, and a cut one is refused", () => {
  const messages = [fullMessage("Rig"), pulse, fullMessage("LidarSweep")];
  const bytes = Buffer.concat(messages.map(encodeMessage));
  expect([...decodeMessages(bytes)]).toEqual(messages);
  expect(() => [...decodeMessages(bytes.subarray(0, -1))]).toThrow(/past the record's end/);
});
