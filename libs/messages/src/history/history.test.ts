import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { fullMessage, readSample, sampleName } from "../../../../tools/formats/message-samples.ts";
import { avroType, DatumReader, decodeMessage, MESSAGE_TYPES, schemaOf, toJson } from "../index.ts";

const FOLDER = fileURLToPath(new URL("../../../../test/fixtures/messages", import.meta.url));
const SAMPLES = readdirSync(FOLDER);

/** A field that has been removed since is not looked for. */
function stillKnown(old: unknown, today: unknown) {
  if (Array.isArray(old)) return old.map((item, i) => stillKnown(item, today?.[i]));
  if (typeof old !== "object" || typeof today !== "object" || !old || !today) return old;
  const kept = Object.entries(old).filter(([key]) => key in today);
  return Object.fromEntries(kept.map(([key, part]) => [key, stillKnown(part, today[key])]));
}

test("every schema has a sample: after a change, run `npx tsx tools/record-formats.ts`", () => {
  expect(MESSAGE_TYPES.map(sampleName).filter((name) => !SAMPLES.includes(name))).toEqual([]);
});

test.each(SAMPLES)("today's schemas read %s", (name) => {
  const { encoded, value } = readSample(FOLDER, name);
  const decoded = toJson(decodeMessage(Buffer.from(encoded, "base64")).value);
  expect(decoded).toMatchObject(stillKnown(value, decoded));
});

function rigWithout(name: string) {
  const schema = schemaOf("Rig");
  return { ...schema, fields: schema.fields.filter((field) => field.name !== name) };
}

test("data from before a field with a default was added is read with that default", () => {
  const { value } = fullMessage("Rig");
  const old = rigWithout("maxDelay");
  expect(new DatumReader(old).readWhole(avroType(old).toBuffer(value), 0).value).toEqual({ ...value, maxDelay: 2 });
});

test("data from before a field with no default was added is refused, so such a change fails these tests", () => {
  expect(() => new DatumReader(rigWithout("time"))).toThrow(/cannot be read/);
});
