import type * as v from "valibot";

/**
 * Who may call a route. The token goes in `Authorization: Bearer`.
 *
 * - `none`: anyone.
 * - `grant`: the holder of an access grant. The route's `needs` says what the grant must allow.
 * - `admin`: the holder of ADMIN_TOKEN.
 * - `authService`: the holder of AUTH_SERVICE_TOKEN or ADMIN_TOKEN.
 */
export type Auth = "none" | "grant" | "admin" | "authService";

/** Parameters by name. Each schema reads a string, and its error messages are sent to the caller unchanged. */
export type ParameterSchemas = Record<string, v.GenericSchema<string | undefined, unknown>>;

/**
 * One route under `/v1/`. The server validates requests with it, the library is typed by it, and the OpenAPI document
 * is generated from it.
 */
export interface Route {
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** Such as `/v1/projects/:project/root`. Each `:name` has a schema in `params`. */
  path: string;
  summary: string;
  auth: Auth;
  /** What a grant must allow, for the documentation. The route's handler enforces it. */
  needs?: string;
  params?: ParameterSchemas;
  /** Unknown parameters are ignored. If a parameter appears twice, the first one is used. */
  query?: ParameterSchemas;
  /** A schema for JSON. Use `v.strictObject`, so that a misspelt field is refused and not ignored. */
  body?: v.GenericSchema | "bytes";
  /** Defaults to `MAX_BODY_BYTES`. */
  maxBodyBytes?: number;
  /** The status of a success. Defaults to 200. */
  status?: 201 | 202;
  /**
   * The schema's input is the JSON that the server sends, and its output is what the library returns.
   * Use `v.object`, so that a library accepts the fields that a newer server adds.
   */
  reply: v.GenericSchema | "bytes" | "empty";
  /** Whether the library may send it again after a lost reply. By default, all but POST and PATCH may. */
  idempotent?: boolean;
  /** Errors are plain text, as in Storj's auth service. Otherwise they are JSON. */
  plainErrors?: boolean;
}

export type Routes = Record<string, Route>;

export const MAX_BODY_BYTES = 64 * 1024;

/** The values of a route's `params` or `query`, once parsed. */
export type ParsedParameters<Schemas> = {
  [Name in keyof Schemas]: Schemas[Name] extends v.GenericSchema ? v.InferOutput<Schemas[Name]> : never;
};

/** The JSON that a client sends. */
export type RequestBody<R extends Route> = R["body"] extends v.GenericSchema ? v.InferInput<R["body"]> : never;

/** What the server's handler receives: the request's JSON with its defaults filled in. */
export type ParsedBody<R extends Route> = R["body"] extends v.GenericSchema ? v.InferOutput<R["body"]> : never;

/** The JSON that the server sends. */
export type ReplyBody<R extends Route> = R["reply"] extends v.GenericSchema ? v.InferInput<R["reply"]> : never;

/** What the library returns: the reply's JSON with its times as dates. */
export type ParsedReply<R extends Route> = R["reply"] extends v.GenericSchema ? v.InferOutput<R["reply"]> : never;
