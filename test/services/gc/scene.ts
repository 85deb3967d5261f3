import { randomBytes } from "node:crypto";
import { CreateBucketCommand, GetObjectCommand, PutObjectCommand } from "@aws-sdk/client-s3";
import { bytes, eventually, s3Client, startServer } from "../../support/index.ts";
import { PRODUCTION_ENTRY, probe } from "../../support/probe.ts";
import type { ServerOptions } from "../../support/server.ts";

export const SEGMENT = 8192;

/** The collector's routes. */
export function collector({ endpoint, credentials }) {
  const headers = { authorization: `Bearer ${credentials.adminToken}` };
  const status = async () => (await fetch(`${endpoint}/v1/gc`, { headers })).json();
  const begin = (dryRun = false) =>
    fetch(`${endpoint}/v1/gc/runs`, { method: "POST", headers, body: JSON.stringify({ dryRun }) });
  /** The newest run, once it has ended. */
  const ended = () =>
    eventually(
      async () => {
        const [run] = (await status()).runs;
        return run.state !== "running" && run;
      },
      { interval: 50, timeout: 600_000 },
    );
  async function collect(dryRun = false) {
    const response = await begin(dryRun);
    if (!response.ok) throw new Error(await response.text());
    return ended();
  }
  return { status, begin, ended, collect };
}

/** A server with small segments and no grace, and ways to reach behind it. */
export async function startScene({ vars, ...options }: ServerOptions = {}) {
  // At this rate no orphan of a small bucket passes its filter by chance.
  const defaults = {
    SEGMENT_BYTES: SEGMENT,
    MIN_PART_BYTES: 1,
    GC_GRACE_SECONDS: 0,
    TRASH_SECONDS: 0,
    GC_FALSE_POSITIVE_RATE: 0.0001,
  };
  const server = await startServer({
    entry: PRODUCTION_ENTRY,
    quiet: true,
    vars: { ...defaults, ...vars },
    ...options,
  });
  const s3 = s3Client(server.credentials);
  const inside = probe(server);
  const r2 = async (binding = "PIECES") => (await server.miniflare.getBindings())[binding];

  async function keysIn(binding: string, prefix = "") {
    const keys: string[] = [];
    for (let cursor, more = true; more; ) {
      const page = await (await r2(binding)).list({ prefix, cursor });
      keys.push(...page.objects.map(({ key }) => key));
      ({ cursor, truncated: more } = page);
    }
    return keys;
  }

  function bucketNamed(Bucket: string, id: string) {
    const query = (sql: string, ...bound) => inside.query("CATALOG", id, sql, ...bound);
    return {
      Bucket,
      id,
      query,
      put: (Key: string, Body: Uint8Array, more = {}) => s3.send(new PutObjectCommand({ Bucket, Key, Body, ...more })),
      async get(Key: string, VersionId?: string) {
        const { Body } = await s3.send(new GetObjectCommand({ Bucket, Key, VersionId }));
        return new Uint8Array(await Body.transformToByteArray());
      },
      pieces: () => keysIn("PIECES", `p1/${id}/`),
      /** The R2 keys of an object's pieces, in order. */
      async piecesOf(key: string): Promise<string[]> {
        const sql = "SELECT piece FROM objects JOIN segments USING (content) WHERE key = ? ORDER BY rank, offset";
        return (await query(sql, key)).map(({ piece }) => `p1/${id}/${piece}`);
      },
      /** Leaves a piece as a crash would. */
      async orphan(size = 100) {
        const key = `p1/${id}/${randomBytes(32).toString("hex")}`;
        await (await r2()).put(key, bytes(size));
        return key;
      },
    };
  }

  return {
    server,
    s3,
    inside,
    r2,
    keysIn,
    defaults,
    ...collector(server),
    async bucket(name: string) {
      await s3.send(new CreateBucketCommand({ Bucket: name }));
      return bucketNamed(name, await inside.bucketId(name));
    },
  };
}

export type Scene = Awaited<ReturnType<typeof startScene>>;
