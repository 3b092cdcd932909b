import type { AvroSchema, FieldSchema } from "./avro-schema.ts";
import type { MessageType } from "./message.ts";
import { NAMED_TYPES, optionalType } from "./named-types.ts";

const PRIMITIVES: Record<string, object> = {
  boolean: { type: "boolean" },
  int: { type: "integer", format: "int32" },
  long: { type: "string", pattern: "^-?[0-9]{1,19}$" },
  double: { type: "number" },
  string: { type: "string" },
  bytes: { type: "string", contentEncoding: "base64" },
};

/** JSON Schemas of the JSON form of some messages and of all their parts, by name. `prefix` starts each `$ref`. */
export function jsonSchemas(types: readonly MessageType[], prefix: string): Record<string, object> {
  const definitions: Record<string, object> = {};

  function property({ name, type, doc, default: fallback }: FieldSchema): [string, object] {
    return [name, { ...translate(type), description: doc, default: fallback }];
  }

  function translate(schema: AvroSchema): object {
    if (typeof schema === "string") return PRIMITIVES[schema] ?? translate(NAMED_TYPES.get(schema) as AvroSchema);
    if (Array.isArray(schema)) return { anyOf: [{ type: "null" }, translate(optionalType(schema))] };
    if (schema.type === "enum") return { type: "string", enum: schema.symbols };
    if (schema.type === "array") {
      const { items, length, maxItems } = schema;
      return { type: "array", items: translate(items), minItems: length, maxItems: length ?? maxItems };
    }
    definitions[schema.name] ??= {
      type: "object",
      description: schema.doc,
      properties: Object.fromEntries(schema.fields.map(property)),
      required: schema.fields.filter((field) => field.default === undefined).map((field) => field.name),
      additionalProperties: false,
    };
    return { $ref: prefix + schema.name };
  }

  for (const type of types) translate(type);
  return definitions;
}
