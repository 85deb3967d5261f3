import { Buffer } from "node:buffer";
import { registryOf } from "../../../access/registry/address.ts";
import { retrying } from "../../../base/durable/calls.ts";
import type { Platform } from "../../../base/platform.ts";
import { catalogOf } from "../../../store/catalog/address.ts";
import { piecePrefix } from "../../../store/native/pieces.ts";
import { BloomFilter } from "../bloom.ts";
import { collectorOf } from "../collector/address.ts";
import { filterName } from "../generation.ts";
import { planFilters } from "../plan.ts";
import type { NewFilter, Outcome, RunPlan, Step } from "../step.ts";
import { hasPieces } from "./sweep.ts";

const BUCKETS_PER_STEP = 1000;
/** Small, because a Catalog serves no other call while it reads a page. */
const ROWS_PER_CALL = 2000;

export async function listBuckets({ env, config }: Platform, { after }: Step<"list">): Promise<Outcome> {
  const limit = Math.min(BUCKETS_PER_STEP, config.GC_BATCH_SIZE);
  const buckets = await retrying(() => registryOf(env).buckets.everyBucket(after, limit));
  const next = buckets.flatMap(({ id, name, kind, deletedAt }): Step[] => {
    const deleted = deletedAt !== null;
    if (kind === "native") return [{ kind: "start", bucket: { id, name }, deleted }];
    return deleted ? [{ kind: "retire", bucket: { id, name } }] : [];
  });
  const last = buckets[limit - 1];
  return { next: last ? [...next, { kind: "list", after: last.id }] : next };
}

/** Sets a bucket's cut-off time, and splits its scan into ranges of ids. */
export async function startScan({ env, config }: Platform, step: Step<"start">, run: RunPlan): Promise<Outcome> {
  const { bucket } = step;
  const start = await retrying(() => catalogOf(env, bucket.id).scan.start(run.dryRun));
  if (!start) {
    if (step.deleted && !(await hasPieces(env, bucket.id))) return { next: [{ kind: "retire", bucket }] };
    const remedy = `Restore the bucket from a backup or, if it is not wanted, delete ${piecePrefix(bucket.id)} in R2.`;
    return { problem: `Its Catalog is empty, so its pieces were left alone. ${remedy}` };
  }
  const last = await retrying(() => collectorOf(env).filters.lastCounts(bucket.id));
  const next: Step[] = start.deleted ? [{ kind: "retire", bucket }] : [];
  const filters: NewFilter[] = [];
  for (const { range, shape, subranges } of planFilters(Math.max(last.pieces, start.estimate), run.seed, config)) {
    const filter = filterName(bucket.id, range);
    filters.push({ name: filter, range, cutOff: start.cutOff, forks: subranges.length });
    for (const part of subranges) next.push({ kind: "scan", bucket, filter, shape, range: part, after: part.from });
    next.push({ kind: "sweep", bucket, filter });
  }
  const restored = Math.max(0, start.restored - last.restored);
  return {
    next,
    forked: { filters, bucketId: bucket.id, restored: run.dryRun ? last.restored : start.restored },
    totals: { buckets: 1, restored },
    problem: restored > 0 ? `Pieces in its trash were in use, and were restored: ${restored}.` : undefined,
  };
}

/** Puts one batch of a range's live pieces in a filter of its own, which the Collector merges with the others. */
export async function scanRange({ env, config }: Platform, step: Step<"scan">): Promise<Outcome> {
  const filter = BloomFilter.empty(step.shape);
  const totals = { live: 0, liveBytes: 0 };
  let after: string | undefined = step.after;
  for (let left = config.GC_BATCH_SIZE; left > 0 && after !== undefined; left -= ROWS_PER_CALL) {
    const from: string = after;
    const limit = Math.min(left, ROWS_PER_CALL);
    const page = await retrying(() => catalogOf(env, step.bucket.id).scan.live(from, step.range.to, limit));
    for (const piece of page.pieces) filter.add(Buffer.from(piece, "hex"));
    totals.live += page.pieces.length;
    totals.liveBytes += page.bytes;
    after = page.next;
  }
  return {
    next: after === undefined ? [] : [{ ...step, after }],
    joined: { filter: step.filter, bytes: filter.bytes, count: totals.live, last: after === undefined },
    totals,
  };
}
