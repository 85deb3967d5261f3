import { API } from "../../protocol/api/contract.ts";
import type { ParsedReply, RequestBody } from "../../protocol/api/route.ts";
import type { Connection } from "../connection.ts";
import type { CallOptions } from "../http/transport.ts";

export type DestinationInfo = ParsedReply<typeof API.addDestination>;
export type NewDestination = RequestBody<typeof API.addDestination>;

export interface AddDestinationOptions extends CallOptions {
  /** Adds it to the project with this name or ID, by the admin token. A queue can be added only this way. */
  project?: string;
}

export type RotatedWebhook = ParsedReply<typeof API.rotateWebhookSecret>;

export interface RotateSecretOptions extends CallOptions {
  /** How long the old secret still signs: a day by default, and 30 days at most. */
  overlapSeconds?: number;
}

export function addDestination(
  connection: Connection,
  body: NewDestination,
  { project, signal }: AddDestinationOptions = {},
): Promise<DestinationInfo> {
  return project === undefined
    ? connection.call(API.addDestination, { body, signal })
    : connection.call(API.addProjectDestination, { params: { project }, body, signal });
}

export async function* listDestinations(
  connection: Connection,
  { signal }: CallOptions = {},
): AsyncGenerator<DestinationInfo> {
  yield* (await connection.call(API.listDestinations, { signal })).destinations;
}

export function rotateWebhookSecret(
  connection: Connection,
  name: string,
  { overlapSeconds, signal }: RotateSecretOptions = {},
): Promise<RotatedWebhook> {
  return connection.call(API.rotateWebhookSecret, { params: { name }, body: { overlapSeconds }, signal });
}

export function removeDestination(
  connection: Connection,
  name: string,
  { signal }: CallOptions = {},
): Promise<DestinationInfo> {
  return connection.call(API.removeDestination, { params: { name }, signal });
}
