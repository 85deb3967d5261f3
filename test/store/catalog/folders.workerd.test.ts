import { runInDurableObject } from "cloudflare:test";
import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { platformOf } from "../../../src/base/platform.ts";
import { openCatalog } from "../../../src/objects/catalog-modules.ts";

const actor = { requestId: "", principalId: "" };

/** A Catalog on real storage with a site under `www/`, whose index the caller has just read. */
function withSite(play) {
  return runInDurableObject(env.CATALOG.getByName(crypto.randomUUID()), (_, state) => {
    const open = () => openCatalog(platformOf(env, state), state.storage);
    let catalog = open();
    catalog.modules.bucket.create({ id: "b", name: "bucket", projectId: "p", kind: "native", createdAt: 0 }, {});
    const put = (key, metadata = {}) =>
      catalog.modules.writes.putInline(
        { key, attributes: { headers: {}, metadata } },
        { size: 1, etag: "e", inline: Uint8Array.of(65).buffer },
        "Put",
        actor,
      );
    for (const key of ["www/a", "www/b/c", "www.txt", "www0", "other"]) put(key);
    const read = (query = {}) =>
      catalog.modules.folders.read({ prefix: "www/", keys: ["www/a", "www/none"], ...query });
    const first = read();
    let known = { sequence: first.sequence, hasIndex: true };
    const hasChanged = () => {
      const { sequence, index } = read({ known });
      known = { sequence, hasIndex: true };
      return index !== undefined;
    };
    const restart = () => {
      catalog = open();
      return catalog;
    };
    return play({ modules: catalog.modules, put, read, first, hasChanged, restart });
  });
}

const keysIn = (index) => JSON.parse(index).map(({ key }) => key);

test("an index has just the objects under its prefix, and the keys that were asked for come with their inline bytes", () =>
  withSite(({ first, read, put }) => {
    expect(keysIn(first.index)).toEqual(["www/a", "www/b/c"]);
    expect(first.found).toMatchObject([{ key: "www/a", location: { inline: "QQ==" } }]);
    put("\u{10ffff}");
    expect(keysIn(read({ prefix: "" }).index)).toEqual(["other", "www.txt", "www/a", "www/b/c", "www0", "\u{10ffff}"]);
  }));

const CHANGES = {
  "a put": ({ put }) => put("www/new"),
  "a delete": ({ modules }) => modules.deletes.many([{ key: "www/a" }], actor),
  "a rename out of it": ({ modules }) => modules.writes.rename({ from: "www/a", to: "gone" }, actor),
  "new tags": ({ modules }) => modules.writes.amend({ key: "www/a" }, { tags: [{ key: "k", value: "v" }] }),
  "a new setting": ({ modules }) => modules.settings.change({ versioning: "Enabled" }),
};

test.each(
  Object.keys(CHANGES).flatMap((name) => [
    [name, false],
    [name, true],
  ]),
)("%s changes the index (across a restart: %s)", (name, restarts) =>
  withSite((site) => {
    expect(site.hasChanged()).toBe(false);
    CHANGES[name](site);
    if (restarts) site.restart();
    expect([site.hasChanged(), site.hasChanged()]).toEqual([true, false]);
  }),
);

test("writes to other folders do not change it", () =>
  withSite(({ put, hasChanged }) => {
    put("www0");
    expect(hasChanged()).toBe(false);
  }));

test("a Catalog that wakes again and again confirms it without building it, until it is restored", () =>
  withSite(({ restart, hasChanged }) => {
    restart();
    hasChanged();
    restart();
    expect(hasChanged()).toBe(false);
    restart().afterRestore();
    expect(hasChanged()).toBe(true);
  }));

test("a folder with over 1 MiB of names has no index, and still answers for keys", () =>
  withSite(({ put, read }) => {
    for (let count = 0; count < 500; count++) put(`www/${count}`, { note: "x".repeat(2000) });
    expect(read()).toMatchObject({ index: undefined, found: [{ key: "www/a" }] });
  }));
