import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { Client } from "../../src/client/index.ts";
import { rawRequest } from "../support/index.ts";
import { leftovers } from "../support/leftovers.ts";

export const MIB = 1024 * 1024;
const QUICK_RETRY = { attempts: 3, baseDelayMs: 1, maxDelayMs: 5 };

/** A reply that closes the connection and says nothing. */
export const DROP = { drop: true };
export const never = () => new Promise(() => {});
export const partNumberOf = ({ method, query }) => (method === "PUT" ? Number(query.get("partNumber")) : 0);

/**
 * A loopback hop in front of a real server. Its `fault` gets each request and the way to pass it on, and gives the
 * reply: one as it came, `DROP`, or one with `cutAt` or `stallAt`, the number of its body's bytes that get through.
 */
export async function startNetwork(server) {
  const hop = createServer(async (incoming, response) => {
    const body = await buffer(incoming).catch(() => undefined);
    if (!body) return;
    const { method, url: path, headers } = incoming;
    const request = { method, path, headers, body, query: new URL(path, server.endpoint).searchParams };
    network.requests.push(request);
    const pass = (changes = {}) => rawRequest(server.endpoint, { method, path, headers, body, ...changes });
    const reply = (await network.fault?.(request, pass)) || (await pass().catch(() => DROP));
    if (reply.drop) return void response.destroy();
    response.writeHead(reply.status, reply.headers);
    const end = reply.cutAt ?? reply.stallAt;
    if (end === undefined) response.end(reply.body);
    else response.write(reply.body.subarray(0, end), () => reply.cutAt !== undefined && incoming.socket.end());
  });
  await once(hop.listen(0, "127.0.0.1"), "listening");
  leftovers.add(async () => hop.close().closeAllConnections());
  const credentials = { ...server.credentials, endpoint: `http://127.0.0.1:${hop.address().port}` };
  const network = {
    credentials,
    fault: undefined,
    requests: [],
    client: (options = {}) => new Client({ ...credentials, retry: QUICK_RETRY, ...options }),
    partsSent: () => network.requests.map(partNumberOf).filter(Boolean).sort(),
    reset() {
      network.fault = undefined;
      network.requests = [];
    },
  };
  return network;
}

/** Compares large bodies without printing them. */
export async function holds(client, bucket, key, expected) {
  return Buffer.from(await (await client.download(bucket, key)).bytes()).equals(Buffer.from(expected));
}

export async function keysOf(entries) {
  return (await Array.fromAsync(entries)).map(({ key }) => key);
}
