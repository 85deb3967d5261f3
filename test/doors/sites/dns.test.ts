import { afterAll, beforeAll, expect, test } from "vitest";
import { eventually, rawRequest } from "../../support/index.ts";
import { type Scene, startScene, txt } from "./scene.ts";

let scene: Scene;
let first;
let records;

beforeAll(async () => {
  scene = await startScene({ AUTH_TTL_SECONDS: 1 });
  first = await scene.site({ "index.html": "first", "next/index.html": "next" });
  records = (root = "www") => [`storj-root:${first.bucket}/${root}`, `storj-access:${first.share.accessKeyId}`];
});
afterAll(() => scene.stop());

async function siteEntries() {
  const kv = await scene.server.miniflare.getKVNamespace("CACHE");
  const { keys } = await kv.list({ prefix: "site1/" });
  return Promise.all(keys.map(async ({ name }) => `${name} ${await kv.get(name)}`));
}

test("records are asked for once within their TTL", async () => {
  const { name, get } = scene.host(...records());
  for (let count = 0; count < 5; count++) expect((await get()).text).toBe("first");
  expect(scene.resolver.questionsFor(name)).toBe(1);
});

test("the lowest TTL counts, and a change shows when it is up", async () => {
  const { name, get } = scene.host(...records());
  scene.resolver.set(name, { ttls: [3600, 1] });
  expect((await get()).text).toBe("first");
  scene.resolver.set(name, { zone: txt(name, ...records("www/next")) });
  await eventually(async () => expect((await get()).text).toBe("next"));
});

test("records behind a CNAME are followed", async () => {
  const { name, get } = scene.host();
  scene.resolver.set(name, { zone: `txt-${name}. CNAME txt-${first.name}.` });
  expect((await get()).text).toBe("first");
});

test("a host without records is remembered for a short time, and then found", async () => {
  const remembered = scene.host();
  await remembered.get();
  expect((await remembered.get()).status).toBe(400);
  expect(scene.resolver.questionsFor(remembered.name)).toBe(1);

  const { name, get } = scene.host();
  scene.resolver.set(name, { ttls: [1] });
  expect((await get()).status).toBe(400);
  scene.resolver.set(name, { zone: txt(name, ...records()) });
  await eventually(async () => expect((await get()).text).toBe("first"));
});

test("a site whose records are removed goes down, and stays down through an outage", async () => {
  const { name, get } = scene.host(...records());
  scene.resolver.set(name, { ttls: [0] });
  expect((await get()).status).toBe(200);
  scene.resolver.set(name, { zone: "" });
  expect((await get()).status).toBe(400);
  scene.resolver.set(name, { fault: "503" });
  expect((await get()).status).toBe(500);
});

test.each(["503", "reset", "garbage", "servfail", "silence"])(
  "a resolver's %s leaves a known site up",
  async (fault) => {
    const { name, get } = scene.host(...records());
    scene.resolver.set(name, { ttls: [0] });
    await get();
    scene.resolver.set(name, { fault });
    expect([(await get()).text, (await get()).text]).toEqual(["first", "first"]);
    expect(scene.resolver.questionsFor(name)).toBeGreaterThan(1);
  },
);

test.each(["503", "reset", "garbage", "servfail"])("a resolver's %s is a 500 for a host that is new", async (fault) => {
  const { name, get } = scene.host(...records());
  scene.resolver.set(name, { fault });
  const { status, text } = await get();
  expect([status, text]).toEqual([500, expect.stringContaining("DNS records cannot be read")]);
  expect(text).not.toContain("127.0.0.1");
});

test("revocation keeps its bound during an outage, and new records show after it", async () => {
  const { name, get, share } = await scene.site({}, { bucket: first.bucket });
  scene.resolver.set(name, { ttls: [0] });
  await get();
  scene.resolver.set(name, { fault: "servfail" });
  expect((await get()).status).toBe(200);
  await scene.client.revoke(share.accessKeyId);
  expect((await get()).status).toBe(403);
  scene.resolver.set(name, { fault: undefined, zone: txt(name, ...records("www/next")) });
  await eventually(async () => expect((await get()).text).toBe("next"));
});

test("an address or a name that DNS cannot hold is refused without a look-up", async () => {
  for (const host of ["192.0.2.1", `${"a".repeat(60)}.example.test`]) {
    const { status, text } = await rawRequest(scene.server.endpoint, { host });
    expect([status, text]).toEqual([400, expect.stringContaining("reached by its domain name")]);
    expect(scene.resolver.questionsFor(host)).toBe(0);
  }
});

test("KV holds working sites alone, sealed, and a wildcard record cannot fill it", async () => {
  const before = await siteEntries();
  expect(before.length).toBeGreaterThan(0);
  for (const secret of [first.share.accessKeyId, first.name]) expect(before.join()).not.toContain(secret);
  await scene.host().get();
  await scene.host(records()[0], `storj-access:ju${"a".repeat(26)}`).get();
  expect(await siteEntries()).toHaveLength(before.length);

  scene.resolver.set("wild", { zone: txt("x", ...records()).replaceAll("txt-x", "*.wild.test") });
  for (let number = 0; number < 80; number++) {
    expect((await rawRequest(scene.server.endpoint, { host: `h${number}.wild.test` })).status).toBe(200);
  }
  expect((await siteEntries()).length).toBeLessThan(50);
});

test("after a restart, KV carries a site through an outage; the cap cuts a TTL; unknown hosts are limited", async () => {
  const other = await startScene();
  const { name, get } = await other.site({ "index.html": "kept" });
  await get();
  const kv = await other.server.miniflare.getKVNamespace("CACHE");
  await eventually(async () => (await kv.list({ prefix: "site1/" })).keys.length === 1);
  const vars = { DNS_RESOLVER_URL: other.resolver.url, SITE_TTL_CAP_SECONDS: 0, UNKNOWN_RATE_LIMIT: 1 };
  await other.server.restart({ vars });
  other.resolver.set(name, { fault: "503" });
  expect((await get()).text).toBe("kept");
  expect(other.resolver.questionsFor(name)).toBe(2);

  const refusal = await eventually(
    async () => {
      const replies = await Promise.all(Array.from({ length: 20 }, () => other.host().get()));
      return replies.find(({ status }) => status === 429) ?? false;
    },
    { interval: 0 },
  );
  expect(Number(refusal.headers["retry-after"])).toBeGreaterThanOrEqual(1);
  await other.stop();
});
