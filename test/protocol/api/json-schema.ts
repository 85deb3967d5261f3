import Ajv from "ajv/dist/2020.js";
import addFormats from "ajv-formats";

const ajv = addFormats(new Ajv());

/** Throws if the schema is not valid in the dialect of OpenAPI 3.1. */
export const compile = (schema) => ajv.compile(schema);

/** The same schema, but it refuses any field that it does not declare. */
export function closed(schema) {
  const close = (_, value) => (value?.type === "object" ? { additionalProperties: false, ...value } : value);
  return JSON.parse(JSON.stringify(schema, close));
}
