import { randomBytes } from "node:crypto";
import { json } from "node:stream/consumers";
import { sha256 } from "@noble/hashes/sha2.js";
import { createBase58check } from "@scure/base";
import { listen } from "../../support/origin.ts";

export const TOKEN = "the-upstream-token";

/** Has the envelope of a Storj grant. What is inside is for the auth service alone. */
export const storjGrant = () => createBase58check(sha256).encode(Buffer.concat([Buffer.of(0), randomBytes(220)]));

/** The HTTP API of Storj's auth service, on loopback. */
export async function startAuthService() {
  const service = {
    /** The gateway's keys that registering each grant gives. */
    grants: new Map(),
    /** By key ID: `secretAccessKey` and `public`. */
    keys: new Map(),
    requests: [],
    intercept: undefined,
  };
  const server = await listen(async (incoming, reply) => {
    const { method, url, headers } = incoming;
    const body = method === "POST" ? await json(incoming) : undefined;
    service.requests.push({ method, url, headers, body });
    // On a connection that it has used before, the runtime repeats a GET by itself, which would spoil a count.
    reply.setHeader("connection", "close");
    if (service.intercept?.(incoming, reply)) return;
    const send = (value) => reply.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(value));
    if (method === "POST" && url === "/v1/access") {
      const keys = service.grants.get(body.access_grant);
      if (!keys) return reply.writeHead(400).end("invalid access grant");
      return send({ access_key_id: keys.accessKeyId, secret_key: keys.secretAccessKey, endpoint: "unused" });
    }
    const key = headers.authorization === `Bearer ${TOKEN}` && service.keys.get(url.replace("/v1/access/", ""));
    if (!key) return reply.writeHead(401).end("unauthorized");
    send({ access_grant: storjGrant(), secret_key: key.secretAccessKey, public: key.public });
  });
  return Object.assign(service, server);
}
