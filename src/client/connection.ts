import { hex } from "@scure/base";
import { AwsV4Signer } from "aws4fetch";
import * as v from "valibot";
import { API } from "../protocol/api/contract.ts";
import type { Route } from "../protocol/api/route.ts";
import { SelvedgeError } from "./errors.ts";
import { type ApiRequest, type RouteCall, requestFor } from "./http/api-request.ts";
import { xmlFailure } from "./http/failure.ts";
import { type Bytes, type Outgoing, type RequestOptions, Transport, type TransportOptions } from "./http/transport.ts";
import { checkEndpoint, objectPath, type Query, queryString } from "./http/url.ts";
import { XmlNode } from "./http/xml.ts";

/** The contents of a `credentials.json`, or the result of `share`, can be passed unchanged. */
export interface ClientOptions extends TransportOptions {
  endpoint: string;
  region?: string;
  /** Needed to share, revoke and manage. Without a key pair, the client registers it on first use to get one. */
  accessGrant?: string;
  accessKeyId?: string;
  secretAccessKey?: string;
  /** The operator's token, needed only for the routes that span projects. */
  adminToken?: string;
}

export interface S3Request extends RequestOptions {
  bucket?: string;
  key?: string;
  /** A subresource is an empty value: `{ tagging: "" }`. */
  query?: Query;
  /** Those that are `undefined` are left out. */
  headers?: Record<string, string | undefined>;
  body?: string | Bytes;
}

export interface KeyPair {
  accessKeyId: string;
  secretAccessKey: string;
}

const encoder = new TextEncoder();

function missing(what: string): SelvedgeError {
  return new SelvedgeError("MissingCredentials", `This needs ${what}, and the credentials have none.`);
}

/** The two ways to talk to a server: its management routes and signed S3. */
export class Connection {
  readonly endpoint: string;
  readonly region: string;
  readonly transport: Transport;
  readonly #options: ClientOptions;
  readonly #signingKeys = new Map<string, ArrayBuffer>();
  #keys: Promise<KeyPair> | undefined;

  constructor(options: ClientOptions) {
    this.endpoint = checkEndpoint(options.endpoint);
    this.region = options.region ?? "us-east-1";
    this.transport = new Transport(options);
    this.#options = options;
  }

  get accessGrant(): string {
    if (!this.#options.accessGrant) throw missing("an accessGrant");
    return this.#options.accessGrant;
  }

  /** Calls a route of the contract, and checks the reply against the route's schema. */
  async call<R extends Route, T>(route: R & { reply: v.GenericSchema<unknown, T> }, args: RouteCall<R>): Promise<T> {
    // An error names the route and not the path, which may hold a public key's ID.
    return this.transport.send(
      this.#withToken(requestFor(route, args), args.bytes),
      this.#jsonReader(route.path, route.reply),
    );
  }

  /** Calls a route of the contract whose reply is not JSON. */
  async callForBytes<R extends Route & { reply: string }>(route: R, args: RouteCall<R>): Promise<Bytes> {
    const read = async (response: Response): Promise<Bytes> => new Uint8Array(await response.arrayBuffer());
    return this.transport.send(this.#withToken(requestFor(route, args)), read);
  }

  api<T>(request: ApiRequest, reply: v.GenericSchema<unknown, T>): Promise<T> {
    return this.transport.send(this.#withToken(request), this.#jsonReader(request.path, reply));
  }

  async register(grant: string, isPublic: boolean, signal?: AbortSignal): Promise<KeyPair> {
    const body = { access_grant: grant, public: isPublic, short_lived: true };
    const keys = await this.call(API.registerKey, { body, signal });
    return { accessKeyId: keys.access_key_id, secretAccessKey: keys.secret_key };
  }

  async keys(): Promise<KeyPair> {
    const { accessKeyId, secretAccessKey, accessGrant } = this.#options;
    if (accessKeyId && secretAccessKey) return { accessKeyId, secretAccessKey };
    if (!accessGrant) throw missing("an accessKeyId with its secretAccessKey, or an accessGrant");
    this.#keys ??= this.register(accessGrant, false).catch((error: unknown) => {
      this.#keys = undefined;
      throw error;
    });
    return this.#keys;
  }

  /** The reply, with its body unread. */
  async s3(request: S3Request): Promise<Response> {
    return this.transport.send(await this.#signed(request), async (response) => response);
  }

  /** The reply's headers, for an operation whose body is not needed. */
  async s3Headers(request: S3Request): Promise<Headers> {
    return this.transport.send(await this.#signed(request), async (response) => {
      await response.arrayBuffer();
      return response.headers;
    });
  }

  async s3Xml(request: S3Request): Promise<{ root: XmlNode; headers: Headers }> {
    return this.transport.send(await this.#signed(request), async (response) => {
      const root = XmlNode.parse(await response.text());
      if (!root) throw new SelvedgeError("UnexpectedReply", `The reply from ${this.endpoint} is not S3's XML.`);
      // A long copy or completion sends its 200 first, and may fail after that.
      const failure = xmlFailure(root, { status: root.text("Code") === "InternalError" ? 500 : 400 });
      if (failure) throw failure;
      return { root, headers: response.headers };
    });
  }

