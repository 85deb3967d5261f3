import { withDeadline } from "../../../base/deadline.ts";
import { retrying } from "../../../base/durable/calls.ts";
import type { Platform } from "../../../base/platform.ts";
import { callR2 } from "../../../base/r2-calls.ts";
import { BloomFilter } from "../bloom.ts";
import { collectorOf } from "../collector/address.ts";
import { generationOf, LATEST, packFilters, parseZipKey, zipKey } from "../generation.ts";
import type { Outcome, RunPlan, Step } from "../step.ts";

export async function publishZip(
  { env, config }: Platform,
  { zip, after }: Step<"publish">,
  run: RunPlan,
): Promise<Outcome> {
  const whole = await retrying(() => collectorOf(env).filters.nextZip(run.id, after));
  const last = whole.at(-1);
  if (!last) return {};
  const generation = generationOf(run);
  const filters = whole.map(({ name, bytes, ...about }) => ({
    generation,
    ...about,
    filter: BloomFilter.parse(bytes),
  }));
  await withDeadline(config.STORAGE_TIMEOUT_SECONDS, env.FILTERS.put(zipKey(generation, zip), packFilters(filters)));
  return {
    published: { filters: whole.map(({ name }) => name), zip },
    next: [{ kind: "publish", zip: zip + 1, after: last.name }],
  };
}

export async function announce({ env, config }: Platform, _step: Step<"announce">, run: RunPlan): Promise<Outcome> {
  await withDeadline(config.STORAGE_TIMEOUT_SECONDS, env.FILTERS.put(LATEST, generationOf(run)));
  return {};
}

export function latestGeneration({ env, config }: Platform): Promise<string | undefined> {
  return callR2(config, async () => (await env.FILTERS.get(LATEST))?.text());
}

/** Deletes the generations older than GC_KEEP_SECONDS, and those of dry runs. The latest always stays. */
export async function expireGenerations(
  platform: Platform,
  { cursor }: Step<"expire">,
  run: RunPlan,
): Promise<Outcome> {
  const { env, config } = platform;
  const latest = await latestGeneration(platform);
  const page = await callR2(config, () => env.FILTERS.list({ cursor }));
  const keys = page.objects.map(({ key }) => key);
  const expired = keys.filter((key) => {
    const generation = parseZipKey(key);
    // A delayed duplicate of this step must not delete a later run's filters.
    if (!generation || generation.name === latest || generation.startedAt > run.startedAt) return false;
    return generation.dryRun || generation.startedAt + config.GC_KEEP_SECONDS * 1000 <= Date.now();
  });
  if (expired.length > 0) await callR2(config, () => env.FILTERS.delete(expired));
  return { next: page.truncated ? [{ kind: "expire", cursor: page.cursor }] : [] };
}
