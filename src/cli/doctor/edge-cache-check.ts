import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Check } from "./check.ts";
import { readInfo } from "./connection-checks.ts";
import { CheckFailure, expectStatus } from "./send.ts";

/** Too large for an isolate's memory, so that a hit can come only from the Cache API. */
const FILE_BYTES = 2 * 1024 * 1024;
/** The cache is filled after the reply, so the second read may be too early. */
const MAX_READS = 5;
const PAUSE_MS = 400;

/** A Cache API that stores nothing reports no error, so only a read shows whether it works. */
export const EDGE_CACHE_CHECK: Check = {
  id: "edge-cache",
  title: "Links are served from the edge cache",
  weight: "optional",
  cure:
    "Remove any Cache Rule or Page Rule that bypasses the cache for Selvedge's hosts, and leave them out of Cloudflare " +
    "Access. On workers.dev there is no edge cache: deploy with --s3-host and --link-host.",
  async run(probe) {
    const { linkUrl } = await readInfo(probe);
    if (!linkUrl) return "This server has no link host.";
    const { origin } = new URL(linkUrl);
    const health = await probe.plain(`${origin}/health/process`).catch(() => undefined);
    if (health?.status !== 200) return "The link host does not answer.";
    try {
      await probe.put("cached.bin", randomBytes(FILE_BYTES));
    } catch (error) {
      // Not the cache's fault: the check of uploads reports it, with its cure.
      if (error instanceof CheckFailure) return `The file to read could not be uploaded. ${error.message}`;
      throw error;
    }
    let status = "";
    for (let read = 0; read < MAX_READS; read++) {
      if (read > 1) await sleep(PAUSE_MS);
      const { headers } = expectStatus(await probe.getByLink(origin, "cached.bin"));
      status = String(headers["cache-status"] ?? "missing");
      if (/Selvedge;[^,]*detail=edge/.test(status)) return undefined;
    }
    if (/Selvedge; fwd=bypass/.test(status)) return "The server does not use it: EDGE_CACHE is false.";
    throw new CheckFailure(`After ${MAX_READS} reads of one file, its Cache-Status is still "${status}".`);
  },
};
