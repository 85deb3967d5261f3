import type { Command } from "commander";
import * as v from "valibot";
import { counted } from "../../local/counted.ts";
import { CliError, EXIT } from "../../local/failure.ts";
import { connect } from "../credentials.ts";
import { note, report, table } from "../output.ts";
import { wholeNumber } from "../quantities.ts";
import { bucketCommand, eventsPath } from "./rules.ts";

const DEFAULT_LIMIT = 1000;
const MAX_LIMIT = 100_000;

const event = v.looseObject({
  id: v.string(),
  state: v.string(),
  time: v.string(),
  eventName: v.string(),
  key: v.string(),
  rule: v.string(),
  attempts: v.number(),
  lastError: v.optional(v.string()),
});
const page = v.object({ events: v.array(event), cursor: v.optional(v.string()) });
const progress = v.object({ count: v.number(), cursor: v.optional(v.string()) });

interface Flags {
  destination?: string;
  deleted?: boolean;
  pending?: boolean;
  all?: boolean;
}

function flag(on: boolean | undefined): string | undefined {
  return on ? "true" : undefined;
}

async function failed(
  bucket: string,
  { destination, deleted, pending, limit }: Flags & { limit: number },
): Promise<void> {
  const client = await connect();
  const events: v.InferOutput<typeof event>[] = [];
  let cursor: string | undefined;
  do {
    const query = { destination, cursor, deleted: flag(deleted), pending: flag(pending) };
    const reply = await client.api({ path: eventsPath(bucket, "failed"), query }, page);
    events.push(...reply.events);
    cursor = reply.cursor;
  } while (cursor !== undefined && events.length <= limit);
  const truncated = events.splice(limit).length > 0;
  const rows = events.map((each) => {
    return [
      each.id,
      new Date(each.time),
      each.state,
      each.attempts,
      each.rule,
      each.eventName,
      each.key,
      each.lastError,
    ];
  });
  const headings = ["ID", "TIME", "STATE", "ATTEMPTS", "RULE", "EVENT", "KEY", "LAST ERROR"];
  const none = pending ? "No undelivered events." : "No failed events. --pending also lists those still being tried.";
  report({ events, truncated }, rows.length > 0 ? table(headings, rows) : none);
  if (truncated) note(`These are the oldest ${counted(limit, "event")}. --limit shows more.`);
}

/** The server changes a few thousand events a call. Gives how many it changed in all. */
async function changeAll(route: string, bucket: string, ids: string[], flags: Flags): Promise<number> {
  const client = await connect();
  const { destination, pending, deleted } = flags;
  const request = { method: "POST", path: eventsPath(bucket, route), query: { deleted: flag(deleted) } } as const;
  let total = 0;
  let cursor: string | undefined;
  do {
    const body = { destination, pending, cursor, ids: ids.length > 0 ? ids : undefined };
    const reply = await client.api({ ...request, body }, progress);
    total += reply.count;
    cursor = reply.cursor;
  } while (cursor !== undefined);
  return total;
}

async function replay(bucket: string, ids: string[], flags: Flags): Promise<void> {
  const replayed = await changeAll("replay", bucket, ids, flags);
  report({ replayed }, `Sending ${counted(replayed, "event")} again.`);
}

async function discard(bucket: string, ids: string[], flags: Flags): Promise<void> {
  if (ids.length === 0 && !flags.all && flags.destination === undefined) {
    throw new CliError("Discarded events are gone for good. Give their ids, --destination or --all.", EXIT.usage);
  }
  const discarded = await changeAll("discard", bucket, ids, flags);
  report({ discarded }, `Discarded ${counted(discarded, "event")}.`);
}

export function addUndeliveredCommands(group: Command): void {
  const command = (name: string, description: string): Command =>
    bucketCommand(group, name, description)
      .option("--destination <name>", "only the events for this destination, by name or ARN")
      .option("--deleted", "those of a deleted bucket whose name has been taken again");
  command("failed", "list the events that were given up on, with their last errors")
    .option("--pending", "also those that are still being tried")
    .option("--limit <count>", "list at most this many", wholeNumber(1, MAX_LIMIT), DEFAULT_LIMIT)
    .action(failed);
  command("replay", "send failed events again, and those waiting for a retry at once")
    .argument("[ids...]", "only these events")
    .action(replay);
  command("discard", "delete failed events for good")
    .argument("[ids...]", "only these events")
    .option("--all", "every failed event")
    .option("--pending", "also those that are still being tried")
    .action(discard);
}
