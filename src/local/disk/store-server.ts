import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdir, rm } from "node:fs/promises";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { join } from "node:path";
import { finished } from "node:stream";
import { LOOPBACK } from "../port.ts";
import { systemCode } from "../text-file.ts";
import { DiskBucket } from "./disk-bucket.ts";
import type { FreeSpace } from "./free-space.ts";
import { answerCall } from "./r2-calls.ts";
import { R2Error } from "./r2-error.ts";
import { receive, sendError } from "./r2-protocol.ts";

const SPACE_CHECK_MS = 1000;

/** Where workerd reaches the store. It adds `headers` to each request. */
export interface StoreAddress {
  address: string;
  headers: Record<string, string>;
}

export interface DiskStore {
  /** The address that speaks R2's protocol for one bucket. */
  bucket(name: string): StoreAddress;
  /** The address that answers with a `SpaceReport`. */
  space: StoreAddress;
  stop(): Promise<void>;
}

/** Opens the buckets under `folder`, and deletes the files that a crash left half written. */
export async function openBuckets(folder: string, names: string[]): Promise<Map<string, DiskBucket>> {
  // No bucket's name starts with a dot.
  const drafts = join(folder, ".drafts");
  await rm(drafts, { recursive: true, force: true });
  await mkdir(drafts, { recursive: true, mode: 0o700 });
  return new Map(names.map((name) => [name, new DiskBucket(join(folder, name), drafts)]));
}

function toR2Error(error: unknown, space: FreeSpace): R2Error {
  if (error instanceof R2Error) return error;
  if (systemCode(error) === "ENOSPC" || systemCode(error) === "EDQUOT") return space.refusal();
  return new R2Error("internal", `The local server's store failed: ${String(error)}`);
}

/** Serves the buckets to workerd on a loopback port. Only a caller that knows this run's random token is answered. */
export async function startDiskStore(buckets: Map<string, DiskBucket>, space: FreeSpace): Promise<DiskStore> {
  const token = randomUUID();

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
  await once(server.listen(0, LOOPBACK), "listening");
  const bound = server.address();
  const address = `${LOOPBACK}:${typeof bound === "object" ? bound?.port : ""}`;
  const timer = setInterval(() => space.check(), SPACE_CHECK_MS).unref();
  return {
    bucket: (name) => ({ address, headers: { "store-token": token, "store-bucket": name } }),
    space: { address, headers: { "store-token": token } },
    async stop() {
      clearInterval(timer);
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}
