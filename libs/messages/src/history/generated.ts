// Generated from test/fixtures/messages by tools/record-formats.ts. Do not edit.
import type { RecordSchema } from "../avro-schema.ts";

export const EARLIER_SCHEMAS: readonly RecordSchema[] = [
];