  #withToken(request: ApiRequest, bytes?: Bytes): Outgoing {
    const { path, query, body, auth = "grant" } = request;
    const headers = async (): Promise<Headers> => {
      const all = new Headers(body === undefined ? {} : { "content-type": "application/json" });
      const token = auth === "grant" ? this.accessGrant : this.#options.adminToken;
      if (auth === "admin" && !token) throw missing("the operator's adminToken");
      if (auth !== "none") all.set("authorization", `Bearer ${token}`);
      return all;
    };
    const url = this.endpoint + path + queryString(query);
    return { ...request, url, headers, body: body === undefined ? bytes : encoder.encode(JSON.stringify(body)) };
  }

  #jsonReader<T>(path: string, reply: v.GenericSchema<unknown, T>): (response: Response) => Promise<T> {
    return async (response) => {
      const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), reply), (await response.text()) || "null");
      if (parsed.success) return parsed.output;
      const place = v.getDotPath(parsed.issues[0]) ?? "its start";
      const message = `The reply to ${path} is not what Selvedge sends, at ${place}. Is ${this.endpoint} the right endpoint?`;
      throw new SelvedgeError("UnexpectedReply", message);
    };
  }

  async #signed(request: S3Request): Promise<Outgoing> {
    const { method = "GET", bucket, query } = request;
    // `key: undefined` is a caller's mistake. It is refused like an empty key, and never addresses the bucket.
    const key = "key" in request ? (request.key ?? "") : undefined;
    const url = this.endpoint + (bucket === undefined ? "/" : objectPath(bucket, key)) + queryString(query);
    const body = typeof request.body === "string" ? encoder.encode(request.body) : request.body;
    const digest = await crypto.subtle.digest("SHA-256", body ?? new Uint8Array());
    const signed = new Headers({ "x-amz-content-sha256": hex.encode(new Uint8Array(digest)) });
    const unsigned = new Headers();
    for (const [name, value] of Object.entries(request.headers ?? {})) {
      // Proxies and browsers rewrite some standard headers, so only S3's own are signed.
      if (value !== undefined) (/^(x-amz-|content-md5$)/i.test(name) ? signed : unsigned).set(name, value);
    }
    const signing = { ...(await this.keys()), service: "s3", region: this.region, cache: this.#signingKeys };
    const headers = async (): Promise<Headers> => {
      const all = (await new AwsV4Signer({ ...signing, method, url, headers: signed }).sign()).headers;
      unsigned.forEach((value, name) => {
        all.set(name, value);
      });
      return all;
    };
    return { ...request, url, headers, body };
  }
}
