import { API } from "../../protocol/api/contract.ts";
import type { ParsedReply, RequestBody } from "../../protocol/api/route.ts";
import type { Connection } from "../connection.ts";
import { pagesOf } from "../http/pages.ts";
import type { CallOptions } from "../http/transport.ts";

export type EventRule = ParsedReply<typeof API.listEventRules>["rules"][number];
export type EventRuleOptions = RequestBody<typeof API.setEventRule> & CallOptions;
export type EventStatus = ParsedReply<typeof API.getEventStatus>;
export type UndeliveredEvent = ParsedReply<typeof API.listFailedEvents>["events"][number];

export interface EventStatusOptions extends CallOptions {
  /** Uses the events of a deleted bucket, even if its name has been taken again. */
  deleted?: boolean;
}

export interface FailedEventsOptions extends EventStatusOptions {
  /** Only the events for the destination with this name or ARN. */
  destination?: string;
  /** Includes the events that are still being retried. */
  pending?: boolean;
}

export interface DiscardEventsOptions extends FailedEventsOptions {
  /** Only these events, up to 1,000. */
  ids?: string[];
}

export type ReplayEventsOptions = Omit<DiscardEventsOptions, "pending">;

export async function getEventRules(
  connection: Connection,
  bucket: string,
  { signal }: CallOptions = {},
): Promise<EventRule[]> {
  return (await connection.call(API.listEventRules, { params: { bucket }, signal })).rules;
}

export async function setEventRule(
  connection: Connection,
  bucket: string,
  { signal, ...body }: EventRuleOptions,
): Promise<EventRule[]> {
  return (await connection.call(API.setEventRule, { params: { bucket }, body, signal })).rules;
}

export async function removeEventRules(
  connection: Connection,
  bucket: string,
  query: { id: string } | { all: true },
  { signal }: CallOptions = {},
): Promise<EventRule[]> {
  return (await connection.call(API.removeEventRules, { params: { bucket }, query, signal })).rules;
}

export function getEventStatus(
  connection: Connection,
  bucket: string,
  { deleted, signal }: EventStatusOptions = {},
): Promise<EventStatus> {
  return connection.call(API.getEventStatus, { params: { bucket }, query: { deleted }, signal });
}

export async function* listFailedEvents(
  connection: Connection,
  bucket: string,
  { destination, pending, deleted, signal }: FailedEventsOptions = {},
): AsyncGenerator<UndeliveredEvent> {
  const query = { destination, pending, deleted };
  const pages = pagesOf((cursor) =>
    connection.call(API.listFailedEvents, { params: { bucket }, query: { ...query, cursor }, signal }),
  );
  for await (const page of pages) yield* page.events;
}

/**
 * The server changes a few thousand events a call, so this repeats the call. Every option goes to the server, which
 * refuses one that it does not know: a misspelt filter must not select all events.
 */
export async function changeEvents(
  connection: Connection,
  route: typeof API.replayEvents | typeof API.discardEvents,
  bucket: string,
  { deleted, signal, ...selection }: DiscardEventsOptions = {},
): Promise<{ count: number }> {
  const pages = pagesOf((cursor) =>
    connection.call(route, { params: { bucket }, query: { deleted }, body: { ...selection, cursor }, signal }),
  );
  let count = 0;
  for await (const page of pages) count += page.count;
  return { count };
}
