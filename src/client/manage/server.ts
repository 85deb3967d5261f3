import { API } from "../../protocol/api/contract.ts";
import type { ParsedReply } from "../../protocol/api/route.ts";
import type { Connection } from "../connection.ts";
import type { CallOptions } from "../http/transport.ts";

export type ServerInfo = ParsedReply<typeof API.getInfo>;
export type OpenApiDocument = ParsedReply<typeof API.getOpenApi>;

export interface HealthOptions extends CallOptions {
  /** `startup` checks the Worker's settings and secrets. `live`, the default, also checks that its storage answers. */
  probe?: "startup" | "live";
}

export function serverInfo(connection: Connection, { signal }: CallOptions = {}): Promise<ServerInfo> {
  return connection.call(API.getInfo, { signal });
}

export async function checkHealth(connection: Connection, { probe, signal }: HealthOptions = {}): Promise<void> {
  await connection.callForBytes(probe === "startup" ? API.checkStartup : API.checkLive, { signal });
}

export function openApi(connection: Connection, { signal }: CallOptions = {}): Promise<OpenApiDocument> {
  return connection.call(API.getOpenApi, { signal });
}
