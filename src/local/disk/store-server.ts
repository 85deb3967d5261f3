import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { finished } from "node:stream";
import { systemCode } from "../text-file.ts";
import type { DiskBucket } from "./disk-bucket.ts";
import type { FreeSpace } from "./free-space.ts";
import { answerCall } from "./r2-calls.ts";
import { R2Error } from "./r2-error.ts";
import { receive, sendError } from "./r2-protocol.ts";

const SPACE_CHECK_MS = 1000;

function toR2Error(error: unknown, space: FreeSpace): R2Error {
  if (error instanceof R2Error) return error;
  if (systemCode(error) === "ENOSPC" || systemCode(error) === "EDQUOT") return space.refusal();
  return new R2Error("internal", `The local server's store failed: ${String(error)}`);
}

/** Serves the buckets to workerd on a loopback port. Only a caller that knows the token is answered. */
export async function serveBuckets(buckets: Map<string, DiskBucket>, space: FreeSpace, token: string): Promise<Server> {
  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (request.headers["store-token"] !== token) return void response.writeHead(403).end();
    const bucket = buckets.get(`${request.headers["store-bucket"]}`);
    if (bucket) await answerCall(bucket, space, await receive(request), response);
    else response.end(JSON.stringify(space.check()));
  }

  // An upload may take any time, and only workerd closes a connection, so that it never reuses a closed one.
  const server = createServer({ requestTimeout: 0, keepAliveTimeout: 0, noDelay: true }, (request, response) => {
    answer(request, response).catch((error: unknown) => {
      if (response.headersSent) return void response.destroy();
      // workerd takes a reply that comes before the end of its body for a lost connection.
      finished(request.removeAllListeners("readable").resume(), () => sendError(response, toR2Error(error, space)));
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  space.check();
  const timer = setInterval(() => space.check(), SPACE_CHECK_MS);
  return server.on("close", () => clearInterval(timer));
}
