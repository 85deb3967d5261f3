import { LRUCache } from "lru-cache";
import { entryLimit } from "./cache/entry-limit.ts";
import { configOf } from "./config.ts";
import type { NewStub } from "./durable/calls.ts";
import type { Env } from "./env.ts";

type ObjectBinding = "REGISTRY" | "CATALOG" | "TRACKER" | "LEDGER" | "COLLECTOR";

const MAX_IDS = 1000;
const ids = new WeakMap<Env, LRUCache<string, DurableObjectId>>();

/** Working out an id costs a third as much as the call that it is for, so ids are cached. */
function idOf(env: Env, binding: ObjectBinding, name: string): DurableObjectId {
  const known = ids.get(env) ?? new LRUCache(entryLimit(MAX_IDS));
  const cached = known.get(`${binding}/${name}`);
  if (cached) return cached;
  const jurisdiction = configOf(env).DATA_JURISDICTION;
  const id = (jurisdiction ? env[binding].jurisdiction(jurisdiction) : env[binding]).idFromName(name);
  ids.set(env, known.set(`${binding}/${name}`, id));
  return id;
}

/**
 * Gives stubs of the named Durable Object. The jurisdiction is part of the object's id. The location is a hint that
 * only the object's first call uses, so changing it moves nothing.
 */
export function stubsOf(env: Env, binding: ObjectBinding, name: string): NewStub {
  const locationHint = configOf(env).DATA_LOCATION;
  return (options) => env[binding].get(idOf(env, binding, name), locationHint ? { ...options, locationHint } : options);
}
