import type { AvroSchema, EnumSchema, RecordSchema } from "./avro-schema.ts";
import { MESSAGE_SCHEMAS, PART_SCHEMAS } from "./generated.ts";

type Named = RecordSchema | EnumSchema;

function namedWithin(schema: AvroSchema): Named[] {
  if (typeof schema === "string") return [];
  if (Array.isArray(schema)) return schema.flatMap(namedWithin);
  if (schema.type === "array") return namedWithin(schema.items);
  return schema.type === "enum" ? [schema] : [schema, ...schema.fields.flatMap((field) => namedWithin(field.type))];
}

/** Every record and enum of schemas/, wherever it is defined. */
export const NAMED_TYPES: ReadonlyMap<string, Named> = new Map(
  [...PART_SCHEMAS, ...MESSAGE_SCHEMAS].flatMap(namedWithin).map((schema) => [schema.name, schema]),
);

/** Our unions are all of null and one other type: that type. */
export function optionalType(union: readonly AvroSchema[]): AvroSchema {
  return union.find((branch) => branch !== "null") as AvroSchema;
}
