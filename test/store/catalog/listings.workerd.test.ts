import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import * as fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { Database } from "../../../src/base/durable/database.ts";
import { platformOf } from "../../../src/base/platform.ts";
import { openCatalog } from "../../../src/objects/catalog-modules.ts";

const order = (a: string, b: string) => Buffer.compare(Buffer.from(a), Buffer.from(b));
const text = (maxLength: number) =>
  fc.string({ unit: fc.constantFrom("a", "b", "/", "\0", "\ud7ff", "\uff5e", "😀", "\u{10ffff}"), maxLength });
const UNDER_WIDE_PREFIX = Array.from({ length: 90 }, (_, index) => `😀/${index % 29}/${index}`);
const INSERT = "INSERT INTO objects (visible, key, rank, version, marker, size, etag, modified, details, expires_at)";

afterEach(() => vi.restoreAllMocks());

/** A Catalog's listings on real storage, whose rows the test writes itself. */
function withListings(play) {
  return runInDurableObject(env.CATALOG.getByName(crypto.randomUUID()), (_, state) => {
    const { bucket, listings } = openCatalog(platformOf(env, state), state.storage).modules;
    bucket.create({ id: "b", name: "bucket", projectId: "p", kind: "native", createdAt: 0 }, {});
    return play(listings, state.storage.sql);
  });
}

test.each(["objects", "versions"])("pages of %s add up to what a simple model gives", (kind) =>
  withListings((listings, sql) =>
    fc.assert(
      fc.property(
        fc.uniqueArray(text(4).filter(Boolean), { maxLength: 100, size: "max" }),
        text(1),
        text(2),
        text(3),
        fc.integer({ min: 1, max: 40 }),
        (keys, prefix, delimiter, after, limit) => {
          // Of every six keys, one has expired and one is an old version. A listing of objects shows neither.
          sql.exec("DELETE FROM objects");
          keys.forEach((key, index) => {
            const [visible, expiresAt] = [index % 6 === 4 ? 0 : 1, index % 6 === 5 ? 1 : null];
            sql.exec(`${INSERT} VALUES (?, ?, -1, 'null', 0, 0, 'e', 0, '{}', ?)`, visible, key, expiresAt);
          });
          const rolled = keys
            .filter((key, index) => key.startsWith(prefix) && (kind === "versions" || index % 6 < 4))
            .map((key) => {
              const at = delimiter ? key.indexOf(delimiter, prefix.length) : -1;
              return at < 0 ? key : key.slice(0, at + delimiter.length);
            });
          const wanted = [...new Set(rolled)].filter((name) => order(name, after) > 0).sort(order);
          for (let next = { after }, seen = 0; next; seen += limit) {
            const page = listings[kind]({ prefix, delimiter, after: next.after, limit });
            const names = [...page.entries.map(({ key }) => key), ...page.folders];
            expect(names.sort(order)).toEqual(wanted.slice(seen, seen + limit));
            expect(page.next !== undefined).toBe(wanted.length > seen + limit);
            next = page.next;
          }
        },
      ),
      { seed: 1, numRuns: 2000, examples: [[UNDER_WIDE_PREFIX, "😀/", "/", "", 40]] },
    ),
  ),
);

test("a page takes the same statements and rows with 200,000 keys as with 2,000, folders included", () =>
  withListings((listings, sql) => {
    const costs = [2000, 200_000].map((size) => {
      sql.exec(`DELETE FROM objects;
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${size})
        ${INSERT} SELECT 1, printf('%03d/%d', i % 200, i), -i, 'null', 0, 0, 'e', 0, '{}', NULL FROM n`);
      const exec = vi.spyOn(sql, "exec");
      const all = vi.spyOn(Database.prototype, "all");
      const costOf = (kind: string, delimiter?: string) => {
        vi.clearAllMocks();
        const page = listings[kind]({ prefix: "", delimiter, limit: 100 });
        expect(page.entries.length + page.folders.length).toBe(100);
        expect(all.mock.results.flatMap(({ value }) => value).length).toBeLessThanOrEqual(210);
        const cursors = exec.mock.results.map(({ value }) => value);
        return { statements: cursors.length, rows: cursors.reduce((sum, { rowsRead }) => sum + rowsRead, 0) };
      };
      return {
        keys: costOf("objects"),
        folders: costOf("objects", "/"),
        versions: costOf("versions"),
        versionFolders: costOf("versions", "/"),
      };
    });
    expect(costs[0]).toEqual({
      keys: { statements: 1, rows: 101 },
      folders: { statements: 7, rows: 508 },
      versions: { statements: 1, rows: 102 },
      versionFolders: { statements: 101, rows: 308 },
    });
    expect(costs[1]).toEqual(costs[0]);
  }));
