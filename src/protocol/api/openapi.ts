import { type JsonSchema, toJsonSchema } from "@valibot/to-json-schema";
import * as v from "valibot";
import { API } from "./contract.ts";
import { errorReply } from "./fields.ts";
import { type Auth, MAX_BODY_BYTES, type ParameterSchemas, type Route } from "./route.ts";

const SECURITY_SCHEMES = {
  grant: { type: "http", scheme: "bearer", description: "An access grant, which starts with `sg1_`." },
  admin: { type: "http", scheme: "bearer", description: "The operator's ADMIN_TOKEN." },
  authService: { type: "http", scheme: "bearer", description: "AUTH_SERVICE_TOKEN." },
};

const SECURITY: Record<Auth, object[]> = {
  none: [],
  grant: [{ grant: [] }],
  admin: [{ admin: [] }],
  authService: [{ authService: [] }, { admin: [] }],
};

const BYTES = { "application/octet-stream": {} };

/** Describes the JSON on the wire. Checks that JSON Schema cannot express are left out, and the server still makes them. */
function jsonSchemaOf(schema: v.GenericSchema): JsonSchema {
  const { $schema, ...rest } = toJsonSchema(schema, {
    target: "draft-2020-12",
    typeMode: "input",
    errorMode: "ignore",
  });
  return rest;
}

function json(schema: v.GenericSchema): object {
  return { "application/json": { schema: jsonSchemaOf(schema) } };
}

function parametersOf(place: "path" | "query", schemas: ParameterSchemas = {}): object[] {
  return Object.entries(schemas).map(([name, parameter]) => {
    const { description, ...schema } = jsonSchemaOf(parameter);
    return { name, in: place, description, required: place === "path" || !v.is(parameter, undefined), schema };
  });
}

function requestBodyOf({ body, maxBodyBytes = MAX_BODY_BYTES }: Route): object | undefined {
  if (!body) return undefined;
  const description = `At most ${maxBodyBytes} bytes.`;
  if (body === "bytes") return { description, required: true, content: BYTES };
  // The server reads an empty body as `{}`.
  return { description, required: !v.is(body, {}), content: json(body) };
}

/** `/v1/mounts/:bucket` is under `mounts`, and `/v1/buckets/:bucket/events/rules` under `events`. */
function tagOf({ path }: Route): string | undefined {
  return /^\/v1\/(?:buckets\/:bucket\/)?(\w+)/.exec(path)?.[1];
}

function operationOf(operationId: string, route: Route): object {
  const { summary, needs, auth, status = 200, reply, plainErrors } = route;
  const content = reply === "empty" ? undefined : reply === "bytes" ? BYTES : json(reply);
  return {
    tags: [tagOf(route)],
    operationId,
    summary,
    description: needs && `The grant needs ${needs}.`,
    security: SECURITY[auth],
    parameters: [...parametersOf("path", route.params), ...parametersOf("query", route.query)],
    requestBody: requestBodyOf(route),
    responses: {
      [status]: { description: "Success.", content },
      default: { $ref: `#/components/responses/${plainErrors ? "TextError" : "Error"}` },
    },
  };
}

/** The contract as an OpenAPI 3.1 document. Its paths are relative to the host that serves it. */
export function openApiDocument(): { openapi: string; [section: string]: unknown } {
  const paths: Record<string, Record<string, object>> = {};
  for (const [operationId, route] of Object.entries<Route>(API)) {
    const path = route.path.replace(/:(\w+)/g, "{$1}");
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operationOf(operationId, route) };
  }
  return {
    openapi: "3.1.0",
    info: {
      title: "Selvedge",
      version: "1",
      description: "The management API. Buckets and objects use S3's API. A later release may add fields to any reply.",
    },
    paths,
    components: {
      securitySchemes: SECURITY_SCHEMES,
      responses: {
        Error: { description: "A failure.", content: json(errorReply) },
        TextError: { description: "A failure.", content: { "text/plain": { schema: { type: "string" } } } },
      },
    },
  };
}
