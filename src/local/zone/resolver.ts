import { once } from "node:events";
import { unwatchFile, watchFile } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { decode, encode, type Packet } from "dns-packet";
import { LOOPBACK } from "../port.ts";
import { answer, TTL_SECONDS } from "./answer.ts";
import { ZoneFile } from "./zone-file.ts";

const PATH = "/dns-query";
const MAX_MESSAGE_BYTES = 65_535;
const WATCH_INTERVAL_MS = 500;

export interface Resolver {
  url: string;
  stop(): Promise<void>;
}

async function readQuery(request: IncomingMessage, url: URL): Promise<Packet> {
  if (request.method === "GET") return decode(Buffer.from(url.searchParams.get("dns") ?? "", "base64url"));
  let body = Buffer.alloc(0);
  for await (const chunk of request) {
    body = Buffer.concat([body, chunk]);
    if (body.length > MAX_MESSAGE_BYTES) throw new RangeError("The message is too long.");
  }
  return decode(body);
}

async function respond(request: IncomingMessage, response: ServerResponse, zone: ZoneFile): Promise<unknown> {
  const url = new URL(request.url ?? "/", `http://${LOOPBACK}`);
  if (url.pathname !== PATH) return response.writeHead(404).end();
  if (request.method !== "GET" && request.method !== "POST") {
    return response.writeHead(405, { allow: "GET, POST" }).end();
  }
  const query = await readQuery(request, url).catch(() => undefined);
  if (!query) return response.writeHead(400).end("Send a DNS message, as RFC 8484 describes.\n");
  const reply = encode(answer(query, await zone.tryRead()));
  const headers = { "content-type": "application/dns-message", "cache-control": `max-age=${TTL_SECONDS}` };
  return response.writeHead(200, headers).end(reply);
}

/** Answers DNS over HTTP (RFC 8484) on loopback, from a zone file alone. It asks no other resolver. */
export async function startResolver(path: string, log: (line: string) => void): Promise<Resolver> {
  const zone = new ZoneFile(path, log);
  await zone.read();
  const server = createServer((request, response) => {
    respond(request, response, zone).catch((error: unknown) => {
      log(`The local resolver failed: ${error}`);
      response.destroy();
    });
  });
  // workerd reuses idle connections, and would now and then lose a request to one that is being closed.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, LOOPBACK), "listening");
  const address = server.address();
  if (!(address instanceof Object)) throw new Error("The local resolver has no port.");

  // Each query reads the file anyway. This reports a bad line as soon as it is saved.
  const check = (): unknown => zone.tryRead();
  watchFile(path, { interval: WATCH_INTERVAL_MS, persistent: false }, check);
  return {
    url: `http://${LOOPBACK}:${address.port}${PATH}`,
    async stop() {
      unwatchFile(path, check);
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}
