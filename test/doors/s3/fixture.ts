import { createHash } from "node:crypto";
import { S3 } from "@aws-sdk/client-s3";
import { beforeAll, beforeEach } from "vitest";
import type { Caveat } from "../../../src/protocol/grants/caveat.ts";
import { narrowMacaroon, parseMacaroon, serialiseMacaroon } from "../../../src/protocol/grants/macaroon.ts";
import { type Keys, s3Config } from "../../support/clients.ts";
import { rawRequest, startServer, type TestServer } from "../../support/index.ts";
import type { RawRequest } from "../../support/raw-request.ts";
import type { ServerOptions } from "../../support/server.ts";
import { type SignedRequest, signedRequest, withCode } from "../../support/signing.ts";

export const md5 = (data: string | Uint8Array, encoding: "hex" | "base64" = "hex") =>
  createHash("md5").update(data).digest(encoding);

/** The SDK with a method for each operation. */
export const s3For = (keys: Keys, config = {}) => new S3({ ...s3Config(keys), ...config });

/** How a call ended: "ok", or its status and S3's code. */
export function outcome(call: Promise<unknown>) {
  return call.then(
    () => "ok",
    (error) => (error.$metadata ? `${error.$metadata.httpStatusCode} ${error.name}` : Promise.reject(error)),
  );
}

export function narrow(grant: string, caveat: Caveat) {
  return serialiseMacaroon(narrowMacaroon(parseMacaroon(grant), caveat));
}

export async function callApi(endpoint: string, method: string, path: string, token?: string, body?: unknown) {
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  const reply = await rawRequest(endpoint, {
    method,
    path,
    headers,
    body: typeof body === "string" ? body : JSON.stringify(body),
  });
  return { ...reply, json: reply.headers["content-type"]?.includes("json") ? JSON.parse(reply.text) : undefined };
}

export async function register(endpoint: string, accessGrant: string, extra = {}) {
  const { json, text } = await callApi(endpoint, "POST", "/v1/access", undefined, {
    access_grant: accessGrant,
    short_lived: true,
    ...extra,
  });
  if (!json) throw new Error(text);
  return { endpoint, accessGrant, accessKeyId: json.access_key_id, secretAccessKey: json.secret_key };
}

/** One server for the file, and a new bucket for each test. */
export function useS3(options: ServerOptions = {}) {
  let count = 0;
  const t = {
    server: undefined as TestServer,
    s3: undefined as S3,
    Bucket: "",

    async newBucket(input = {}) {
      const Bucket = `bucket-${++count}`;
      await t.s3.createBucket({ Bucket, ...input });
      return Bucket;
    },
    put: (Key: string, Body: string | Uint8Array = Key, input = {}) =>
      t.s3.putObject({ Bucket: t.Bucket, Key, Body, ...input }),
    head: (Key: string, input = {}) => t.s3.headObject({ Bucket: t.Bucket, Key, ...input }),
    async read(Key: string, input = {}) {
      const { Body } = await t.s3.getObject({ Bucket: t.Bucket, Key, ...input });
      return Buffer.from(await Body.transformToByteArray());
    },
    text: async (Key: string, input = {}) => (await t.read(Key, input)).toString(),
    keys: async () => ((await t.s3.listObjectsV2({ Bucket: t.Bucket })).Contents ?? []).map(({ Key }) => Key),

    /** A signed request to a path in the bucket. */
    signed: (path: string, request: SignedRequest = {}, keys: Keys = t.server.credentials) =>
      signedRequest(keys, { ...request, path: `/${t.Bucket}${path}` }),
    anonymous: async (path: string, request: RawRequest = {}) =>
      withCode(await rawRequest(t.server.endpoint, { ...request, path: `/${t.Bucket}${path}` })),
    keysFor: (caveat: Caveat) => register(t.server.endpoint, narrow(t.server.credentials.accessGrant, caveat)),

    /** The names of the bucket's pieces in R2, and of every other bucket's. */
    async pieces() {
      const { objects } = await (await t.server.miniflare.getR2Bucket("PIECES")).list();
      return objects.map(({ key }) => key);
    },
  };
  beforeAll(async () => {
    t.server = await startServer(options);
    t.s3 = s3For(t.server.credentials);
  });
  beforeEach(async () => {
    t.Bucket = await t.newBucket();
  });
  return t;
}
