// One whole collection of a large bucket: `npm run bench -- collect [PIECES...]`.
// A million PUTs would take hours here, so while the server is stopped the rows go straight into the SQLite files of the
// Catalog and of the R2 simulator. The pieces have no bytes behind them, and a collection reads none.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { startScene } from "../test/services/gc/scene.ts";
import { bytes } from "../test/support/bytes.ts";

const ORPHAN_SHARE = 0.01;
const SIZE = 5000;
const sizes = process.argv.length > 3 ? process.argv.slice(3).map(Number) : [100_000, 1_000_000];

/** The database in the server's state for which `query` finds a row. */
function databaseWith(data: string, query: string): DatabaseSync {
  for (const name of readdirSync(data, { recursive: true }).filter((each) => each.endsWith(".sqlite"))) {
    const db = new DatabaseSync(join(data, name));
    try {
      if (db.prepare(query).get()) return db;
    } catch {
      // It has no such table.
    }
    db.close();
  }
  throw new Error(`No database answers ${query}.`);
}

const counting = (count: number) =>
  `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`;

/** Multiplies the bucket's one object, and leaves some pieces without any. */
function seed(data: string, bucketId: string, live: number, orphans: number) {
  using catalog = databaseWith(data, "SELECT 1 FROM segments");
  using r2 = databaseWith(data, "SELECT 1 FROM _mf_objects WHERE key LIKE 'p1/%'");
  catalog.exec(`PRAGMA cache_size = -200000; ${counting(live - 1)}
    INSERT INTO objects SELECT visible, printf('key-%07d', i), rank, version, marker, size, etag, modified, checksum,
      NULL, NULL, lower(hex(randomblob(16))), details, NULL FROM n, objects WHERE key = 'first';
    INSERT INTO segments SELECT content, 0, lower(hex(randomblob(32))), size, etag FROM objects WHERE key != 'first'`);
  r2.exec(`PRAGMA cache_size = -200000; ATTACH '${catalog.location()}' AS catalog; ${counting(orphans)},
    pieces AS (SELECT piece FROM catalog.segments UNION ALL SELECT lower(hex(randomblob(32))) FROM n),
    model AS MATERIALIZED (SELECT * FROM _mf_objects)
    INSERT OR IGNORE INTO _mf_objects SELECT 'p1/${bucketId}/' || piece, blob_id, version, size, etag, uploaded,
      checksums, http_metadata, custom_metadata FROM pieces, model`);
}

console.log(
  "| Live pieces | Orphans trashed | Steps | Most calls a step | Filter | Time | R2's list | The Catalog's scan | The rest |",
);
console.log("|---|---|---|---|---|---|---|---|---|");
for (const live of sizes) {
  const scene = await startScene({ vars: { GC_FALSE_POSITIVE_RATE: 0.1, TRASH_SECONDS: 86_400 } });
  const bucket = await scene.bucket("large");
  await bucket.put("first", bytes(SIZE));
  await scene.server.stop();
  const orphans = live * ORPHAN_SHARE;
  seed(scene.server.data, bucket.id, live, orphans);
  await scene.server.restart();

  const run = await scene.collect();
  const { totals, peakCalls, violations } = await scene.inside.state();
  if (run.live !== live || run.scanned !== live + orphans || run.restored + run.problemCount + violations.length > 0) {
    throw new Error(`The collection went wrong: ${JSON.stringify({ run, violations })}`);
  }
  const zip = await (await scene.r2("FILTERS")).head(`${run.startedAt}/bloomfilters-0.zip`);
  const ms = Date.parse(run.finishedAt) - Date.parse(run.startedAt);
  // The local queue runs one step at a time, so the times add up.
  const [listMs, scanMs] = [totals["PIECES.list"].ms, totals["CATALOG.scan.live"].ms];
  const [pieces, trashed, all, filter] = [live, run.trashed, orphans, zip.size].map((count) =>
    count.toLocaleString("en-US"),
  );
  const times = [ms, listMs, scanMs, ms - listMs - scanMs].map((each) => `${(each / 1000).toFixed(1)} s`);
  const steps = totals["COLLECTOR.collection.report"].count;
  console.log(`| ${[pieces, `${trashed} of ${all}`, steps, peakCalls, `${filter} B`, ...times].join(" | ")} |`);
  await scene.server.stop();
}
