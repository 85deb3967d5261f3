import { Buffer } from "node:buffer";
import { registryOf } from "../../../access/registry/address.ts";
import { configOf } from "../../../base/config.ts";
import { retrying } from "../../../base/durable/calls.ts";
import type { Env } from "../../../base/env.ts";
import type { Platform } from "../../../base/platform.ts";
import { callR2 } from "../../../base/r2-calls.ts";
import { catalogOf } from "../../../store/catalog/address.ts";
import { isPieceId, type Piece, pieceKey, piecePrefix } from "../../../store/native/pieces.ts";
import { FilterFormatError } from "../bloom.ts";
import { collectorOf } from "../collector/address.ts";
import { generationOf, type PublishedFilter, unpackFilter, zipKey } from "../generation.ts";
import { isOverfull } from "../plan.ts";
import type { Outcome, RunPlan, Step } from "../step.ts";
import { latestGeneration } from "./publish.ts";

const KEYS_PER_LIST = 1000;

/** The filter to sweep with, or a message that says why there is none. */
async function usableFilter(platform: Platform, name: string, run: RunPlan): Promise<PublishedFilter | string> {
  const { env, config } = platform;
  const generation = generationOf(run);
  const zip = await retrying(() => collectorOf(env).filters.zipOf(run.id, name));
  if (zip === undefined) return "Its scan did not finish.";
  if (!run.dryRun && (await latestGeneration(platform)) !== generation) return "LATEST names another generation.";
  const stored = await callR2(config, async () => (await env.FILTERS.get(zipKey(generation, zip)))?.bytes());
  if (!stored) return "The zip with its filter is missing.";
  try {
    const published = unpackFilter(stored, generation, name);
    const { tableBytes } = published.filter.shape;
    if (!isOverfull(published.filter.shape, published.pieceCount, config.GC_FALSE_POSITIVE_RATE)) return published;
    const remedy = tableBytes < config.GC_MAX_FILTER_BYTES ? "The next one is larger." : "Raise GC_MAX_FILTER_BYTES.";
    return `Its filter is overfull. ${remedy}`;
  } catch (error) {
    if (error instanceof FilterFormatError) return `Its filter is damaged. ${error.message}`;
    throw error;
  }
}

/** Lists one batch of the pieces in R2, and trashes those that are older than the cut-off and not in the filter. */
export async function sweepRange(platform: Platform, step: Step<"sweep">, run: RunPlan): Promise<Outcome> {
  const { env, config } = platform;
  const published = await usableFilter(platform, step.filter, run);
  if (typeof published === "string") return { problem: `Not swept. ${published}` };
  const { filter, range, cutOff } = published;
  const bucketId = step.bucket.id;
  const prefix = piecePrefix(bucketId);
  const totals = { scanned: 0, scannedBytes: 0, trashed: 0, trashedBytes: 0, restored: 0 };
  let { cursor } = step;
  let more = true;
  for (let left = config.GC_BATCH_SIZE; left > 0 && more; left -= KEYS_PER_LIST) {
    const limit = Math.min(left, KEYS_PER_LIST);
    const start = cursor === undefined ? { startAfter: pieceKey(bucketId, range.from) } : { cursor };
    const page = await callR2(config, () => env.PIECES.list({ prefix, limit, ...start }));
    cursor = page.truncated ? page.cursor : undefined;
    more = page.truncated;
    const garbage: Piece[] = [];
    for (const { key, size, uploaded } of page.objects) {
      const piece = key.slice(prefix.length);
      if (piece >= range.to) more = false;
      if (piece >= range.to || !isPieceId(piece)) continue;
      totals.scanned++;
      totals.scannedBytes += size;
      if (uploaded.getTime() < cutOff && !filter.has(Buffer.from(piece, "hex"))) garbage.push({ piece, size });
    }
    if (garbage.length === 0) continue;
    const { taken, inUse } = await retrying(() => catalogOf(env, bucketId).trash.collect(garbage, run.dryRun));
    totals.trashed += taken.length;
    totals.trashedBytes += taken.reduce((sum, { size }) => sum + size, 0);
    totals.restored += inUse;
  }
  const problem = totals.restored > 0 ? "Its filter lacked pieces that are in use. They were kept." : undefined;
  return { next: more ? [{ ...step, cursor }] : [], totals, problem };
}

export async function hasPieces(env: Env, bucketId: string): Promise<boolean> {
  const { objects, truncated } = await callR2(configOf(env), () =>
    env.PIECES.list({ prefix: piecePrefix(bucketId), limit: 1 }),
  );
  return objects.length > 0 || truncated;
}

/** Erases a deleted bucket's Catalog and its row in the Registry, once it has no piece and nothing left to do. */
export async function retireBucket({ env }: Platform, { bucket }: Step<"retire">, run: RunPlan): Promise<Outcome> {
  if (run.dryRun || (await hasPieces(env, bucket.id))) return {};
  const { buckets } = registryOf(env);
  if (!(await retrying(() => catalogOf(env, bucket.id).scan.eraseIfSpent()))) return {};
  await retrying(() => buckets.release(bucket.id));
  await retrying(() => buckets.forget(bucket.id));
  return { erased: bucket.id, totals: { bucketsErased: 1 } };
}
